// The rows of a broadcast table, as `rows` gives them to a user's function.
import { compareValues } from '../../codec/compare.js'
import type { Key } from '../../contracts/handlers.js'
import { identityOf, keyOf } from '../../state/map-keys.js'

/**
 * A map that compares keys by value, and lists them in ascending order. The order in which they were added would be
 * another after a restore.
 */
export class RowMap implements ReadonlyMap<Key, unknown> {
  readonly #rows = new Map<unknown, unknown>()
  /** The rows in order; undefined if they have changed since they were last listed. */
  #sorted: Map<Key, unknown> | undefined = undefined

  /** Sets a row, or deletes it for undefined. This is no method, since users hold the map. */
  static put(map: RowMap, key: Key, row: unknown): void {
    if (row === undefined) map.#rows.delete(identityOf(key))
    else map.#rows.set(identityOf(key), row)
    map.#sorted = undefined
  }

  get size(): number {
    return this.#rows.size
  }

  get(key: Key): unknown {
    return this.#rows.get(identityOf(key))
  }

  has(key: Key): boolean {
    return this.#rows.has(identityOf(key))
  }

  keys(): MapIterator<Key> {
    return this.#inOrder().keys()
  }

  values(): MapIterator<unknown> {
    return this.#inOrder().values()
  }

  entries(): MapIterator<[Key, unknown]> {
    return this.#inOrder().entries()
  }

  [Symbol.iterator](): MapIterator<[Key, unknown]> {
    return this.entries()
  }

  forEach(visit: (row: unknown, key: Key, map: ReadonlyMap<Key, unknown>) => void, self?: unknown): void {
    for (const [key, row] of this) visit.call(self, row, key, this)
  }

  #inOrder(): Map<Key, unknown> {
    return (this.#sorted ??= new Map(
      Array.from(this.#rows, ([identity, row]): [Key, unknown] => [keyOf(identity), row]).sort(([a], [b]) =>
        compareValues(a, b),
      ),
    ))
  }
}
