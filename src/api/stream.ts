// The builder's types: what a job's `build` can say.
import type { Duration } from '../contracts/duration.js'
import type {
  Context,
  FailedRecord,
  Handlers,
  Key,
  KeyedContext,
  KeyedHandlers,
  SideOutput,
  States,
} from '../contracts/handlers.js'
import type { Sink } from '../contracts/sink.js'
import type { Source } from '../contracts/source.js'
import type { TableHandle, TableOptions } from '../contracts/table.js'
import type { EventTime } from '../contracts/time.js'
import type { Aggregate, Lateness, WindowResult, Windows } from '../contracts/windows.js'

/** The starting point that a job's `build` is given. */
export interface Flow {
  /** Starts a stream from a source. `eventTime` timestamps the records, which event-time windows and joins need. */
  read<T>(source: Source<T>, eventTime?: EventTime<NoInfer<T>>): Stream<T>
  /**
   * Keeps the latest row for each key of a source, for `lookup`. What the source holds when the job starts is loaded
   * before any step reads the table.
   */
  table<T, K extends Key, V = T>(source: Source<T>, options: TableOptions<T, K, V>): Table<K, V>
}

/** Rows `V` by keys `K`, which a source keeps up to date. */
export interface Table<K, V> extends Step, TableHandle<K, V> {
  /** Returns the stream of bad records that the table's source sends to `output`. */
  side<S>(output: SideOutput<S>): Stream<S>
}

/** The step that was just added to the job. */
export interface Step {
  /** Sets the id under which the step's state is saved, so that the state survives edits to the job. */
  uid(id: string): this
  /** Sets the step's label in plans and messages. */
  name(label: string): this
  /** Sets how many parallel copies (subtasks) of the step run. */
  parallelism(subtasks: number): this
}

/** A stream of records. Records are plain data, and must not be changed after they are emitted. */
export interface Stream<T> extends Step {
  map<U>(fn: (record: T) => U): Stream<U>
  filter<U extends T>(fn: (record: T) => record is U): Stream<U>
  filter(fn: (record: T) => boolean): Stream<T>
  flatMap<U>(fn: (record: T) => Iterable<U>): Stream<U>
  /**
   * Maps each record through an async function, several calls at a time. Results keep the records' order unless
   * `ordered` is false. Checkpoints save the calls in flight, and a restore makes them again.
   */
  mapAsync<U>(fn: (record: T, signal: AbortSignal) => Promise<U>, options?: AsyncOptions): Stream<U>
  /** Calls `onRecord` for each record, which may emit any number of results. For state or timers, `keyBy` first. */
  process<U>(handlers: Handlers & { onRecord(record: T, context: Context<U>): void }): Stream<U>
  /** Names the broadcast tables that the `process` after it reads with `rows`. */
  reading(...tables: Table<Key, unknown>[]): Pick<Stream<T>, 'process'>
  /**
   * Pairs each record with the table's row for its key, or with undefined if there is none. A result keeps its record's
   * timestamp. The row is the table's own, and must not be changed.
   */
  lookup<K extends Key, V>(
    table: Table<K, V>,
    key: (record: T) => NoInfer<K> | null,
  ): Stream<{ left: T; right: V | undefined }>
  /**
   * Gives the records timestamps and watermarks from here on, in place of any that they had. Each subtask of this step
   * counts as one split, so `maxDrift` is not taken.
   */
  eventTime(time: EventTime<T>): Stream<T>
  /**
   * Lets the `map`, `filter`, `flatMap`, `mapAsync`, `eventTime` or `process` just added go on when its function throws, or has no try
   * left. The record is counted, and skipped or sent to the side output. What the function did before it threw stands.
   * A `FatalError` is not caught, nor is what timers and later steps throw.
   */
  onError(policy: 'skip' | SideOutput<FailedRecord>): this
  /** Groups records by key, for state, timers and windows. All records of a key go to one subtask of the next step. */
  keyBy<K extends Key>(key: (record: T) => K): Keyed<K, T>
  /** Groups all records into windows, without a key and so in one subtask. */
  windowAll(windows: Windows, options?: Lateness<T>): Windowed<null, T>
  /** Merges this stream with others of the same type. */
  union(...others: Stream<T>[]): Stream<T>
  /** Deals records to the next step's subtasks in turn. */
  rebalance(): Stream<T>
  /** Sends each record to a subtask chosen at random. */
  shuffle(): Stream<T>
  /** Sends each record to every subtask of the next step. */
  broadcast(): Stream<T>
  /** Returns the stream of records that this step sends to `output`. */
  side<S>(output: SideOutput<S>): Stream<S>
  /** Ends the stream in a sink. */
  write(sink: Sink<T>): Step
}

