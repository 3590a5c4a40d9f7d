// Windows and what is computed in them, as users see them.
import type { Duration } from './duration.js'
import type { SideOutput } from './handlers.js'

/** A way to group records into windows, made by `tumbling`, `sliding`, `calendar`, `session` or `countWindow`. */
export interface Windows {
  readonly kind: string
}

/** When a window gives results, and what becomes of records that arrive after it. By default those are dropped. */
export interface Lateness<T> {
  /**
   * How often, by the wall clock, an open window that has changed gives its result so far. Tumbling, sliding and
   * calendar windows take it. Default: never.
   */
  early?: Duration | undefined
  /**
   * How long a window stays open after its result, giving a new result for each record that still comes. Default: 0.
   */
  allowedLateness?: Duration | undefined
  /** The side output for records that came too late for every window that they belong to. */
  late?: SideOutput<T> | undefined
}

/**
 * The result of one window for one key. The window runs from `start` up to but not including `end`. Both are epoch
 * milliseconds, except in a count window, where they count the key's records from 0.
 */
export interface WindowResult<K, V> {
  key: K
  start: number
  end: number
  value: V
  /**
   * Present only with `early`: false for a result so far, and true once the window has ended. With `allowedLateness`, a
   * final result may be followed by another.
   */
  final?: boolean
}

/**
 * Folds a window's records `T` into an accumulator `A`, and that into a result `V`. `add` and `merge` may change the
 * accumulators that they are given, and must return the new one.
 */
export interface Aggregate<T, A, V> {
  /** Returns an empty accumulator. */
  create(): A
  add(accumulator: A, record: T): A
  /**
   * Joins two accumulators. Sliding and session windows require `merge`. It also lets the engine aggregate a hot key's
   * records before they cross threads.
   */
  merge?(a: A, b: A): A
  /** Turns the final accumulator into the window's value. Without `result`, the value is the accumulator itself. */
  result?(accumulator: A): V
}
