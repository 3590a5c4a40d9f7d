// What an operator is, and what it may ask of the task that runs it. All of it runs on that task's thread.
import type { Backpressure } from '../exchange/backpressure.js'
import { StreamrunError, type Fail } from '../model/errors.js'
import type { SideOutput, Subtask } from '../model/handlers.js'
import type { Totals } from '../model/report.js'
import type { SinkSubtask } from '../model/sink.js'
import type { KeyedStore } from '../state/keyed-store.js'

export type Emit = (record: unknown) => void

/** One subtask of one step. Its methods are called in the order in which they stand here. */
export interface Operator {
  /** A keyed operator's store is set to the record's key before each `push`. */
  readonly store?: KeyedStore
  open?(): unknown
  /** In subtask 0: commits what the restored checkpoint still owes, and discards what came after it. */
  recover?(owed: unknown[]): Promise<void>
  readonly push: Emit
  /** Records have paused: pass on what is buffered. */
  flush?(): void
  /** At a barrier, also after `finish`: gives what a later `commit` will make visible. */
  prepare?(): Promise<unknown[]>
  /** That barrier's checkpoint is stored. */
  commit?(): Promise<void>
  /** The last record has been pushed. */
  finish?(): unknown
  /** The whole job has finished and committed. */
  close?(): unknown
}

export interface Host {
  readonly subtask: Subtask
  readonly run: Omit<SinkSubtask, keyof Subtask>
  readonly pressure: Backpressure
  /** The task's. */
  readonly totals: Totals
  readonly emit: Emit
  readonly emitTo: (output: SideOutput<unknown>, record: unknown) => void
  readonly fail: Fail
  /** Has the thread look at the task again, after something asynchronous has happened. */
  wake(): void
}

export function asyncFunctionError(method: string): StreamrunError {
  return new StreamrunError(
    `${method} was given an async function, or one that returns a promise, and cannot wait for it. Asynchronous work belongs in mapAsync.`,
  )
}

/** Returns the result of a user's function, unless that is a promise. */
export function settled<T>(result: T, method: string): T {
  if (result instanceof Promise) throw asyncFunctionError(method)
  return result
}
