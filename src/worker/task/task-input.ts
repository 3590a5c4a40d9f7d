// Where a task's records come from: a source's readers, or the channels of its exchanges.
import type { SourceSample } from '../../metrics/samples.js'
import type { OperatorState } from '../../operators/operator.js'
import type { SplitProgress } from '../../protocol/task-snapshot.js'

/**
 * The input of one task, which pushes records and watermarks into the head of its chain. Only the task's own thread
 * touches it. In each turn the task calls `poll` repeatedly, then `endTurn`, and then reads the flags.
 */
export interface TaskInput {
  /** How many records the input has given the chain. A source counts its bad records too. */
  readonly records: number
  /** The size of the frames that the records came in. A source has none, and gives 0. */
  readonly bytes: number
  /** The last watermark that the input has given the chain; -Infinity before the first. */
  readonly watermark: number
  /**
   * A count that grows with every record and watermark that the input gives the chain, and with pending work done. When
   * it has changed, the task starts its flush timers.
   */
  readonly activity: number
  /** Whether the input will give nothing more. The task then finishes, and never polls again. */
  readonly ended: boolean
  /**
   * Whether the input reached its end, as opposed to being stopped. Read once `ended` is true, to choose between an
   * `End` and a `Stop` frame.
   */
  readonly isExhausted: boolean
  /** Whether the input's watermark is not to hold other inputs back. The task passes each change on to its channels. */
  readonly isIdle: boolean
  /** Whether a source may have records that it cannot give yet, as in an outage. */
  readonly isBehind?: boolean
  /** Whether a table's source has given all that it held at the start. The task then tells its channels, once. */
  readonly isLoaded?: boolean
  /**
   * When the input needs a turn even if nobody rings the doorbell, by `performance.now`; Infinity if never. The
   * scheduler reads it before it sleeps.
   */
  readonly wakeAt: number
  /** Whether the input has pushed all that belongs to the checkpoint being taken. The task saves only when it has. */
  readonly atBarrier: boolean
  /** How long ago the first barrier of this checkpoint came, or 0 if none did. Read when the task saves. */
  readonly alignmentMs: number
  /**
   * Pushes about `limit` records at most, and fewer under back-pressure. The task calls it during a turn, unless it is
   * blocked, and it must not wait. Returns true if more may be at hand. After false the thread may sleep, until the
   * doorbell rings or `wakeAt` comes.
   */
  poll(limit: number): boolean
  /** Called after the polls of every turn until the input ends. `mayPoll` is false if back-pressure allowed none. */
  endTurn?(mayPoll: boolean): void
  /** Called once the task has saved its state. The input may then push what follows the barrier. */
  passBarrier?(): void
  /** Returns the position of each split that has been open since the last call. Called once at each barrier. */
  positions?(): SplitProgress[]
  /** Returns a source's operator state, if it has any. Called once at each barrier. */
  save?(): OperatorState | undefined
  /** Describes a source's splits. The task's meter calls it for each metrics sample. */
  readSplits?(): SourceSample
  /** Closes a source's readers. Called once, when the input has ended; the operators finish after it resolves. */
  close?(): Promise<void>
}
