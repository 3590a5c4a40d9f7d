// What a user's `process` step is given, and what it may do.
import type { Duration } from './duration.js'
import type { TableHandle } from './table.js'
import type { Clock } from './time.js'

/** A value by which records are grouped. Keys compare by value and type: 0, '0', false, '' and null all differ. */
export type Key = string | number | boolean | bigint | null | readonly Key[]

/** One of a step's parallel copies. */
export interface Subtask {
  /** The subtask's number, from 0 to `parallelism - 1`. */
  readonly index: number
  /** How many subtasks the step has. */
  readonly parallelism: number
  /** The attempt's number: 1 at first, and one more after each restart or rescale. */
  readonly attempt: number
}

/** A named extra output of a step, for records of type `S`. Make one with `sideOutput`. */
export interface SideOutput<S> {
  readonly name: string
  /** A marker that carries the record type for the compiler, and is never set. */
  readonly type?: S
}

/** The optional hooks and settings that every `process` step accepts, beside its record handlers. */
export interface Handlers {
  /** Runs in each subtask, before its first record. */
  open?(subtask: Subtask): void | Promise<void>
  /** Runs in each subtask, after its last record. A job that fails does not call it. */
  close?(): void | Promise<void>
  /**
   * How far the step holds its outgoing watermark back. Results that are timestamped up to this much earlier than the
   * step's own watermark are then not late for later steps. Default: 0.
   */
  holdWatermark?: Duration | undefined
}

/** The optional hooks and settings of a `process` step that follows a `keyBy`. */
export interface KeyedHandlers<K, S, U> extends Handlers {
  /** Runs when a timer fires, with the timer's key in `context`. `clock` says which kind of timer it was. */
  onTimer?(time: number, context: KeyedContext<K, S, U>, clock: Clock): void
}

/** A handler's view of its step, valid only during the call. The context's functions may be destructured. */
export interface Context<U> {
  /**
   * The subtask that runs the handler. Subtasks on one thread share the handlers object, so index by subtask whatever
   * each must keep apart.
   */
  readonly subtask: Subtask
  /**
   * The timestamp of the current record or event timer, in epoch milliseconds. Undefined for a record without event
   * time, and in a processing timer.
   */
  readonly timestamp: number | undefined
  /**
   * How far event time has come: no record with an earlier timestamp is still expected. The watermark is -Infinity
   * until there is one, and Infinity once the input has ended.
   */
  readonly watermark: number
  /** Sends a record to the next step. Unless `timestamp` is given, the record gets the context's timestamp. */
  readonly emit: (record: U, timestamp?: number) => void
  /** Sends a record to a side output, which `.side(output)` on this step reads. */
  readonly emitTo: <S>(output: SideOutput<S>, record: S) => void
  /**
   * Returns the rows of a broadcast table, which `.reading(table)` must name before the `process`. The rows come in the
   * order of their keys, and must not be changed.
   */
  readonly rows: <K, V>(table: TableHandle<K, V>) => ReadonlyMap<K, V>
}

/** The context of a step that follows a `keyBy`, which adds the current key with its state and timers. */
export interface KeyedContext<K, S, U> extends Context<U> {
  /** The key of the current record or timer. */
  readonly key: K
  /** The current key's state: a handle for each name that was declared with `.state()`. */
  readonly state: { readonly [N in keyof S]: NonNullable<(S[N] & State<unknown>)['handle']> }
  /** The current key's event-time timers. Each fires when the watermark has passed its time. */
  readonly eventTimers: Timers
  /** The current key's processing-time timers. Each fires when `Date.now()` reaches its time. */
  readonly processingTimers: Timers
}

/** A key's timers, which call `onTimer`. Times are epoch milliseconds, and a key has at most one timer per time. */
export interface Timers {
  set(time: number): void
  delete(time: number): void
}

export interface StateOptions<V> {
  /** The time to live: a value, or one entry of a list or map, is gone this long after it was last set or added. */
  ttl?: Duration | undefined
  /** The clock by which `ttl` is measured. Default: 'processing'. */
  ttlClock?: Clock | undefined
  /**
   * The version of the stored values. Raise it when their meaning changes, and `migrate` converts older ones on
   * restore. Default: 0.
   */
  version?: number | undefined
  /** Converts a value that an older version stored. In a list or a map, it is called for each value. */
  migrate?(this: void, old: unknown, fromVersion: number): V
}

export type StateKind = 'value' | 'list' | 'map' | 'timers'

/** The declaration of one piece of keyed state, as `valueState`, `listState` or `mapState` returns it. */
export interface State<Handle> {
  /** @internal */
  readonly kind: StateKind
  /** @internal */
  readonly version: number
  /** @internal */
  readonly migrate?: StateOptions<unknown>['migrate']
  /** @internal */
  readonly initial?: unknown
  /** @internal */
  readonly expiry?: { ttlMs: number; clock: Clock }
  /** A marker that carries the handle's type for the compiler, and is never set. */
  readonly handle?: Handle
}

export type States = Record<string, State<unknown>>

/** The handle of a `valueState`: one value for the current key. */
export interface Value<V, Read = V> {
  /** Returns the value. If none is set, returns the state's `initial` value, or undefined if it has none. */
  get(): Read
  set(value: V): void
  clear(): void
}

/** The handle of a `listState`: a list for the current key. */
export interface List<V> extends Iterable<V> {
  readonly size: number
  add(value: V): void
  clear(): void
}

/** The handle of a `mapState`: a map for the current key. */
export interface Dictionary<K, V> extends Iterable<[K, V]> {
  readonly size: number
  get(key: K): V | undefined
  has(key: K): boolean
  set(key: K, value: V): void
  delete(key: K): void
  clear(): void
}

/** A record on which a step's function has failed, as `onError` sends it to a side output. */
export interface FailedRecord {
  /** The uid of the step. */
  step: string
  record: unknown
  error: { name: string; message: string }
  /** The file and line, or topic, partition and offset, where the step is chained to its source. */
  origin?: string
}

/** What to do with a record on which a step's function fails: skip it, or send it to a side output. */
export type ErrorPolicy = 'skip' | SideOutput<FailedRecord>
