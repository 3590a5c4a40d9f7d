// What a worker is given at its start: the job, its part of the restored checkpoint, and the attempt's shared memory.
import type { MessagePort } from 'node:worker_threads'
import type { ExchangeMemory } from '../exchange/exchange-memory.js'
import type { Observation } from '../metrics/samples.js'
import type { CompiledJob } from '../plan/load-job.js'
import type { PlanSummary } from '../plan/summary.js'
import type { StateType } from '../segments/migration.js'
import type { PendingCommit, SavedOperatorState, SavedSplit } from '../storage/checkpoint.js'
import type { Launch } from './launch.js'

/** What the subtasks of one source have in common. */
export interface SourceShare {
  /** The source's splits. Each thread has its own copy of the list, which grows as splits are discovered. */
  splits: SavedSplit[]
  /** One shared cell: how many subtasks are still reading, and so share the rate. Any worker updates it atomically. */
  readers: Int32Array
  /** The memory of the source's `WatermarkBoard`. */
  board: SharedArrayBuffer
}

/** What the subtasks of one `eventTime` step have in common. */
export interface TimeShare {
  /** The memory of the step's `WatermarkBoard`. */
  board: SharedArrayBuffer
  /** One shared cell for each subtask, which any worker raises while records may be held up on their way to it. */
  holdUps: Int32Array
}

/** What every worker of an attempt is given alike. */
export interface Deployment extends Launch {
  job: CompiledJob
  jobName: string
  runId: string
  attempt: number
  /** Whether the attempt restores a checkpoint. */
  resumed: boolean
  /** The earliest processing time that a worker may see, even if the system clock is behind it. */
  processingTime: number
  summary: PlanSummary
  stateFolder: string
  /**
   * The saved type of each keyed state, in the plan's order, with undefined for a state that is not restored. The list
   * itself is undefined if the attempt begins from nothing.
   */
  savedTypes: (StateType | undefined)[] | undefined
  /** Each source's splits and shared memory, by uid. */
  sources: Map<string, SourceShare>
  /** The shared memory of each `eventTime` step, by uid. */
  eventTimes: Map<string, TimeShare>
  /**
   * One shared cell for each step, by uid: how many subtasks, of later steps or of tables that are loading, want the step
   * paused. Any worker updates it atomically.
   */
  pauses: Map<string, Int32Array>
  /** What the sinks still owe from the restored checkpoint. */
  commits: PendingCommit[]
  /** The operator state of all subtasks in the restored checkpoint. */
  memos: SavedOperatorState[]
  /** The rings of each exchange, in the plan's order. */
  exchanges: ExchangeMemory[]
  /** The memory of each thread's `Doorbell`, by thread. Any thread may ring one, and only its owner sleeps on it. */
  doorbells: SharedArrayBuffer[]
  /** The memory of the `CheckpointSignal`, which the main thread writes and the workers read. */
  checkpointSignal: SharedArrayBuffer
  /** The memory of the `LoadBoard`, which the workers write and the main thread reads. */
  load: SharedArrayBuffer
  /** The memory of the `WriterSeats`, which any worker takes and gives back. */
  writerSeats: SharedArrayBuffer
  observation: Observation
  /** The memory of the step marks. Each worker writes its own, and the main thread reads them all. */
  stepMarks: SharedArrayBuffer
  /**
   * How much input, in time at its rate, a source with a rate may read at full speed, since an earlier attempt had got
   * that far.
   */
  replayMs: number
}

/** What one worker is given: the deployment, and the parts that are its own. */
export interface WorkerSpec extends Deployment {
  thread: number
  /** The memory of this worker's `Counters`, which it writes and the main thread reads. */
  counters: SharedArrayBuffer
  /** The port on which the worker receives `ToWorker` and sends `FromWorker`. */
  port: MessagePort
}
