// What the engine's main thread and a worker say to each other.
import type { MessagePort } from 'node:worker_threads'
import type { ExchangeMemory } from '../exchange/exchange-memory.js'
import type { ParamValues } from '../model/params.js'
import type { Settings } from '../model/settings.js'
import type { Split } from '../model/source.js'
import type { Outline } from '../plan/outline.js'
import type { CompiledJob } from './load-job.js'

/** How a job is to be run. */
export interface Launch {
  params: ParamValues
  settings: Settings
}

export interface SourceShare {
  splits: readonly Split[]
  /** One cell: how many subtasks are still reading, and so share the rate. */
  readers: Int32Array
}

/** The same for every worker of an attempt. */
export interface Deployment extends Launch {
  job: CompiledJob
  attempt: number
  outline: Outline
  /** By uid. */
  sources: Map<string, SourceShare>
  /** In the order of the plan's. */
  exchanges: ExchangeMemory[]
  /** By thread. */
  doorbells: SharedArrayBuffer[]
}

export interface Assignment extends Deployment {
  thread: number
  counters: SharedArrayBuffer
  port: MessagePort
}

/** A worker reports each of these, and is told 'proceed' once all workers have. */
export type Milestone = 'opened' | 'finished'

export type Order = 'proceed' | 'stop'
