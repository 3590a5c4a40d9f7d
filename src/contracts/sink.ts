// The contract between the engine and a sink. The built-in sinks use nothing else.
import type { Key, Subtask } from './handlers.js'

/** A destination for records. `Pending` is the type that its writers pass from `prepare` to `commit`. */
export interface Sink<T, Pending = unknown> {
  /** Names the step in plans and messages. Pending commits go only to a sink of the same uid and name. */
  readonly name: string
  /** Sends all records with one key to the same subtask, for a destination in which their order matters. */
  routingKeyOf?(this: void, record: T): Key
  /** Opens one subtask's writer. Called once in each subtask of each attempt, before any source is read. */
  open(subtask: SinkSubtask): SinkWriter<T, Pending> | Promise<SinkWriter<T, Pending>>
}

export interface SinkSubtask extends Subtask {
  /** The job's name. */
  readonly job?: string
  /** The uid of the sink's step. With `job`, it names the sink through all of the job's runs. */
  readonly uid?: string
  /** Letters and digits that name this sink in this run, through every restart and at every parallelism. */
  readonly owner: string
  /** Whether the attempt began from a checkpoint, in which case this writer does not see the records before it. */
  readonly resumed: boolean
  /**
   * The absolute path of a folder within the job's state folder, for small files that must outlast the attempt. It may
   * not exist yet. All sinks share it, so a file's name should contain `owner`.
   */
  readonly notesFolder?: string | undefined
  /** Whether the user has agreed, with `--allow-dropped-state`, to give up restored output that cannot be committed. */
  readonly allowDroppedState?: boolean
  /**
   * Asks for a checkpoint now, even with checkpoints off, and pauses the sources until this writer's `prepare`. Meant
   * for a writer that holds much in memory.
   */
  requestCheckpoint(): void
  /** Adds records that the destination has refused, and the writer goes on without, to the job's failed records. */
  countRefused?(records: number): void
  /**
   * What all subtasks gave to `hold` in the restored checkpoint. Only subtask 0 gets any. It must then hold or commit that
   * output in its first `prepare`, and spare it in `rollBack`.
   */
  readonly held?: readonly unknown[]
}

/** What a writer is told of the checkpoint for which it prepares. */
export interface SinkCheckpoint {
  /** Whether the writer must hold no output back, since this is a savepoint, or the job is ending or being stopped. */
  readonly mustRelease: boolean
  /**
   * Saves a description of durable output that is not to be committed yet, such as the pieces of an open file. It must be
   * plain data. `prepare` is then called at the next checkpoint too, and must hold the output again or commit it.
   */
  hold(output: unknown): void
}

/**
 * Writes one subtask's records. The engine makes one call at a time and waits for any promise, which is how a sink
 * slows the job down. With `prepare` and `commit` each record takes effect exactly once, and without them at least
 * once.
 */
export interface SinkWriter<T, Pending = unknown> {
  write: (record: T) => void | PromiseLike<unknown>
  /** Sends on what is buffered. Called within milliseconds of a write, and at every checkpoint. */
  flush?(): void | PromiseLike<unknown>
  /**
   * Makes what was written since the last call durable, but not visible, and returns what `commit` needs. The result is
   * saved in the checkpoint, so it must be plain data, like a record. Called at a checkpoint, unless nothing was
   * written and no output is held.
   */
  prepare?(checkpoint?: SinkCheckpoint): Pending | PromiseLike<Pending>
  /**
   * Makes prepared output visible, once its checkpoint is stored. Later writes may come before this call, but the next
   * `prepare` does not. After a restore, subtask 0 is given the pending commits of every subtask, some for the second
   * time, so `commit` must be idempotent.
   */
  commit?(pending: Pending): void | PromiseLike<unknown>
  /**
   * Discards whatever else `owner` has left uncommitted. Called in subtask 0, after any restored commits and before any
   * write.
   */
  rollBack?(): void | PromiseLike<unknown>
  /**
   * Says why a pending call is waiting, while the writer is retrying by itself through an outage of its destination.
   * Warnings quote it, and `--checkpoint-timeout` does not fail the attempt meanwhile, since a restart would not help.
   */
  readonly outageReason?: string | undefined
  /** Releases the writer's resources. Called last, after the final commit, and not at all if the attempt fails. */
  close?(): void | PromiseLike<unknown>
}
