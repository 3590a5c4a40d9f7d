// Tables, as users see them.
import type { Duration } from './duration.js'
import type { EventTime } from './time.js'

/** How a source's records become the rows of a table. */
export interface TableOptions<T, K, V> {
  /** Returns the key of the row that the record sets or deletes. */
  key(this: void, record: T): K
  /** Returns the row, or null to delete it. Default: the record itself. */
  value?(this: void, record: T): V | null
  /**
   * Makes the table keep each row's versions by their timestamps. A lookup then waits for the table's watermark, and
   * finds the last version that is not after its record.
   */
  versions?: (EventTime<NoInfer<T>> & VersionOptions) | undefined
  /** Whether every thread holds all rows, in memory. A lookup then needs no exchange, and `process` may read the rows. */
  broadcast?: boolean | undefined
}

export interface VersionOptions {
  /** How much longer to keep the versions that only a late record could want. Default: 0. */
  keep?: Duration | undefined
}

/** What a handler needs to name a table in `rows`. `flow.table` returns it. */
export interface TableHandle<K, V> {
  /** A marker that carries the types of the keys and rows for the compiler, and is never set. */
  readonly type?: [K, V]
}
