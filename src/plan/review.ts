// What is allowed in a plan, but worth a warning.
import { keyedStatesOf } from './keyed-states.js'
import { isTable, labelOf, type Plan } from './plan.js'

/** Returns a warning if the job computes results and writes none; otherwise undefined. */
export function lostResults(plan: Plan): string | undefined {
  const steps = plan.chains.flat()
  const edges = [...plan.calls, ...plan.exchanges]
  const ends = steps.filter((step) => !isTable(step) && !edges.some(({ from }) => from === step))
  if (ends.length === 0 || ends.some(({ traits }) => traits.mayEndStream)) return undefined
  return `The job has no sink, so what comes out of step ${labelOf(ends.at(-1)!)} is dropped. End it with .write(printSink()), or with discardSink() if that is meant.`
}

/** Returns a note for each step that is sent every record of a stream, but has no state to keep any in. */
export function unsavedBroadcasts({ exchanges }: Plan): string[] {
  const receivers = exchanges.filter(({ routing }) => routing.kind === 'broadcast').map(({ to }) => to)
  return [...new Set(receivers)]
    .filter(({ operation }) => operation.kind !== 'table' && operation.kind !== 'sink')
    .map(
      (step) =>
        `Step ${labelOf(step)} gets records by broadcast(), but has no state, so what it remembers of them is gone after a restart. For rules or settings, use flow.table with broadcast: true, and reading().`,
    )
}

/** The labels of the steps that save something under a uid which the job did not choose. */
export function withoutUid(plan: Plan): string[] {
  const stateful = new Set(keyedStatesOf(plan).map(({ step }) => step))
  return plan.chains
    .flat()
    .filter(
      (step) => stateful.has(step) || step.traits.saves === 'positions' || step.traits.saves === 'calls',
    )
    .filter((step) => step.hasDefaultUid)
    .map(labelOf)
}
