// What the supervisor and the engine process say to each other. One request is open at a time.
import type { Failure } from '../model/errors.js'
import type { Manifest } from '../model/graph.js'
import type { Totals } from '../model/report.js'
import type { Outline } from '../plan/outline.js'
import type { Launch } from '../worker/assignment.js'
import type { CompiledJob } from '../worker/load-job.js'

export interface Progress extends Totals {
  threads: number
  /** Since the first read. */
  processingMs: number
}

export interface Outcome extends Progress {
  /** What ended it, if the input did not. */
  stoppedBy?: 'request' | 'closed output'
}

export type Request =
  | { type: 'load'; job: CompiledJob }
  | { type: 'plan'; launch: Launch }
  | { type: 'run'; launch: Launch; attempt: number }

export interface Results {
  load: Manifest
  plan: Outline
  run: Outcome
}

export type ToEngine = Request | { type: 'stop' }

export type FromEngine =
  | { type: 'result'; result: Results[keyof Results] }
  | { type: 'progress'; progress: Progress }
  | { type: 'failed'; failure: Failure }
