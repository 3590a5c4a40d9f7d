// The contract between the engine and a sink. The built-in sinks use nothing else.
import type { Subtask } from './handlers.js'

export interface Sink<T> {
  /** Names the step in plans and messages. */
  readonly name: string
  /** Called once in each subtask, before any source is read. */
  open(subtask: Subtask): SinkWriter<T> | Promise<SinkWriter<T>>
}

/** The engine makes one call at a time, and waits for any promise: that is how a sink slows the job down. */
export interface SinkWriter<T> {
  write: (record: T) => void | PromiseLike<unknown>
  /** Send on what is buffered. Called within milliseconds of a write, and after the last one. */
  flush?(): void | PromiseLike<unknown>
  /** Make what was written visible. Called only once every subtask of the job has flushed without failing. */
  commit?(): void | PromiseLike<unknown>
  /** The last call. A job that fails does not make it. */
  close?(): void | PromiseLike<unknown>
}
