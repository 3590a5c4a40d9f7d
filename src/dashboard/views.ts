// What the JSON API answers; docs/http-api.md describes it for users. The page imports these types, so this file
// imports nothing. Times are epoch milliseconds, shares run from 0 to 1, and rates cover the last few seconds.

export type JobStatus =
  'starting' | 'running' | 'restarting' | 'rescaling' | 'stopping' | 'finished' | 'stopped' | 'failed'

/** The answer to GET /api/job. */
export interface JobView {
  name: string
  description: string | null
  status: JobStatus
  /** Why the job failed, or null if it has not. */
  error: string | null
  attempt: number
  parallelism: number
  threads: number
  enginePid: number | null
  startedAt: number
  endedAt: number | null
  /** The present time by the job's clock, which need not agree with the browser's. */
  now: number
  /** Records that the sources emitted, over all attempts and each counted once, as in the run report. */
  recordsIn: number
  /** Records that the sinks were given, as in the run report. */
  recordsOut: number
  /** Input that could not be read as records, as in the run report. */
  badRecords: number
  /** Records that came too late for a window or a join, as in the run report. */
  lateRecords: number
  /** Records that `.onError` skipped or sent aside, as in the run report. */
  failedRecords: number
  /** Values that took the serializer's slow fallback, as in the run report. */
  slowValues: number
  /** The checkpoint that the command began from. Null if it began from nothing, or has yet to start. */
  restored: RestoredView | null
  /** The totals since the run's first record, with those of earlier commands and of the runs that it started from. */
  runTotals: TotalsView
  /** The job's params, with secrets masked. */
  params: Record<string, unknown>
  /** The settings, by their names in `runJob`'s options. Durations are milliseconds, and sizes bytes. */
  settings: Record<string, unknown>
  /** Every setting with the value that applies, which `settings` leaves null where none was given. */
  settingsInForce: SettingView[]
  /** The unit of each param that has one. */
  paramUnits: Record<string, Unit>
  /** What is overdue, if anything is: a checkpoint, the start or a stop. */
  stall: Stall | null
  /** How many warnings the command has given. */
  warningCount: number
  /** The step that limits the job's pace. `uid` is null while no step does, and `text` then says why. */
  bottleneck: { uid: string | null; text: string }
  /** An entry for each step that has windows, timers or records waiting for event time. */
  timeWaits: TimeWait[]
  /** The chains, each after those that feed it, with the present attempt's counts. */
  chains: ChainView[]
  /** The exchanges between chains, with the present attempt's counts. */
  exchanges: ExchangeView[]
  /** The sources, with the present attempt's counts. */
  sources: SourceView[]
  tables: TableView[]
  metrics: UserMetricView[]
  /** Whether a profile is being recorded, and when the last one was finished; null if none has been. */
  recording: { isUnderWay: boolean; madeAt: number | null }
}

export interface RestoredView {
  folder: string
  checkpoint: number
  /** Whether the checkpoint is the run's own. If not, `--from` named it. */
  isResuming: boolean
}

export type TotalsView = Pick<
  JobView,
  'recordsIn' | 'recordsOut' | 'badRecords' | 'lateRecords' | 'failedRecords' | 'slowValues'
>

export type Unit = 'ms' | 'bytes' | 'share'

export interface SettingView {
  name: string
  flag: string
  /** The value in force. Null if the setting is unset, and nothing takes its place. */
  value: unknown
  /** The unit of the value, if that is a number. */
  unit: Unit | null
  isDefault: boolean
}

export interface Stall {
  /** The step that the job waits for. Null if that is not known. */
  uid: string | null
  text: string
}

export interface TimeWait {
  uid: string
  text: string
  /** Whether silent input, or a source without splits, holds the watermark back, so that the wait may never end. */
  isStalled: boolean
  /** The uid of the source that holds the step's watermark back. Null if no source does. */
  source: string | null
}

export interface Traffic {
  recordsIn: number
  recordsOut: number
  /** Bytes received through exchanges. */
  bytesIn: number
  /** Bytes sent through exchanges. */
  bytesOut: number
  recordsInPerSecond: number
  recordsOutPerSecond: number
  /** The share of time spent on work, or waiting for a call of its own such as a sink's write. */
  busy: number
  /** The share of time spent waiting for a later chain. Time that is neither this nor `busy` is idle. */
  backPressured: number
  /** The watermark. Null before there is one, and without event time. */
  watermark: number | null
  /** The size of the keyed state, as of the last checkpoint. */
  stateBytes: number
  badRecords: number
  lateRecords: number
  failedRecords: number
}

