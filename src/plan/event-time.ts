// Which steps have event time, and which need it.
import { watermarkStrategyAt } from '../graph/graph.js'
import { labelOf, type PlanStep } from './plan.js'

/** Whether some of the step's records have event time. */
export function isTimed({ timeOrigins }: PlanStep): boolean {
  return timeOrigins.some(assignsTimestamps)
}

export function assignsTimestamps(step: PlanStep): boolean {
  return watermarkStrategyAt(step) !== undefined
}

/**
 * Returns what is wrong with a step's use of time, or undefined if nothing is. The text completes a sentence whose
 * subject is the step.
 */
export function mistakeAboutTime({ operation, traits, timeOrigins }: PlanStep): string | undefined {
  if (operation.kind === 'window' && operation.windows.mistake) return operation.windows.mistake
  const need = traits.needsEventTime
  const untimed = timeOrigins.find((origin) => !assignsTimestamps(origin))
  if (!need || !untimed) return undefined
  const alternative = need.alternative ? `, or ${need.alternative}` : ''
  return `needs event time for ${need.purpose}, but the source ${labelOf(untimed)} has none. Give flow.read a second argument, such as { timestamp: (record) => record.time }${alternative}.`
}
