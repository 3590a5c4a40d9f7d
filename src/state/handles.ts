// Value, list and map state, as a user's function sees them.
import { decodeKey, KeyEncoder } from '../codec/key.js'
import { fromPortable, PortableWriter } from '../codec/portable.js'
import type { Dictionary, Key, List, State, Value } from '../model/handlers.js'
import type { Column, KeyedStore } from './keyed-store.js'

export function createHandle({ kind, initial }: State<unknown>, store: KeyedStore): unknown {
  if (kind === 'list') return new ListHandle(store.addColumn())
  if (kind === 'map') return new DictionaryHandle(store.addColumn())
  return new ValueHandle(store.addColumn(), initial)
}

class ValueHandle implements Value<unknown> {
  /** Set where the initial value is an object, of which every key needs its own copy. */
  private readonly template: unknown

  constructor(
    private readonly column: Column<unknown>,
    private readonly initial: unknown,
  ) {
    const isObject = typeof initial === 'object' && initial !== null
    this.template = isObject ? new PortableWriter('bytes').toPortable(initial) : undefined
  }

  get(): unknown {
    const value = this.column.get()
    if (value !== undefined) return value
    if (this.template === undefined) return this.initial
    // Stored at once, since the caller may change it in place.
    const copy = fromPortable(this.template)
    this.column.set(copy)
    return copy
  }

  set(value: unknown): void {
    this.column.set(value)
  }

  clear(): void {
    this.column.set(undefined)
  }
}

class ListHandle implements List<unknown> {
  constructor(private readonly column: Column<unknown[]>) {}

  get size(): number {
    return this.column.get()?.length ?? 0
  }

  add(value: unknown): void {
    const list = this.column.get()
    if (list) list.push(value)
    else this.column.set([value])
  }

  clear(): void {
    this.column.set(undefined)
  }

  [Symbol.iterator](): Iterator<unknown> {
    return (this.column.get() ?? []).values()
  }
}

class DictionaryHandle implements Dictionary<Key, unknown> {
  constructor(private readonly column: Column<Map<unknown, unknown>>) {}

  get size(): number {
    return this.column.get()?.size ?? 0
  }

  get(key: Key): unknown {
    return this.column.get()?.get(identityOf(key))
  }

  has(key: Key): boolean {
    return this.column.get()?.has(identityOf(key)) ?? false
  }

  set(key: Key, value: unknown): void {
    const map = this.column.get()
    if (map) map.set(identityOf(key), value)
    else this.column.set(new Map([[identityOf(key), value]]))
  }

  delete(key: Key): void {
    const map = this.column.get()
    if (map?.delete(identityOf(key)) && map.size === 0) this.clear()
  }

  clear(): void {
    this.column.set(undefined)
  }

  *[Symbol.iterator](): Iterator<[Key, unknown]> {
    for (const [identity, value] of this.column.get() ?? []) yield [keyOf(identity), value]
  }
}

const ENCODED = '\0'
const encoder = new KeyEncoder()

/** A Map compares arrays by reference, so an array key is replaced by a string of its canonical words. */
function identityOf(key: Key): unknown {
  if (typeof key === 'number' || (typeof key === 'string' && !key.startsWith(ENCODED))) return key
  encoder.encode(key)
  return ENCODED + Buffer.from(encoder.words.buffer, 0, 4 * encoder.length).toString('latin1')
}

function keyOf(identity: unknown): Key {
  if (typeof identity !== 'string' || !identity.startsWith(ENCODED)) return identity as Key
  const bytes = new Uint8Array(Buffer.from(identity.slice(1), 'latin1'))
  return decodeKey(new Int32Array(bytes.buffer), { at: 0 })
}