/**
 * A chain of steps. Counts and rates are the sums over its subtasks, `busy` and `backPressured` the highest among them,
 * and `watermark` the lowest.
 */
export interface ChainView extends Traffic {
  /** The uid of the chain's first step. */
  uid: string
  /** How far the subtask with most input is above the mean: 0 if all are equal, 1 for twice the mean. */
  skew: number
  steps: StepView[]
  subtasks: SubtaskView[]
}

export interface StepView {
  uid: string
  name: string
  kind: string
  /** The uid of the step in the same chain that calls this one. Null for the chain's first step. */
  calledBy: string | null
  recordsIn: number
  recordsInPerSecond: number
  /** The step's share of the time that its chain was at work. */
  timeShare: number
}

export interface SubtaskView extends Traffic {
  index: number
  status: 'starting' | 'running' | 'finished' | 'stopped' | 'failed'
  attempt: number
  thread: number
}

export interface ExchangeView {
  /** The uid of the sending step. */
  from: string
  /** The uid of the receiving step, which is the first of its chain. */
  to: string
  side: string | null
  routing: string
  records: number
  bytes: number
  recordsPerSecond: number
  bytesPerSecond: number
  /** The mean size of a record. Null before the first record. */
  bytesPerRecord: number | null
  /** The share of the exchange's records that had a value which took the serializer's fallback. */
  slowShare: number
  /** The share of the sending chain's work that goes to the receiving step's key function and combiner. */
  timeShare: number
}

export interface SourceView {
  uid: string
  /** Records that wait to be read, as Kafka's lag; null if the source cannot tell. */
  lag: number | null
  /** How many of the source's splits have not ended. */
  splitCount: number
  /** The splits that are furthest behind, in event time or else in lag; 20 at most. */
  splits: SplitView[]
}

export interface SplitView {
  id: string
  subtask: number
  /**
   * What the split is doing. An `unopened` split waits its turn, a `silent` one has long had nothing, and an `idle` one
   * is silent and no longer holds the watermark back.
   */
  status: 'unopened' | 'reading' | 'silent' | 'idle'
  watermark: number | null
  lag: number | null
  /** Whether this split's watermark is the source's, so that it holds event time back. */
  holdsTime: boolean
}

export interface TableView {
  uid: string
  /** The uid of the source that fills the table. */
  source: string
  /** A table loads anew in each attempt. It is `incomplete` if the attempt ended before it had loaded. */
  status: 'loading' | 'loaded' | 'incomplete'
  /** How many keys the table holds, however many copies or versions there are. Null until the attempt has reported. */
  rows: number | null
  isBroadcast: boolean
  /** Whether the table keeps versions. Null until the attempt has reported. */
  isVersioned: boolean | null
  /** The uids of the steps that read the table. */
  readBy: string[]
}

export interface UserMetricView {
  name: string
  help: string
  type: 'counter' | 'gauge'
  /** The metric's value. Null for a gauge that has not been set. */
  value: number | null
}

/** A point of GET /api/history, which gives one a second for 15 minutes; with `?since=TIME`, only later ones. */
export interface HistoryPoint {
  time: number
  recordsInPerSecond: number
  recordsOutPerSecond: number
  /** The median time from a source's read until a sink was given the record. Null if no record came. */
  latencyP50Ms: number | null
  /** The 99th percentile of the time from a source's read until a sink was given the record. Null if none came. */
  latencyP99Ms: number | null
}

/** The answer to GET /api/checkpoints. */
export interface CheckpointsView {
  /** The checkpoint interval in force. Null if checkpoints are off. */
  intervalMs: number | null
  isAdaptive: boolean
  /** How many checkpoints this command has stored. */
  count: number
  /** The text of the job's stall, or null if nothing is overdue. */
  trouble: string | null
  /** The newest 100 checkpoints, oldest first. */
  checkpoints: CheckpointView[]
  /** The newest 100 changes of the adaptive interval, oldest first. */
  intervalChanges: { time: number; intervalMs: number; reason: string }[]
  /** The newest 100 savepoints, oldest first. */
  savepoints: { time: number; folder: string }[]
}

