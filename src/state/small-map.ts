// A map by numbers that is cheap while it has one entry, as most keys' maps of panes or timestamps have. A Map would
// take six times the memory, and be slow to make.
import type { Mapping } from './collections.js'

/** The value of a column of the kind 'map'. A key without entries has undefined instead. */
export type SmallMap<V = unknown> = Mapping<number, V> | LoneEntry<V>

export class LoneEntry<V = unknown> {
  readonly size = 1

  constructor(
    readonly key: number,
    public value: V,
  ) {}

  get(key: number): V | undefined {
    return key === this.key ? this.value : undefined
  }

  /** Yields the entry as a map does, so that it is saved just as a map is. */
  [Symbol.iterator](): Iterator<[number, V]> {
    return [[this.key, this.value] as [number, V]].values()
  }
}

/** Returns the map with the entry set, changing it in place if it can. */
export function withEntry<V>(map: SmallMap<V> | undefined, key: number, value: V): SmallMap<V> {
  if (!map) return new LoneEntry(key, value)
  if (!(map instanceof LoneEntry)) return map.set(key, value)
  if (map.key !== key) return new Map<number, V>().set(map.key, map.value).set(key, value)
  map.value = value
  return map
}

/** Returns the map without the entry, changing it in place if it can; undefined if nothing is left. */
export function withoutEntry<V>(map: SmallMap<V> | undefined, key: number): SmallMap<V> | undefined {
  if (!map || map instanceof LoneEntry) return map?.key === key ? undefined : map
  map.delete(key)
  return map.size > 0 ? map : undefined
}
