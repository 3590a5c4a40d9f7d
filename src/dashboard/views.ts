// What the JSON API answers; docs/http-api.md describes it for users. The page imports these types, so this file
// imports nothing. Times are epoch milliseconds, shares run from 0 to 1, and rates cover the last few seconds.

export type JobStatus =
  'starting' | 'running' | 'restarting' | 'rescaling' | 'stopping' | 'finished' | 'stopped' | 'failed'

/** GET /api/job */
export interface JobView {
  name: string
  description: string | null
  status: JobStatus
  /** Why it failed. */
  error: string | null
  attempt: number
  parallelism: number
  threads: number
  enginePid: number | null
  startedAt: number
  endedAt: number | null
  /** By the job's clock, which need not be the browser's. */
  now: number
  /** As in the run report: over all attempts, with each record counted once. */
  recordsIn: number
  recordsOut: number
  badRecords: number
  lateRecords: number
  slowValues: number
  /** Secrets are masked. */
  params: Record<string, unknown>
  /** By their names in `runJob`'s options. Durations are milliseconds, and sizes bytes. */
  settings: Record<string, unknown>
  /** `uid` is null while no step is one, and the text says so. */
  bottleneck: { uid: string | null; text: string }
  /** For each step that has windows or timers waiting for event time. */
  timeWaits: TimeWait[]
  /** Each comes after those that feed it. Counts in these three are the present attempt's. */
  chains: ChainView[]
  exchanges: ExchangeView[]
  sources: SourceView[]
  metrics: UserMetricView[]
}

export interface TimeWait {
  uid: string
  text: string
  /** The split that holds its time back is silent, so the wait may never end. */
  isStalled: boolean
}

export interface Traffic {
  recordsIn: number
  recordsOut: number
  /** Through exchanges. */
  bytesIn: number
  bytesOut: number
  recordsInPerSecond: number
  recordsOutPerSecond: number
  /** With work at hand, or waiting for a call of its own such as a sink's write. */
  busy: number
  /** Waiting for a later chain. What these two leave is idle. */
  backPressured: number
  /** Null before there is one, and without event time. */
  watermark: number | null
  /** Keyed state, as of the last checkpoint. */
  stateBytes: number
  badRecords: number
  lateRecords: number
}

/** Counts and rates are its subtasks' sums; `busy` and `backPressured` their highest, `watermark` their lowest. */
export interface ChainView extends Traffic {
  /** Its first step's. */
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
  /** The step of the same chain that calls it; null for the first. */
  calledBy: string | null
  recordsIn: number
  recordsInPerSecond: number
  /** Of the time that its chain was at work. */
  timeShare: number
}

export interface SubtaskView extends Traffic {
  index: number
  status: 'starting' | 'running' | 'finished' | 'stopped' | 'failed'
  attempt: number
  thread: number
}

export interface ExchangeView {
  /** The uids of two steps. `to` is the first of its chain. */
  from: string
  to: string
  side: string | null
  routing: string
  records: number
  bytes: number
  recordsPerSecond: number
  bytesPerSecond: number
  /** Null before the first record. */
  bytesPerRecord: number | null
  /** Of its records, those with a value that took the serializer's fallback. */
  slowShare: number
}

export interface SourceView {
  uid: string
  /** Records that wait to be read, as Kafka's lag; null if the source cannot tell. */
  lag: number | null
  /** How many have not ended. */
  splitCount: number
  /** Those furthest behind, in event time or else in lag; 20 at most. */
  splits: SplitView[]
}

export interface SplitView {
  id: string
  subtask: number
  /** `unopened` waits its turn; `silent` has long had nothing; `idle` is silent, and no longer holds time back. */
  status: 'unopened' | 'reading' | 'silent' | 'idle'
  watermark: number | null
  lag: number | null
  /** The source's watermark is this split's. */
  holdsTime: boolean
}

export interface UserMetricView {
  name: string
  help: string
  type: 'counter' | 'gauge'
  /** Null for a gauge that has not been set. */
  value: number | null
}

/** GET /api/history gives one a second, for the last 15 minutes; with `?since=TIME`, only later ones. */
export interface HistoryPoint {
  time: number
  recordsInPerSecond: number
  recordsOutPerSecond: number
  /** From a source's read until a sink was given the record. Null if no record came. */
  latencyP50Ms: number | null
  latencyP99Ms: number | null
}

/** GET /api/checkpoints */
export interface CheckpointsView {
  /** Null if checkpoints are off. */
  intervalMs: number | null
  isAdaptive: boolean
  /** How many this command has stored. */
  count: number
  /** A warning, if the one under way is overdue. */
  trouble: string | null
  /** These three hold the newest 100, oldest first. */
  checkpoints: CheckpointView[]
  intervalChanges: { time: number; intervalMs: number; reason: string }[]
  savepoints: { time: number; folder: string }[]
}

export interface CheckpointView {
  id: number
  attempt: number
  /** When it began. */
  time: number
  /** What it wrote, and the keyed state that a restore from it would read. */
  bytes: number
  stateBytes: number
  durationMs: number
  /** The longest that a subtask waited between its first barrier and its last. */
  alignmentMs: number
  intervalMs: number | null
}

/** GET /api/failures gives the newest 100 of each, oldest first. */
export interface FailuresView {
  count: number
  failures: FailureView[]
  warnings: { time: number; text: string }[]
}

export interface FailureView {
  time: number
  attempt: number
  message: string
  /** Lines such as `at parse (/app/job.ts:12:7)`. */
  stack: string[]
  /** From which the next attempt went on: 0 for nothing, and null if none has. */
  restoredCheckpoint: number | null
}

/** GET /api/state?key=KEY, and optionally &uid=UID. The key is text or JSON. */
export interface StateView {
  checkpoint: number
  time: number
  /** `valueText` is JSON, which is cut if it is very long. */
  entries: { uid: string; state: string; key: unknown; valueText: string; isCut: boolean }[]
}

export type TimeUse = 'user' | 'serialization' | 'state' | 'engine' | 'gc' | 'waiting'

/** POST /api/profile with `{ seconds }`, from 1 to 60. Times are summed over the worker threads. */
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
  /** Such as `jobs/sums.ts:12`; empty for a built-in function. */
  place: string
  use: TimeUse
  /** With its children's. */
  ms: number
  children: FlameNode[]
}

/** GET /api/session. A server that was given a token answers 401 here, as everywhere, without that. */
export interface SessionView {
  /** For `Authorization: Bearer`, which every POST and /api/state need. */
  token: string
}

/** POST /api/savepoint. POST /api/stop with `{ savepoint?: boolean, drain?: boolean }` gives StopView. */
export interface SavepointView {
  folder: string
  warning?: string
}

export interface StopView {
  status: string
  savepoint?: SavepointView
}

/** POST /api/rescale with `{ parallelism }` answers when the job runs again. */
export interface RescaleView {
  attempt: number
  parallelism: number
}

/** With any status from 400 on. */
export interface ErrorView {
  error: string
}
