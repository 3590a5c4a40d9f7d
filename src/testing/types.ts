// What a user's test is given.
import type { Duration } from '../contracts/duration.js'
import type { Key, SideOutput } from '../contracts/handlers.js'
import type { Clock } from '../contracts/time.js'

export interface TestOptions {
  /** How many parallel copies (subtasks) of each step run. Default: 1. */
  parallelism?: number | undefined
  /**
   * Whether records are serialized between steps, which finds any that could not cross threads. If false, they pass as
   * they are. Default: true.
   */
  serialize?: boolean | undefined
  /** Whether the test runs a second time, with a snapshot and a restore after every action. Default: true. */
  restore?: boolean | undefined
  /** Where the wall clock starts, in epoch milliseconds. Default: 0. */
  now?: number | undefined
}

/** One source of the job or operator under test, which the test feeds. */
export interface TestInput<T> {
  /**
   * Feeds one record. If no timestamp is given in `testJob`, the source's own event time timestamps the record and
   * moves the watermark.
   */
  push(record: T, timestamp?: number): Promise<void>
  /** Raises the watermark, which says that no record timestamped before `time` is still to come. */
  watermark(time: number): Promise<void>
  /**
   * Pushes every record that the job's own source gives. The source must come to an end. Tables that the test has not
   * fed are read first, if their sources end.
   */
  read(): Promise<void>
}

/** What one key holds in one state of one step. */
export interface StateRow {
  uid: string
  /** The name of the state. */
  state: string
  key: Key
  /** The stored value. A list is shown as an array, and a map as an array of [key, value]. */
  value: unknown
}

export interface TimerRow {
  uid: string
  key: Key
  time: number
  clock: Clock
}

/**
 * A test's handle on the job or operator. Await each action: it resolves when all that follows from it has happened.
 * `push` and `read` go to the first source, and `watermark` to every source.
 */
export interface Harness<In = unknown, Out = unknown, Right = unknown> extends TestInput<In> {
  /** Returns the second input of `testOperator`, to feed it alone. */
  input(uid: 'right'): TestInput<Right>
  /** Returns the source or table with this uid, to feed it alone. The harness's own `watermark` goes to all sources. */
  input<T = In>(uid: string): TestInput<T>
  /** Moves the wall clock, which is what `Date.now` gives inside the steps. */
  advanceClock(by: Duration): Promise<void>
  /** Ends the input, which fires every window and timer. */
  end(): Promise<void>
  /** Takes a snapshot, builds the job anew, and restores it. */
  restart(options?: { parallelism?: number }): Promise<void>

  /** Returns all records that have reached a sink so far. The sink's uid is needed if there are several. */
  output<T = Out>(uid?: string): T[]
  /** Returns all records that any step has sent to a side output so far. */
  output<S>(side: SideOutput<S>): S[]
  /** Returns the timestamps of the records that `output` returns, with undefined for a record that has none. */
  timestamps(of?: string | SideOutput<unknown>): (number | undefined)[]
  /** Returns the keyed state that is held now, that of windows and joins included. */
  state(): StateRow[]
  /** Returns the pending timers that `process` steps have set, earliest first. */
  timers(): TimerRow[]
  /** How many records have come too late for a window or a join. */
  readonly lateRecords: number
  /** How many records `onError` has skipped or sent to a side output. */
  readonly failedRecords: number
  /** The warnings that a run would have printed so far. */
  readonly warnings: string[]
}
