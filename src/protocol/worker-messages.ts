// The messages between the engine's main thread and a worker.
import type { Profiler } from 'node:inspector'
import type { Key } from '../contracts/handlers.js'
import type { MetricsSample } from '../metrics/samples.js'
import type { SavedSplit } from '../storage/checkpoint.js'
import type { TaskSegment, TaskSnapshot } from './task-snapshot.js'

/** A segment of a checkpoint, addressed to the subtask that now owns its key group. */
export interface RestoredSegment {
  /** An index into the plan's list of keyed states. */
  state: number
  subtask: number
  bytes: Uint8Array
}

/** What one task is waiting for, or has yet to do. */
export interface Wait {
  uid: string
  subtask: number
  /** The call that has not returned, or undefined if the task is only working through its records. */
  call: { method: string; ms: number; outage: string | undefined } | undefined
  /** Whether the task reads a table that has not loaded yet. */
  isLoading?: boolean
}

/** Examples of the keys that one subtask has restored: one, or two if they are not all of one type. */
export interface RestoredKeys {
  uid: string
  examples: Key[]
}

/** The id of the profile of a whole run, which is sent piece by piece so that memory stays bounded. */
export const WHOLE_RUN = 0

/** What the engine's main thread sends to a worker, which handles it between two turns. */
export type ToWorker =
  /**
   * A batch of restored keyed state, sent before the worker opens its tasks. The worker answers each batch but the
   * last with `state taken`, and only then is the next one sent.
   */
  | { type: 'restore'; segments: RestoredSegment[]; isLast: boolean }
  /** Sent once every worker has said `opened`, with the `restoredKeys` of them all. The worker begins to give its tasks their turns. */
  | { type: 'start'; restoredKeys: RestoredKeys[] }
  /** Sent when a source has discovered new splits. The worker appends them to its copy of the source's list. */
  | { type: 'splits'; uid: string; splits: SavedSplit[] }
  /** The answer to a batch of `segments` that was not the last. The worker may send the next. */
  | { type: 'segments taken' }
  /**
   * Sent when a checkpoint with pending commits is complete. The worker's sinks commit what they prepared, and the
   * worker answers `committed`.
   */
  | { type: 'commit' }
  /** Passes on the supervisor's command. The worker profiles itself for `ms`, and answers `profile` with this id. */
  | { type: 'profile'; id: number; ms: number }
  /**
   * Passes on the supervisor's command. The worker's sources end where they are, and with `drain` that counts as the
   * end of the input. Only the first `stop` has an effect.
   */
  | { type: 'stop'; drain: boolean }
  /** Sent each second while the main thread has been waiting for long. The worker answers `waits`. */
  | { type: 'waits wanted' }
  /** Sent after the last checkpoint is committed. The worker closes its tasks and returns. */
  | { type: 'close' }

/** What an observed worker sends, and the engine passes on to the supervisor. */
export type Observed =
  /** The worker's metrics, sent each second and when its tasks start, finish and close. */
  | { type: 'sample'; sample: MetricsSample }
  /** A finished CPU profile: the answer to the `profile` message with this id, or a piece of `WHOLE_RUN`. */
  | { type: 'profile'; id: number; thread: number; profile: Profiler.Profile }

/** What a worker sends to the engine's main thread. A worker that has failed sends nothing more. */
export type FromWorker =
  | Observed
  /** The answer to a `restore` batch that was not the last. The main thread may send the next. */
  | { type: 'state taken' }
  /** Sent once, when all of the worker's tasks are restored and open. The worker then waits for `start`. */
  | { type: 'opened'; restoredKeys: RestoredKeys[] }
  /** Sent when a sink asks for a checkpoint. The coordinator takes one as soon as it can. */
  | { type: 'checkpoint wanted' }
  /**
   * A batch of the keyed state that one task saved at a barrier. The main thread answers each batch but the last with
   * `segments taken`, and only then is the next one sent.
   */
  | { type: 'segments'; segments: TaskSegment[]; isLast: boolean }
  /** Sent by each task once for each checkpoint, after its segments. The checkpoint waits for every task's. */
  | { type: 'snapshot'; snapshot: TaskSnapshot }
  /** The answer to `commit`, once all of the worker's sinks have committed. The next checkpoint waits for it. */
  | { type: 'committed' }
  /** The answer to `waits wanted`: what each of the worker's tasks holds a checkpoint, the start or the end up with. */
  | { type: 'waits'; thread: number; waits: Wait[] }
  /** Sent once, when all of the worker's tasks have finished. They still take part in checkpoints until `close`. */
  | { type: 'finished' }
  /** Sent when a split opens with a reader that has no `position`. The engine passes it on to the supervisor. */
  | { type: 'cannot replay'; step: string; split: string }
  /** The worker's first warning on a topic. The engine passes it on to the supervisor. */
  | { type: 'warning'; topic: string; text: string }
