// A job as the builder leaves it: steps, and the edges into each.
import type { Context, Handlers, KeyedContext, States } from './handlers.js'
import type { ParamSpecs, ParamValues } from './params.js'
import type { JobConfig } from './settings.js'
import type { Sink } from './sink.js'
import type { Source } from './source.js'

export interface ProcessHandlers<C = Context<unknown>> extends Handlers {
  onRecord(record: unknown, context: C): unknown
}

export type AnyKeyedContext = KeyedContext<unknown, States, unknown>

export type Operation =
  | { kind: 'source'; source: Source<unknown> }
  | { kind: 'map' | 'filter' | 'flatMap'; fn: (record: unknown) => unknown }
  | { kind: 'process'; handlers: ProcessHandlers }
  | { kind: 'keyedProcess'; handlers: ProcessHandlers<AnyKeyedContext>; states: States }
  | { kind: 'reduce'; fn: (sofar: unknown, record: unknown) => unknown }
  | { kind: 'sink'; sink: Sink<unknown> }

/** The name under which `reduce` keeps each key's result. */
export const REDUCE_STATE = 'result'

export function statesOf(operation: Operation): States {
  if (operation.kind === 'reduce') return { [REDUCE_STATE]: { kind: 'value', version: 0 } }
  return operation.kind === 'keyedProcess' ? operation.states : {}
}

/** How records choose among the subtasks of the next step. */
export type Routing =
  | { kind: 'forward' | 'rebalance' | 'shuffle' | 'broadcast' }
  | { kind: 'hash'; keyOf: (record: unknown) => unknown }

export interface Edge {
  from: Node
  /** The side output that it reads; undefined for the main one. */
  side?: string
  routing: Routing
}

export interface Node {
  operation: Operation
  inputs: Edge[]
  uid?: string
  name?: string
  parallelism?: number
}

/** Every node comes after its inputs. */
export type Graph = readonly Node[]

/** What can be known of a job without building it. Plain data. */
export interface Manifest {
  name: string
  description?: string
  params: ParamSpecs
  config: JobConfig
}

export interface JobDefinition {
  manifest: Manifest
  graph(params: ParamValues): Graph
}

/** The property of a `Job` that holds its definition. */
export const DEFINITION = Symbol.for('streamrun.job')
