// What a run tells about itself, while it goes and when it is over.

export interface Totals {
  /** Records that the sources emitted. */
  recordsIn: number
  /** Records that the sinks were given. */
  recordsOut: number
  /** Pieces of input that could not be read as records, and were skipped or sent to a side output. */
  badRecords: number
  /** Records that came too late for a window or a join, whether dropped or sent to a side output. */
  lateRecords: number
  /** Records that a step's `onError` skipped or sent to a side output, and those that a sink skipped as refused. */
  failedRecords: number
  /** Values that the `auto` serializer had to hand to its slow fallback. */
  slowValues: number
}

export interface CheckpointReport {
  id: number
  /** When the checkpoint was stored, in milliseconds from the run's start. */
  atMs: number
  /** How many bytes the checkpoint wrote. */
  bytes: number
  /** The time from the checkpoint's start until it was on disk. */
  durationMs: number
  /** The checkpoint interval in force at the time, or null if checkpoints were off. */
  intervalMs: number | null
}

/** The summary of a run, which `--report` writes and `runJob` resolves to. */
export interface RunReport extends Totals {
  job: string
  /** How the run ended: its input ran out ('finished'), it was stopped before that, or it failed. */
  status: 'finished' | 'stopped' | 'failed'
  /** How many times the engine ran the job: once, plus once for each restart or rescale. */
  attempts: number
  /** The checkpoints that were stored. A long run lists only the newest 10,000. */
  checkpoints: CheckpointReport[]
  /** The length of the whole run, from compiling the job to its last commit. */
  durationMs: number
  /** The time from the first read to the last commit, summed over all attempts. */
  processingMs: number
  /** The error's message, if the run failed. */
  error?: string
}