export interface CheckpointView {
  id: number
  attempt: number
  /** When the checkpoint began. */
  time: number
  /** How many bytes the checkpoint wrote. */
  bytes: number
  /** The size of the keyed state that a restore from the checkpoint would read. */
  stateBytes: number
  durationMs: number
  /** The longest that a subtask waited between its first barrier and its last. */
  alignmentMs: number
  intervalMs: number | null
}

/** The answer to GET /api/failures, with the newest 100 failures and the newest 100 warnings, oldest first. */
export interface FailuresView {
  count: number
  warningCount: number
  failures: FailureView[]
  warnings: { time: number; text: string }[]
}

export interface FailureView {
  time: number
  attempt: number
  message: string
  /** The stack frames, such as `at parse (/app/job.ts:12:7)`. */
  stack: string[]
  /** The checkpoint from which the next attempt went on: 0 if it began from nothing, and null if none has started. */
  restoredCheckpoint: number | null
}

/** The answer to GET /api/state?key=KEY, optionally with &uid=UID. The key is text or JSON. */
export interface StateView {
  checkpoint: number
  time: number
  /** What each state holds for the key. */
  entries: StateEntryView[]
}

export interface StateEntryView {
  uid: string
  state: string
  key: unknown
  /** The value as it is stored, in JSON. */
  valueText: string
  /** Whether `valueText` is cut short, since it is very long. */
  isCut: boolean
  /** The value as spans of time, oldest first. Null unless the state is a window's or a join's. */
  spans: SpanView[] | null
  /** The value as times, earliest first. Null unless the state holds timers. */
  timers: number[] | null
  /** How many spans or timers there are beyond the 1,000 that are listed. */
  timesLeftOut: number
}

/** What a key holds from `start` up to but without `end`. */
export interface SpanView {
  /** A `slice` is a part of several sliding windows, or of a join. A `count` window spans records, and not time. */
  kind: 'window' | 'slice' | 'count'
  start: number
  end: number
  /** A session's is `open`, `fired` or `closed`. `next` marks the sliding window that fires next. */
  status: string | null
  /** The accumulator, in JSON. */
  valueText: string
  isCut: boolean
}

export type TimeUse = 'user' | 'serialization' | 'state' | 'engine' | 'gc' | 'waiting'

/**
 * The answer to POST /api/profile with `{ seconds }`, from 1 to 60, which GET /api/profile repeats. Times are
 * summed over the worker threads.
 */
export interface ProfileView {
  job: string
  threads: number
  totalMs: number
  uses: Record<TimeUse, number>
  /** The job's own lines that took most time, with the built-in functions that they call; most first. */
  lines: { place: string; name: string; ms: number }[]
  root: FlameNode
}

export interface FlameNode {
  name: string
  /** Where the function is, such as `jobs/sums.ts:12`. Empty for a built-in function. */
  place: string
  use: TimeUse
  /** The time spent in the function, its children included. */
  ms: number
  children: FlameNode[]
}

/** The answer to GET /health. It needs no token, and so quotes nothing of the job's. */
export interface HealthView {
  status: JobStatus
  /** Whether a checkpoint, the start or a stop is overdue. */
  isStalled: boolean
}

/** The answer to GET /api/session. A server that was given a token answers 401 without it, here as everywhere. */
export interface SessionView {
  /** The token for `Authorization: Bearer`, which every POST and /api/state need. */
  token: string
}

/** The answer to POST /api/savepoint. */
export interface SavepointView {
  folder: string
  warning?: string
}

/** The answer to POST /api/stop with `{ savepoint?: boolean, drain?: boolean }`, or with `{ force: true }`. */
export interface StopView {
  status: string
  savepoint?: SavepointView
}

/** The answer to POST /api/rescale with `{ parallelism }`, which comes when the job runs again. */
export interface RescaleView {
  attempt: number
  parallelism: number
  /** The steps that have a parallelism of their own, and so were left as they were. */
  unchanged: { uid: string; parallelism: number }[]
}

/** The answer to GET /api/end, which comes when the job has ended. */
export interface EndView {
  job: JobView
  history: HistoryPoint[]
  checkpoints: CheckpointsView
  failures: FailuresView
}

/** The body of any answer with a status of 400 or above. */
export interface ErrorView {
  error: string
}
