// Defines what an operator is, and what it may ask of the task that runs it. All of it runs on that task's thread.
import type { SideOutput, Subtask } from '../contracts/handlers.js'
import type { Totals } from '../contracts/report.js'
import type { SinkSubtask } from '../contracts/sink.js'
import type { Backpressure } from '../exchange/backpressure.js'
import type { KeyedStore } from '../state/keyed-store.js'
import { StreamrunError, type Fail } from '../support/errors.js'
import type { RecordOrigin } from '../support/origin.js'
import type { ProcessingClock } from '../support/processing-time.js'
import type { RecordTime } from '../support/time.js'

export type Emit = (record: unknown) => void

/**
 * One subtask of one step. Its task calls `restore`, `open` and `recover`, in that order; then delivers records and
 * watermarks, with checkpoints in between; and ends with `finish`, a last checkpoint and `close`. An attempt that fails
 * makes no further calls.
 */
export interface Operator {
  /** The keyed state of a keyed operator. The task makes the record's key the current one around each push. */
  readonly store?: KeyedStore
  /** The operator's work apart from taking input. Only the head of a chain may have any. */
  readonly pendingWork?: PendingWork
  /**
   * The total time for which waiting on the outside world has kept the operator from taking records. The task reads it
   * to measure its load.
   */
  readonly heldMs?: number
  /** The call to the outside world that the operator has waited for longest, if it is waiting for any. */
  readonly pendingCall?: PendingCall | undefined
  /**
   * Takes back what `save` returned. The task calls it on the head of its chain, after the store is restored and before
   * `open`. Without a checkpoint it is called too, with empty state.
   */
  restore?(state: OperatorState): void
  /** Acquires what the operator needs. The task calls it once, before any record, and awaits the result. */
  open?(): unknown
  /**
   * Commits `owed`, which all subtasks prepared for the restored checkpoint, and discards output that came after it.
   * The task calls it in subtask 0 only, after `open`, and awaits it before any record. Some of `owed` may have been
   * committed already.
   */
  recover?(owed: unknown[]): Promise<void>
  /**
   * Handles one record. The task's input or the previous operator in the chain calls it, with the record's timestamp in
   * `context.recordTime`. The operator cannot refuse a record, and must pass its errors to `context.fail`.
   */
  readonly push: Emit
  /** Handles one record of the second input, as `push` does for the first. Only a step with two inputs has it. */
  readonly pushRight?: Emit
  /**
   * Handles what a combiner has made of several records. The task's input calls it in place of `push`, and reuses the
   * object, so the operator must not keep it.
   */
  readonly pushPartial?: (partial: PartialResult) => void
  /**
   * Handles a rise of the input watermark; Infinity means that the input has ended. Whoever pushes records calls it,
   * between them. The operator must pass the watermark on with `context.emitWatermark`, now or later. Without this
   * method, the watermark passes straight on.
   */
  readonly onWatermark?: (watermark: number) => void
  /** Learns that all inputs with event time have become idle, or that they no longer are. Called between records. */
  onIdle?(isIdle: boolean): void
  /** Learns that every input has sent all that it held at the start. Only a table has it, and it is called once. */
  onLoaded?(): void
  /**
   * Passes on buffered output. The task calls it shortly after new input, when the thread runs out of work, and when
   * the input ends.
   */
  flush?(): void
  /**
   * Returns the operator state for a checkpoint. The task calls it on the head of its chain at each barrier, even after
   * `finish`. The result must cover every record pushed so far.
   */
  save?(): OperatorState
  /**
   * Returns what a later `commit` will make visible. The task calls it on sinks at each barrier, after `save`, and may
   * push more records before it resolves. The checkpoint waits for the result and stores it for `recover`.
   */
  prepare?(isSavepoint: boolean): Promise<Prepared[]>
  /**
   * Makes the output of the last `prepare` visible. The task calls it once that barrier's checkpoint is stored, and the
   * thread reports the commit only when it has resolved.
   */
  commit?(): Promise<void>
  /**
   * Ends the handling of records. The task calls it after the last record, whether the input ended or was stopped, and
   * awaits the result. The next steps have been told of the end by then, so it must not emit.
   */
  finish?(): unknown
  /**
   * Releases what the operator holds. The task calls it last, once the whole job has finished and committed, and awaits
   * the result.
   */
  close?(): unknown
}

/** Output that a sink has made durable for a checkpoint: to be committed with it, or held back beyond it. */
export interface Prepared {
  output: unknown
  isHeld: boolean
}

/** A call to a sink's writer or a user's function that has not returned yet. */
export interface PendingCall {
  /** The name of the method, such as `commit`. */
  method: string
  /** When the call was made, by `performance.now`. */
  since: number
  /** What a writer says it is waiting out. */
  outage?: string | undefined
}

/** A window's accumulator for some records of one key, none of which is late, and the range of their timestamps. */
export interface PartialResult {
  accumulator: unknown
  earliest: number
  latest: number
}

/**
 * The work that an operator has apart from taking input, such as firing timers. Its task has that work done in small
 * portions, between records.
 */
