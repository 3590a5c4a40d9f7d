// Which exchanges may carry partial results of a window in place of its records.
import type { OperationOf } from '../model/graph.js'
import type { Settings } from '../model/settings.js'
import type { Link, Plan } from './plan.js'

/** These may emit an object that is part of their state, and change it with the next record. */
const KEEP_WHAT_THEY_EMIT = ['keyedProcess', 'connect', 'reduce']

/** Gives the window, if so. */
export function combinableWindow(
  link: Link,
  plan: Plan,
  settings: Settings,
): OperationOf<'window'> | undefined {
  const { operation } = link.to
  const { combining, bufferTimeout } = settings
  if (operation.kind !== 'window' || operation.windows.clock !== 'event') return undefined
  // Partial results leave when frames do.
  if (!combining || bufferTimeout === 'off' || bufferTimeout === 0) return undefined
  // With a second input, the window's watermark can be ahead of this one's, and a partial result would be late in part.
  if (plan.exchanges.some((other) => other !== link && other.to === link.to)) return undefined

  const { aggregation } = operation
  // Only with a merge has the user said how two results join.
  const canMerge =
    aggregation.kind === 'aggregate'
      ? aggregation.aggregate.merge !== undefined
      : ['count', 'sum'].includes(aggregation.kind)
  return canMerge ? operation : undefined
}

/**
 * An accumulator that is an object may keep parts of a record, and change them. Behind the exchange the record is its
 * own copy; before it, that is safe only if no other step has the record.
 */
export function mayCombineObjects({ from }: Link, plan: Plan, { strictTypes }: Settings): boolean {
  const chain = plan.chains.find((chain) => chain.includes(from))!
  const links = [...plan.calls, ...plan.exchanges].filter((link) => chain.includes(link.from))
  return (
    !strictTypes &&
    new Set(links.map((link) => link.from)).size === links.length &&
    !KEEP_WHAT_THEY_EMIT.includes(chain[0]!.operation.kind)
  )
}
