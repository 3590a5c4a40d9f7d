// The plan of a job: steps with their uid and parallelism, joined into chains or by exchanges.
import type { Node, Operation, OperationOf, Routing } from '../graph/graph.js'
import type { StepTraits } from '../graph/step-kinds.js'

export interface PlanStep {
  uid: string
  /** Whether the uid was generated because the job gave none. An edit of the job may then change it. */
  hasDefaultUid: boolean
  name: string
  operation: Operation
  traits: StepTraits
  parallelism: number
  /** The steps from which records can reach this one. */
  upstream: PlanStep[]
  /** The sources among the upstream steps. For a source, this is the step itself. */
  sources: SourceStep[]
  /** The steps that decide whether this one's records have timestamps: the nearest sources and `eventTime` steps. */
  timeOrigins: PlanStep[]
  /** The tables that the step reads. They are not among its upstream steps, since no records come from them. */
  tables: TableStep[]
  /** The table that the step fills, if it is a table's source. */
  feeds?: TableStep
}

export interface TableStep extends PlanStep {
  operation: OperationOf<'table'>
  /** What stands for the table in `rows`. */
  node: Node
  /** The steps that read the table. */
  readers: PlanStep[]
}

export interface SourceStep extends PlanStep {
  operation: OperationOf<'source'>
}

export interface PlanEdge {
  from: PlanStep
  to: PlanStep
  /** The name of the side output that the edge takes, or undefined for the main output. */
  side: string | undefined
  routing: Routing
  /** Whether the edge is the second input of a step that has two. */
  isRight: boolean
}

export interface Plan {
  /** The chains, each a list of the steps that one task runs, head first. A chain comes after all that send to it. */
  chains: PlanStep[][]
  /** The edges within a chain, which are function calls. */
  calls: PlanEdge[]
  /** The edges between chains, which go through rings. */
  exchanges: PlanEdge[]
}

/** Returns the label by which errors and warnings name a step. */
export function labelOf({ uid, name }: Pick<PlanStep, 'uid' | 'name'>): string {
  return `"${uid}" (${name})`
}

export function isSource(step: PlanStep): step is SourceStep {
  return step.operation.kind === 'source'
}

export function isTable(step: PlanStep): step is TableStep {
  return step.operation.kind === 'table'
}

export function sourcesOf(plan: Plan): SourceStep[] {
  return plan.chains.flat().filter(isSource)
}