export interface PendingWork {
  /**
   * How many records the operator would take now. The task's input reads it before each run of records and pushes no
   * more, unless a barrier or a stop has waited too long behind them; the operator must then take those too.
   */
  readonly capacity: number
  /**
   * Whether the operator owes no output for the input so far. Only `work`, a record or a watermark may change it. The
   * task does not end, or count as idle, while it is false, except that a stop gives up waiting.
   */
  readonly isDrained: boolean
  /** Whether later steps are not to wait for the operator's watermark. Default: as its input is, once it is drained. */
  readonly isIdle?: boolean | undefined
  /**
   * The processing time at which the operator will have work; Infinity if never. The task reads it before the thread
   * sleeps, and wakes by then. Work that comes any other way must call `context.wake`.
   */
  readonly dueAt: number
  /**
   * The watermark at which the operator will have something to emit; Infinity if none. The task reads it only for its
   * metrics.
   */
  readonly awaitedTime?: number
  /**
   * Does at most `limit` pieces of work, and returns how many it did. The task's input calls it at each poll, before it
   * takes records, unless the step is paused. It must stop early under back-pressure. A result above 0 has the task
   * poll again without sleeping.
   */
  work(limit: number): number
}

/** What a subtask saves besides keyed state. */
export interface OperatorState {
  /** The highest finite watermark that the subtask had reached. */
  watermark?: number
  /**
   * The watermark at which the subtask's input ended, in this run or an earlier one. Windows take any record before it
   * as late. A versioned table keeps here the time before which it has dropped versions.
   */
  closedBefore?: number
  /** Whether the user has had the saved watermarks forgotten, with `--reset-time`. This is never saved. */
  isTimeReset?: boolean
  /** The records whose mapAsync results have not been emitted, oldest first. */
  calls?: [record: unknown, timestamp: number][]
}

/** The other subtasks of an `eventTime` step, and the steps before it, as one subtask sees them. */
export interface TimePeers {
  /** Whether any record can reach the subtask. None can if it is fed only by subtasks of sources that have no split. */
  readonly hasInput: boolean
  /** A count that keeps rising while records may be held up on their way to the subtask. */
  readonly holdUps: number
  /**
   * Posts the subtask's watermark, and whether the step must wait for it. Returns the lowest of those that it waits for,
   * or Infinity if there is none, and the highest of all.
   */
  post(watermark: number, isAwaited: boolean): { lowest: number; highest: number }
}

/** An operator's access to its task and the rest of the job. Each operator is given its own when it is created. */
export interface OperatorContext {
  /** The uid of the operator's step. */
  readonly uid: string
  readonly subtask: Subtask
  /** What a sink's writer is told about the run. */
  readonly run: Pick<
    SinkSubtask,
    'job' | 'uid' | 'held' | 'owner' | 'resumed' | 'notesFolder' | 'allowDroppedState'
  >
  /**
   * The task's back-pressure. An operator that falls behind adds itself, and pending work stops while it is blocked.
   */
  readonly pressure: Backpressure
  /** Record counts, shared by all operators of the task. */
  readonly totals: Totals
  /** The times of the current record, shared by all operators of the task. A record is emitted with these times. */
  readonly recordTime: RecordTime
  /** Where the current record came from, shared by all operators of the task. */
  readonly origin: RecordOrigin
  /** The source of processing time. */
  readonly clock: ProcessingClock
  /** Whether some of the step's records have event time. */
  readonly isTimed: boolean
  /**
   * Gives a record to the next steps; chained ones handle it before this returns. The operator calls it while it
   * handles a record or does pending work. Back-pressure never makes it wait or refuse.
   */
  readonly emit: Emit
  /** Gives a record to the steps that read a side output, as `emit` does. With no such step, the record is dropped. */
  readonly emitTo: (output: SideOutput<unknown>, record: unknown) => void
  /**
   * Gives the next steps a watermark, which must be higher than the last. The operator calls it once it has emitted all
   * that was due before that time. Infinity says that it will emit nothing more.
   */
  readonly emitWatermark: (watermark: number) => void
  /**
   * Fails the job in this step's name, and returns the error for the operator to throw. The failure stands even if that
   * error is caught.
   */
  readonly fail: Fail
  /** Warns the user, once for each step and topic. `predicate` completes a sentence whose subject is the step. */
  warn(topic: string, predicate: string): void
  /**
   * Pauses or resumes the sources and pending work of all earlier steps. An operator calls it when it holds too much.
   * Pauses are counted, so each call with true needs exactly one with false.
   */
  pauseUpstream(isPaused: boolean): void
  /**
   * Returns the subtask of a table that runs on this thread. The step must have declared the table, and may ask once all
   * operators have been created. `table` is what the job's `flow.table` returned; without it, the step's first is meant.
   */
  tableOf(table?: unknown): Operator
  /** Says that this subtask of a table has loaded. When all have, the steps that wait for the table begin. */
  noteLoaded(): void
  /** Returns what the subtasks of an `eventTime` step know of each other and of their input. */
  timePeers(): TimePeers
  /** Asks for a checkpoint now, and returns without waiting for it. A sink calls it when its writer asks for one. */
  requestCheckpoint(): void
  /**
   * Makes the step's keyed state in the job's backend, with a column for each state in its row of `step-kinds.ts`. A
   * keyed operator calls it once, while it is created, and must expose the result as its `store`.
   */
  newStore(): KeyedStore
  /**
   * Has the thread give the task another turn. The operator must call it when something asynchronous has given it work
   * or unblocked it, since the thread may be asleep.
   */
  wake(): void
}

export function asyncFunctionError(method: string): StreamrunError {
  return new StreamrunError(
    `${method} was given an async function, or one that returns a promise, and cannot wait for it. Asynchronous work belongs in mapAsync.`,
  )
}

/** Returns the result of a user's function, and throws if that is a promise. */
export function assertSync<T>(result: T, method: string): T {
  if (result instanceof Promise) throw asyncFunctionError(method)
  return result
}