/** A stream of records `T`, grouped by keys `K`, with the declared state `S`. */
export interface Keyed<K, T, S = {}> {
  /**
   * Declares state that the following `process` keeps for each key. This is a call of its own so that `process<Out>`
   * can name its output type while the rest is inferred.
   */
  state<N extends States>(states: N): Keyed<K, T, Omit<S, keyof N> & N>
  /** Calls `onRecord` for each record, with the state and timers of the record's key. */
  process<U>(
    handlers: KeyedHandlers<K, S, U> & { onRecord(record: T, context: KeyedContext<K, S, U>): void },
  ): Stream<U>
  /** Names the broadcast tables that the `process` after it reads with `rows`. */
  reading(...tables: Table<Key, unknown>[]): Pick<Keyed<K, T, S>, 'process'>
  /**
   * Passes on the first record of each key, and drops those that are less than `within` from it. That is measured in
   * event time if the stream has it, and otherwise by the wall clock.
   */
  distinct(options: { within: Duration }): Stream<T>
  /**
   * Holds records until the watermark has passed them, so that the next step gets each key's in order of time. Late
   * records go to `late`, which `side` reads, here or on that next step.
   */
  inOrder(options?: OrderOptions<T>): Keyed<K, T, S> & Pick<Stream<T>, 'side'>
  /** Emits the key's result so far for every record. For a key's first record, the result is the record itself. */
  reduce(fn: (sofar: T, record: T) => T): Stream<T>
  /** Groups each key's records into windows. Follow it with what to compute, such as `count()`. */
  window(windows: Windows, options?: Lateness<T>): Windowed<K, T>
  /**
   * Joins this stream (left) and `right` in one step that shares state and timers for each key. State that this stream
   * has declared carries over.
   */
  connect<R>(right: Keyed<K, R>): Connected<K, T, R, S>
  /**
   * Emits each pair of records with equal keys in which the right timestamp minus the left lies within the bounds, both
   * included. A pair has the later of the two timestamps, so look up what belongs to one record's time before the join.
   */
  intervalJoin<R>(right: Keyed<K, R>, bounds: Bounds<T | R>): Stream<{ left: T; right: R }>
  /**
   * Pairs records as `intervalJoin` does. A left record that has found no partner comes out alone, with its own timestamp,
   * once none can come. The watermark is held back by as much.
   */
  leftJoin<R>(right: Keyed<K, R>, bounds: Bounds<T | R>): Stream<{ left: T; right: R | undefined }>
  /** Joins as `leftJoin` does, but lets the records of both sides come out alone. */
  outerJoin<R>(
    right: Keyed<K, R>,
    bounds: Bounds<T | R>,
  ): Stream<{ left: T | undefined; right: R | undefined }>
}

/** Two keyed streams, of records `L` and `R`, that share state and timers for each key. */
export interface Connected<K, L, R, S = {}> {
  state<N extends States>(states: N): Connected<K, L, R, Omit<S, keyof N> & N>
  /** Names the broadcast tables that the `process` after it reads with `rows`. */
  reading(...tables: Table<Key, unknown>[]): Pick<Connected<K, L, R, S>, 'process'>
  /** Groups both sides' records of one key into windows. One side of a window may be empty. */
  window(
    windows: Windows,
    options?: Lateness<L | R>,
  ): { collect(): Stream<WindowResult<K, { left: L[]; right: R[] }>> }
  process<U>(
    handlers: KeyedHandlers<K, S, U> & {
      onLeft(record: L, context: KeyedContext<K, S, U>): void
      onRight(record: R, context: KeyedContext<K, S, U>): void
    },
  ): Stream<U>
}

/** Records grouped into windows. Every method but `collect` keeps one value for each window, not its records. */
export interface Windowed<K, T> {
  count(): Stream<WindowResult<K, number>>
  sum(field: (record: T) => number): Stream<WindowResult<K, number>>
  min(field: (record: T) => number): Stream<WindowResult<K, number>>
  max(field: (record: T) => number): Stream<WindowResult<K, number>>
  /**
   * Gives the `count` records with the highest `by`, highest first, and keeps no more than those. Ties are settled by the
   * records' contents, not by their order of arrival.
   */
  top(count: number, by: (record: T) => number): Stream<WindowResult<K, T[]>>
  /** Reduces each window's records to one. `fn` also joins two partial results, so it must be associative. */
  reduce(fn: (sofar: T, record: T) => T): Stream<WindowResult<K, T>>
  /** Gives each window's records as an array, in no set order. */
  collect(): Stream<WindowResult<K, T[]>>
  aggregate<A, V = A>(aggregate: Aggregate<T, A, V>): Stream<WindowResult<K, V>>
}

export interface AsyncOptions {
  /** The most calls in flight at a time, in each subtask. Default: 16. */
  concurrency?: number | undefined
  /** Whether results keep the order of their records. If false, each goes on as soon as it is ready. Default: true. */
  ordered?: boolean | undefined
  /** The time limit of each try, after which its signal is aborted. If the function then returns a fallback at its last try, that is the result. Default: none. */
  timeout?: Duration | undefined
  /** How many more tries follow a rejection or a timeout, with growing pauses between them. Default: 0. */
  retries?: number | undefined
}

export interface OrderOptions<T> {
  /** The side output for records that are timestamped before the watermark, and so cannot be put in order. */
  late?: SideOutput<T> | undefined
  /** The id under which the waiting records are saved. */
  uid?: string | undefined
}

/** How far apart in time the two records of a join's pair may be. */
export interface Bounds<T> {
  /** The lowest that the right timestamp minus the left may be. The bound may be negative. */
  from: Duration
  /** The highest that the right timestamp minus the left may be. The bound may be negative. */
  to: Duration
  /** The side output for late records of both sides: those timestamped before the watermark. */
  late?: SideOutput<T> | undefined
}
