// The builder's types: what a job's `build` can say.
import type { Context, Handlers, Key, KeyedContext, SideOutput, States } from '../model/handlers.js'
import type { Sink } from '../model/sink.js'
import type { Source } from '../model/source.js'

export interface Flow {
  read<T>(source: Source<T>): Stream<T>
}

export interface Step {
  /** The step's identity, which survives edits to the job. */
  uid(id: string): this
  /** A label for plans and messages. */
  name(label: string): this
  parallelism(subtasks: number): this
}

/** Records are plain data, and nobody changes one after it is emitted. */
export interface Stream<T> extends Step {
  map<U>(fn: (record: T) => U): Stream<U>
  filter<U extends T>(fn: (record: T) => record is U): Stream<U>
  filter(fn: (record: T) => boolean): Stream<T>
  flatMap<U>(fn: (record: T) => Iterable<U>): Stream<U>
  process<U>(handlers: Handlers & { onRecord(record: T, context: Context<U>): void }): Stream<U>
  /** Sends all records of a key to one subtask of the next step. */
  keyBy<K extends Key>(key: (record: T) => K): Keyed<K, T>
  union(...others: Stream<T>[]): Stream<T>
  /** Deals records to the next step's subtasks in turn. */
  rebalance(): Stream<T>
  /** Sends each record to a subtask chosen at random. */
  shuffle(): Stream<T>
  /** Sends each record to every subtask of the next step. */
  broadcast(): Stream<T>
  /** What this step sent to `output`. */
  side<S>(output: SideOutput<S>): Stream<S>
  write(sink: Sink<T>): Step
}

/** `state` comes before `process` so that `process<Out>` names its output and the rest is inferred. */
export interface Keyed<K, T, S = {}> {
  state<N extends States>(states: N): Keyed<K, T, N>
  process<U>(handlers: Handlers & { onRecord(record: T, context: KeyedContext<K, S, U>): void }): Stream<U>
  /** Emits the key's result so far for every record; for the first, that is the record itself. */
  reduce(fn: (sofar: T, record: T) => T): Stream<T>
}
