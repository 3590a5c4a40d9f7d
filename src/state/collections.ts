// What may be done with a key's list, map or timers. An Array, a Map and a Set can do it, and so can their
// stand-ins that keep most of their contents on disk.

export interface Sequence<V = unknown> extends Iterable<V> {
  readonly length: number
  at(index: number): V | undefined
  push(item: V): unknown
  fill(item: V, start: number, end: number): unknown
  splice(start: 0, count: number): unknown
}

/** It keeps the order in which its keys were added, also while it is changed during an iteration. */
export interface Mapping<K = unknown, V = unknown> extends Iterable<[K, V]> {
  readonly size: number
  get(key: K): V | undefined
  has(key: K): boolean
  set(key: K, value: V): this
  delete(key: K): boolean
  keys(): IterableIterator<K>
  values(): IterableIterator<V>
  /** Spares a walk through all of them. */
  readonly lastValue?: V
}

export interface TimeSet extends Iterable<number> {
  readonly size: number
  has(time: number): boolean
  add(time: number): this
  delete(time: number): boolean
}
