// The contract between the engine and a source. The built-in sources use nothing else.
import type { SideOutput } from './handlers.js'

/** A part of the input that one subtask reads in order: a file, a partition, a range. A split must be plain data. */
export interface Split {
  readonly id: string
}

/** A split, and how far it has been read. */
export interface SplitAt<S extends Split = Split, P = unknown> {
  readonly split: S
  /** The position that the split's reader last reported. Absent if reading has not begun. */
  readonly position?: P
}

/** What a source is told when it lists its splits. */
export interface SourceStart {
  /** The job's name. */
  readonly job: string
  /** The attempt's number: 1 when a command starts the job, and higher after each restart or rescale. */
  readonly attempt: number
  /** Whether some step after the source keeps state, and so gives other results if it misses earlier records. */
  readonly feedsState?: boolean
}

/** What a source is told when it goes on from a checkpoint. */
export interface Resumption extends SourceStart {
  readonly parallelism: number
  /** Whether the saved positions come from another run, through `--from`. */
  readonly isNewRun: boolean
  /** Whether the user has agreed, with `--allow-dropped-state`, to give up positions that no longer fit the input. */
  readonly allowDroppedState: boolean
}

/** What a source is told when it opens a split. */
export interface SourceUse {
  /** Whether the records fill a table, which would keep a stale row if a deletion were skipped. */
  readonly feedsTable: boolean
}

/** An input of records `T`, divided into splits `S`, in each of which a reader has a position `P`. */
export interface Source<T, S extends Split = Split, P = unknown> {
  /** Names the step in plans and messages. Saved positions go only to a source of the same uid and name. */
  readonly name: string
  /** The most records to read in a second, over all subtasks. The engine keeps the pace. */
  readonly rate?: number | undefined
  /** What happens to whatever a reader passes to `reject`. Default: 'fail'. */
  readonly onBadRecord?: BadRecordPolicy | undefined
  /** Whether a subtask reads its splits one after another, rather than side by side. If so, each split must end. */
  readonly sequential?: boolean | undefined
  /** Lists the splits, which are dealt to the subtasks in turn. Called once, before any reader opens. */
  splits(parallelism: number, start: SourceStart): readonly S[] | Promise<readonly S[]>
  /**
   * Turns the saved splits and positions into those to go on with. Called instead of `splits` after a restore. Without
   * `resume`, `splits` is called with the parallelism that it had at first, and each split goes on from the position
   * that was saved for its id; or, if the source has `discover`, the saved splits go on as they were.
   */
  resume?(
    saved: readonly SplitAt<S, P>[],
    now: Resumption,
  ): readonly SplitAt<S, P>[] | Promise<readonly SplitAt<S, P>[]>
  /**
   * Finds new splits, for a source whose splits keep appearing and which therefore never ends. Called again and again
   * on the engine's main thread, with all splits so far. It may wait as long as it likes, and resolves to the new
   * splits, if any.
   */
  discover?(known: readonly S[]): Promise<readonly S[]>
  /**
   * Receives a checkpoint's positions, on the engine's main thread, once the checkpoint's output is committed. No
   * checkpoint waits for this call, but the job's end does. If several checkpoints complete during a call, all but the
   * newest are skipped.
   */
  checkpointed?(splits: readonly SplitAt<S, P>[]): void | Promise<void>
  /**
   * Opens a split's reader, at `position` if one was saved. Called on the thread that will read the split. After a
   * restore, splits that had ended are opened too.
   */
  open(split: S, position?: P, use?: SourceUse): SplitReader<T, P> | Promise<SplitReader<T, P>>
}

export interface SplitReader<T, P = unknown> {
  /**
   * Emits records, and returns whether the split has 'more' or is at its 'end'. The engine does not call `read` while a
   * promise that it returned is pending, nor while later steps are behind. With nothing to read yet, return a promise
   * that settles when there may be something.
   */
  read(output: SourceOutput<T>): ReadStatus | Promise<ReadStatus>
  /**
   * Returns the position from which `open` would go on with the first record not yet emitted. The position must be
   * plain data, like a record, and right even while `read` is waiting. A reader without this method cannot replay its
   * input after a crash.
   */
  position?(): P
  /** Whether the split may have records that it cannot give yet, as in an outage. If so, it does not count as idle. */
  readonly isBehind?: boolean
  /**
   * Whether all that the split held when it was opened has been emitted. Only a table asks, after each of its turns. A
   * split without this has loaded when it ends.
   */
  readonly hasCaughtUp?: boolean
  /**
   * Returns how many records wait to be read, or undefined if the reader cannot tell. Only the dashboard and its
   * metrics ask, once a second.
   */
  lag?(): number | undefined
  /**
   * Returns where the record that is being emitted stands in the input. The engine asks during `emit`, and only when
   * something is wrong with that record.
   */
  recordOrigin?(): Pick<BadRecord, 'source' | 'position'> | undefined
  /** Called when the split has ended or the job is stopped. */
  close?(): void | Promise<void>
}

export type ReadStatus = 'more' | 'end'

export interface SourceOutput<T> {
  /**
   * Whether the engine wants more records. Once this is false `read` should return, since whatever else it emits is
   * kept in memory.
   */
  readonly ready: boolean
  emit(record: T): void
  /** Hands input that could not be read as a record to the source's `onBadRecord` policy. */
  reject(bad: BadRecord): void
}

/** A piece of input that could not be read as a record. */
export interface BadRecord {
  /** The file, topic or address that the input came from. */
  source: string
  /** Where the input stands in its source, such as `line 12`. */
  position: string
  text: string
  reason: string
}

/** What to do with a bad record: fail the job, skip the record, or send it to a side output. */
export type BadRecordPolicy = 'fail' | 'skip' | SideOutput<BadRecord>
