// Which exchanges may carry partial results of a window in place of its records.
import type { Settings } from '../config/settings.js'
import type { OperationOf } from '../graph/graph.js'
import type { Plan, PlanEdge } from './plan.js'

/** Returns the window that an edge leads to, if the edge may carry its partial results; otherwise undefined. */
export function combinableWindow(
  edge: PlanEdge,
  plan: Plan,
  settings: Settings,
): OperationOf<'window'> | undefined {
  const { operation } = edge.to
  const { combining, bufferTimeout } = settings
  if (operation.kind !== 'window' || operation.windows.clock !== 'event') return undefined
  // Partial results are flushed with the frames, so they need a buffer timeout.
  if (!combining || bufferTimeout === 'off' || bufferTimeout === 0) return undefined
  // With a second input, the window's watermark can be ahead of this edge's, and a partial result would be partly late.
  if (plan.exchanges.some((other) => other !== edge && other.to === edge.to)) return undefined

  const { aggregation } = operation
  // Only with a merge has the user said how two results join.
  const canMerge =
    aggregation.kind === 'aggregate'
      ? aggregation.aggregate.merge !== undefined
      : ['count', 'sum', 'min', 'max', 'top'].includes(aggregation.kind)
  return canMerge ? operation : undefined
}
