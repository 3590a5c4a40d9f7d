// A job as the builder leaves it: steps, and the edges into each.
import type { ParamSpecs, ParamValues } from '../config/params.js'
import type { JobConfig } from '../config/settings.js'
import type {
  Context,
  ErrorPolicy,
  Handlers,
  KeyedContext,
  SideOutput,
  States,
} from '../contracts/handlers.js'
import type { Sink } from '../contracts/sink.js'
import type { Source } from '../contracts/source.js'
import type { Clock } from '../contracts/time.js'
import type { Windowing } from './windows.js'

export type AnyKeyedContext = KeyedContext<unknown, States, unknown>

type Taking<Method extends string, C> = Handlers & Record<Method, (record: unknown, context: C) => unknown>

export type ProcessHandlers = Taking<'onRecord', Context<unknown>>

export type KeyedProcessHandlers<Method extends string> = Taking<Method, AnyKeyedContext> & {
  onTimer?: (time: number, context: AnyKeyedContext, clock: Clock) => unknown
}

/** A source's `EventTime` options, checked and in milliseconds. */
export interface WatermarkStrategy {
  timestampOf: (record: unknown) => unknown
  maxDelayMs: number
  /** How long a split may be silent before it counts as idle. Undefined if it never does. */
  idleAfterMs: number | undefined
  /** Whether time goes on by the wall clock while every split is idle. */
  advancesWhenIdle: boolean
  /** How far a split may run ahead of the slowest. Infinity if there is no limit. */
  maxDriftMs: number
  /** How far a timestamp may be ahead of the wall clock. Infinity if there is no limit. */
  maxAheadMs: number
}

export interface AsyncMapping {
  fn: (record: unknown, signal: AbortSignal) => unknown
  concurrency: number
  ordered: boolean
  timeoutMs: number | undefined
  retries: number
}

export interface Join {
  fromMs: number
  toMs: number
  late: SideOutput<unknown> | undefined
}

export interface TableSpec {
  keyOf: (record: unknown) => unknown
  /** Returns a record's row, or null if it deletes one. */
  rowOf: (record: unknown) => unknown
  /** How much longer versions are kept for late records. Undefined if the table has no versions. */
  keepMs: number | undefined
  isBroadcast: boolean
}

/** The operations that hand each record to a function of the user's. */
type FunctionOperation =
  | { kind: 'map'; fn: (record: unknown) => unknown }
  | { kind: 'filter'; fn: (record: unknown) => unknown }
  | { kind: 'flatMap'; fn: (record: unknown) => unknown }
  | ({ kind: 'mapAsync' } & AsyncMapping)
  | { kind: 'process'; handlers: ProcessHandlers; holdMs: number }
  | { kind: 'keyedProcess'; handlers: KeyedProcessHandlers<'onRecord'>; holdMs: number; states: States }
  | { kind: 'eventTime'; watermarkStrategy: WatermarkStrategy }
  | { kind: 'connect'; handlers: KeyedProcessHandlers<'onLeft' | 'onRight'>; holdMs: number; states: States }

export interface Fallible {
  /** What becomes of a record on which the function fails. Without a policy, the attempt fails. */
  onError?: ErrorPolicy
}

export type Operation =
  | { kind: 'source'; source: Source<unknown>; watermarkStrategy: WatermarkStrategy | undefined }
  | (FunctionOperation & Fallible)
  | { kind: 'reduce'; fn: (sofar: unknown, record: unknown) => unknown }
  | ({ kind: 'window' } & Windowing)
  | ({ kind: 'intervalJoin' } & Join)
  | ({ kind: 'leftJoin' } & Join)
  | ({ kind: 'outerJoin' } & Join)
  | { kind: 'distinct'; withinMs: number; clock: Clock }
  | { kind: 'inOrder'; late: SideOutput<unknown> | undefined }
  | ({ kind: 'table' } & TableSpec)
  | { kind: 'lookup'; table: TableSpec; keyOf: (record: unknown) => unknown }
  | { kind: 'sink'; sink: Sink<unknown> }

export type OperationOf<Kind extends Operation['kind']> = Extract<Operation, { kind: Kind }>

export type JoinOperation = OperationOf<'intervalJoin' | 'leftJoin' | 'outerJoin'>

/** How records choose among the subtasks of the next step. With `keyOf`, each takes its key along, unless `dropsKey`. */
export type Routing =
  | { kind: 'forward' | 'rebalance' | 'shuffle' }
  | { kind: 'broadcast'; keyOf?: (record: unknown) => unknown }
  | { kind: 'hash'; keyOf: (record: unknown) => unknown; dropsKey?: true }

export interface Edge {
  from: Node
  /** The name of the side output that the edge reads. Undefined for the main output. */
  side?: string
  routing: Routing
  /** Whether the edge leads to the second input of a step that has two. */
  isRight?: boolean
}

export interface Node {
  operation: Operation
  inputs: Edge[]
  /** The tables that the step reads. No records pass from those to it: it looks at the rows on its own thread. */
  tables?: Node[]
  uid?: string
  name?: string
  parallelism?: number
}

/** A job's steps, ordered so that every node comes after its inputs and its tables. */
export type Graph = readonly Node[]

/** Returns the steps that decide whether records on those edges have timestamps: the nearest sources and `eventTime`s. */
export function timeOriginsOf(edges: Edge[]): Node[] {
  const reached = new Set(edges.map(({ from }) => from))
  for (const node of reached) if (!isTimeOrigin(node)) for (const { from } of node.inputs) reached.add(from)
  return [...reached].filter(isTimeOrigin)
}

export function isTimeOrigin({ operation }: Pick<Node, 'operation'>): boolean {
  return 'watermarkStrategy' in operation
}

/** Returns how a step timestamps its records; undefined unless it is a source with event time, or an `eventTime`. */
export function watermarkStrategyAt({ operation }: Pick<Node, 'operation'>): WatermarkStrategy | undefined {
  return 'watermarkStrategy' in operation ? operation.watermarkStrategy : undefined
}

/** What can be known of a job without building it, as plain data. */
export interface JobHeader {
  name: string
  description?: string
  params: ParamSpecs
  config: JobConfig
}

export interface JobDefinition {
  header: JobHeader
  graph(params: ParamValues): Graph
}

/** The property of a `Job` that holds its definition. */
export const DEFINITION = Symbol.for('streamrun.job')

/** The property of a `Table` that holds its step. */
export const TABLE_NODE = Symbol('streamrun.table')
