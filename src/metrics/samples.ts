// What the threads of an observed job report each second. Counts and times run from the attempt's start.
import type { Part } from './step-marks.js'
import type { UserMetricSample } from './user-metrics.js'

export const SAMPLE_EVERY_MS = 1000

/** What somebody wants to see of a run. What nobody wants is not measured. */
export interface Observation {
  /** Whether to take metrics samples. */
  samples: boolean
  /** Whether to take a CPU profile of the whole run. */
  profile: boolean
}

/** One worker's metrics at one moment. */
export interface MetricsSample {
  thread: number
  /** When the sample was taken, by `performance.now` on that worker. */
  atMs: number
  tasks: TaskSample[]
  /** What the worker has sent into each exchange, in the plan's order. */
  exchanges: ExchangeSample[]
  /** How many records have reached the worker's sinks, for each bucket of latency. */
  latencies: number[]
  metrics: UserMetricSample[]
}

export interface TaskSample {
  /** The uid of the chain's head. */
  uid: string
  /** The subtask index. */
  index: number
  isFinished: boolean
  /** The figures of each step in the chain, by uid. */
  steps: Record<string, StepSample>
  recordsIn: number
  /** The records sent into exchanges, and those given to sinks. */
  recordsOut: number
  bytesIn: number
  bytesOut: number
  badRecords: number
  lateRecords: number
  failedRecords: number
  busyMs: number
  backPressuredMs: number
  watermark: number
  /** The watermark that the task's next window or timer waits for; Infinity if none does. */
  awaitedTime: number
  /** Whether the task is a lookup with records that wait for its table's watermark. */
  awaitsVersions: boolean
  /** Whether the task gives event time, which goes on by the clock while its input is idle. */
  advancesWhenIdle: boolean
  source?: (SourceSample & SourceFacts) | undefined
  table?: TableSample | undefined
  eventTime?: EventTimeSample | undefined
}

/** One subtask of a table. */
export interface TableSample {
  /** How many keys the subtask holds. Each subtask of a broadcast table holds all of them. */
  rows: number
  isLoaded: boolean
  /** The time before which no more versions are expected, or undefined if the table keeps none. */
  completeBefore: number | undefined
}

/** The watermarks of all subtasks of an `eventTime` step, as one of them sees them. */
export interface EventTimeSample {
  /** The lowest watermark of the subtasks that later steps wait for; Infinity if they wait for none. */
  lowest: number
  highest: number
  /** Whether the step has an `idleAfter`, and so goes on without a silent subtask. */
  canIdle: boolean
}

export interface StepSample {
  recordsIn: number
  /** How long the step has waited for calls of its own, by the part of its work that they belong to. */
  waitedMs: Partial<Record<Part, number>>
  /** The call that the step is waiting for, and how long it has lasted. */
  pendingCall?: { method: string; ms: number; outage?: string | undefined } | undefined
}

/** What decides whether a source may hold back the job's pace or its event time. */
export interface SourceFacts {
  /** The records a second to which the whole source is limited, if it is. */
  rate: number | undefined
  /** Whether the subtask has event time, has not ended and is not idle, so that later steps wait for its watermark. */
  isAwaited: boolean
}

/** The splits of one subtask of a source. */
export interface SourceSample {
  /** How many of the subtask's splits have not ended. */
  splitCount: number
  /** How many records wait to be read, over all splits that can tell; undefined if none can. */
  lag: number | undefined
  /** The splits that are furthest behind. */
  splits: SplitSample[]
}

export interface SplitSample {
  id: string
  status: 'unopened' | 'reading' | 'silent' | 'idle'
  /** The split's watermark, or undefined if the source has no event time. */
  watermark: number | undefined
  /** How many records wait to be read; undefined if the split is not open, or its reader cannot tell. */
  lag: number | undefined
}

export interface ExchangeSample {
  records: number
  bytes: number
  /** How many records had a value that took the serializer's fallback. */
  slowRecords: number
}

/** A sample from the engine's main thread, which still reports while a worker is stuck. */
export interface EngineSample {
  /** How long the workers together were found in each of the job's activities. */
  markedMs: number[]
  /** The index of the activity that each worker is in now, or -1 if it is in none. */
  marks: number[]
  metrics: UserMetricSample[]
}

const MOST_SPLITS_SHOWN = 20

/**
 * Picks the splits to show, furthest behind first: by watermark, then by lag, and a silent one first among equals.
 * Sorts `splits` in place.
 */
export function furthestBehind<S extends SplitSample>(splits: S[]): S[] {
  const timeOf = ({ status, watermark }: S): number => (status === 'idle' ? Infinity : (watermark ?? 0))
  const rankOf = ({ status }: S): number => ['silent', 'reading', 'unopened', 'idle'].indexOf(status)
  return splits
    .sort((a, b) => timeOf(a) - timeOf(b) || (b.lag ?? 0) - (a.lag ?? 0) || rankOf(a) - rankOf(b))
    .slice(0, MOST_SPLITS_SHOWN)
}
