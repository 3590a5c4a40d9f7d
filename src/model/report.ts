// What a run tells about itself, while it goes and when it is over.

export interface Totals {
  /** Records that the sources emitted. */
  recordsIn: number
  /** Records that the sinks were given. */
  recordsOut: number
  /** Input that was skipped or sent to a side output. */
  badRecords: number
  /** Values that the `auto` serializer had to hand to its slow fallback. */
  slowValues: number
}

export const NO_TOTALS: Totals = { recordsIn: 0, recordsOut: 0, badRecords: 0, slowValues: 0 }

/** What `--report` writes and `runJob` resolves to. */
export interface RunReport extends Totals {
  job: string
  status: 'finished' | 'stopped' | 'failed'
  attempts: number
  /** Always 0: no step uses event time. */
  lateRecords: number
  /** Always empty: no checkpoints are taken. */
  checkpoints: never[]
  /** The whole run, from compiling the job to its last commit. */
  durationMs: number
  /** From the first read to the last commit. */
  processingMs: number
  /** Why it failed. */
  error?: string
}
