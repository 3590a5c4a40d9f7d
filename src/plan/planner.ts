// Makes the plan of a graph, and checks it.
import type { Settings } from '../config/settings.js'
import {
  isTimeOrigin,
  timeOriginsOf,
  type Edge,
  type Graph,
  type Node,
  type Operation,
} from '../graph/graph.js'
import { traitsOf } from '../graph/step-kinds.js'
import { show, StreamrunError, UsageError } from '../support/errors.js'
import { mistakeAboutEarlyResults } from './early-results.js'
import { mistakeAboutTime } from './event-time.js'
import {
  isSource,
  isTable,
  labelOf,
  type Plan,
  type PlanEdge,
  type PlanStep,
  type TableStep,
} from './plan.js'
import { copiesOf, isBroadcast, mistakeAboutTables } from './tables.js'

type PlanSettings = Pick<Settings, 'parallelism' | 'setParallelism' | 'chaining'> &
  Partial<Pick<Settings, 'threads'>>

export function planGraph(graph: Graph, settings: PlanSettings): Plan {
  const steps = stepsOf(graph, settings)
  checkSteps([...steps.values()], settings)
  const plan: Plan = { chains: [], calls: [], exchanges: [] }
  for (const [node, step] of steps) {
    const edges = node.inputs.map((edge) => edgeOf(edge, steps.get(edge.from)!, step))
    step.upstream = [...new Set(edges.flatMap(({ from }) => [...from.upstream, from]))]
    step.sources = [...step.upstream, step].filter(isSource)
    step.timeOrigins = isTimeOrigin(node)
      ? [step]
      : timeOriginsOf(node.inputs).map((origin) => steps.get(origin)!)
    const [only] = edges
    const mayChain = settings.chaining && !step.traits.mustHeadChain
    if (mayChain && edges.length === 1 && only?.routing.kind === 'forward') {
      plan.calls.push(only)
      plan.chains.find((chain) => chain.includes(only.from))!.push(step)
    } else {
      plan.exchanges.push(...edges)
      plan.chains.push([step])
    }
    const mistake =
      mistakeAboutTables(step) ??
      mistakeAboutTime(step) ??
      mistakeAboutEarlyResults(step, [...plan.calls, ...plan.exchanges])
    if (mistake) throw new StreamrunError(`Step ${labelOf(step)} ${mistake}`)
  }
  return plan
}

function stepsOf(graph: Graph, settings: PlanSettings): Map<Node, PlanStep> {
  const chosen = new Map(Object.entries(settings.setParallelism))
  const uids = uidsOf(graph)
  const steps = new Map<Node, PlanStep>()
  for (const node of graph) {
    const { operation, name, parallelism } = node
    const uid = uids.get(node)!
    const traits = traitsOf(operation)
    const tables = [...new Set(node.tables)].map((table) => steps.get(table) as TableStep)
    const keyedTable = tables.find((table) => !isBroadcast(table))
    const step: PlanStep = {
      uid,
      hasDefaultUid: node.uid === undefined,
      name: name ?? traits.defaultName,
      operation,
      traits,
      parallelism: chosen.get(uid) ?? parallelism ?? keyedTable?.parallelism ?? settings.parallelism,
      upstream: [],
      sources: [],
      timeOrigins: [],
      tables,
    }
    steps.set(node, step)
    for (const { readers } of tables) readers.push(step)
    if (!isTable(step)) continue
    Object.assign(step, { node, readers: [] })
    Object.assign(steps.get(node.inputs[0]!.from)!, { feeds: step, hasDefaultUid: false })
  }
  for (const step of steps.values())
    if (isTable(step) && isBroadcast(step)) step.parallelism = copiesOf(step, settings)
  return steps
}

/** Gives each step its uid. A table's source is named after the table, and takes no number from the other sources. */
function uidsOf(graph: Graph): Map<Node, string> {
  const taken = new Set(graph.map((node) => node.uid))
  // A step is numbered within its kind, so that adding a map does not rename the steps that hold state. A number that
  // the job has taken is skipped, so that writing one step's default uid down leaves the others' as they were.
  const nextUid = ({ kind }: Operation): string => {
    let number = 1
    while (taken.has(`${kind}-${number}`)) number++
    taken.add(`${kind}-${number}`)
    return `${kind}-${number}`
  }
  const uids = new Map<Node, string>()
  for (const table of graph.filter(({ operation }) => operation.kind === 'table')) {
    const uid = table.uid ?? nextUid(table.operation)
    uids.set(table, uid).set(table.inputs[0]!.from, `${uid}.source`)
  }
  for (const node of graph) if (!uids.has(node)) uids.set(node, node.uid ?? nextUid(node.operation))
  return uids
}

function edgeOf({ side, routing, isRight = false }: Edge, from: PlanStep, to: PlanStep): PlanEdge {
  const mustSpread = routing.kind === 'forward' && from.parallelism !== to.parallelism
  return { from, to, side, routing: mustSpread ? { kind: 'rebalance' } : routing, isRight }
}

function checkSteps(steps: PlanStep[], settings: PlanSettings): void {
  if (steps.length === 0)
    throw new StreamrunError('The job has no steps. Begin with flow.read(source) in build.')
  const uids = steps.map((step) => step.uid)
  const repeated = uids.find((uid, i) => uids.indexOf(uid) < i)
  if (repeated !== undefined) {
    throw new StreamrunError(`Two steps have the uid ${show(repeated)}. Give each a uid of its own.`)
  }
  checkSetParallelism(settings.setParallelism, uids)
}

export function checkSetParallelism(chosen: Settings['setParallelism'], uids: string[]): void {
  const unknown = Object.keys(chosen).find((uid) => !uids.includes(uid))
  if (unknown !== undefined) {
    throw new UsageError(
      `--set-parallelism names ${show(unknown)}, but the job's uids are ${uids.join(', ')}.`,
    )
  }
}
