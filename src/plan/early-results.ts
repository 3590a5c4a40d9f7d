// Finds the steps that would take a window's early results for records of their own.
import { labelOf, type PlanEdge, type PlanStep } from './plan.js'

/**
 * Returns what is wrong with the early results that can reach a step, or undefined if nothing is. The text completes a
 * sentence whose subject is the step. `edges` are those of the step and of all before it.
 */
export function mistakeAboutEarlyResults(step: PlanStep, edges: PlanEdge[]): string | undefined {
  if (step.traits.earlyResults !== 'refuses') return undefined
  const reached = new Set([step])
  for (const receiver of reached) {
    for (const { from, side } of edges.filter(({ to }) => to === receiver)) {
      if (side !== undefined) continue
      if (from.operation.kind === 'window' && from.operation.earlyMs !== undefined)
        return `would count the early results of ${labelOf(from)} as well as the final ones. Put .filter((result) => result.final === true) right after that window.`
      if (from.traits.earlyResults === 'passes') reached.add(from)
    }
  }
  return undefined
}
