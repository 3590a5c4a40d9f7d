// A plan as plain data: what `streamrun plan` prints, and what the threads compare.
import type { Settings } from '../config/settings.js'
import type { Routing } from '../graph/graph.js'
import { channelCount } from './placement.js'
import type { Plan, PlanEdge } from './plan.js'
import { unsavedBroadcasts } from './review.js'

export interface SummaryEdge {
  from: string
  to: string
  side?: string
}

export interface PlanSummary {
  threads: number
  chains: { parallelism: number; steps: { uid: string; name: string; kind: string }[] }[]
  calls: SummaryEdge[]
  exchanges: (SummaryEdge & { routing: Routing['kind']; channels: number })[]
  /** An edge from each table to each step that reads it. No records pass along these. */
  tableReads: SummaryEdge[]
  /** What is allowed in the plan, but may not be meant. */
  notes: string[]
}

export function summaryOf(plan: Plan, threads: number): PlanSummary {
  return {
    threads,
    chains: plan.chains.map((chain) => ({
      parallelism: chain[0]!.parallelism,
      steps: chain.map(({ uid, name, operation }) => ({ uid, name, kind: operation.kind })),
    })),
    calls: plan.calls.map(ends),
    exchanges: plan.exchanges.map((edge) => ({
      ...ends(edge),
      routing: edge.routing.kind,
      channels: channelCount(edge),
    })),
    tableReads: plan.chains
      .flat()
      .flatMap(({ uid, tables }) => tables.map((table) => ({ from: table.uid, to: uid }))),
    notes: unsavedBroadcasts(plan),
  }
}

/** Returns the uids of a step and of all steps that its records can reach. */
export function downstreamOf(uid: string, { calls, exchanges }: PlanSummary): Set<string> {
  const found = new Set([uid])
  for (const step of found)
    for (const { from, to } of [...calls, ...exchanges]) if (from === step) found.add(to)
  return found
}

/** Returns the steps that a rescale to a new parallelism has left at another, though it did not name them. */
export function leftUnchanged(
  { chains, exchanges }: PlanSummary,
  { parallelism: wanted, setParallelism = {} }: Partial<Pick<Settings, 'parallelism' | 'setParallelism'>>,
): { uid: string; parallelism: number }[] {
  // A table's source has one subtask, and a broadcast table one for each thread, whatever the job's parallelism.
  const tables = chains.flatMap(({ steps }) =>
    steps.filter(({ kind }) => kind === 'table').map(({ uid }) => uid),
  )
  const followsNoFlag = new Set(
    exchanges
      .filter(({ to }) => tables.includes(to))
      .flatMap(({ from, to, routing }) => (routing === 'broadcast' ? [from, to] : from)),
  )
  return chains
    .filter(({ parallelism }) => wanted !== undefined && parallelism !== wanted)
    .flatMap(({ parallelism, steps }) => steps.map(({ uid }) => ({ uid, parallelism })))
    .filter(({ uid }) => !followsNoFlag.has(uid))
    .filter(({ uid }) => !Object.hasOwn(setParallelism, uid))
}

function ends({ from, to, side }: PlanEdge): SummaryEdge {
  return { from: from.uid, to: to.uid, side }
}
