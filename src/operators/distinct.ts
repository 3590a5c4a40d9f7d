// Drops a record if one of its key has been passed on less than `within` before or after it.
//
// The times of the records that were passed on are at least `within` apart, so a bucket of that width holds at most one.
import type { OperationOf } from '../graph/graph.js'
import { DISTINCT_CLEANUPS, distinctStateName } from '../graph/state-names.js'
import { withEntry, withoutEntry, type SmallMap } from '../state/small-map.js'
import { showTime } from '../support/time.js'
import { timestampOf } from './late.js'
import type { Operator, OperatorContext } from './operator.js'
import { TimerService } from './timer-service.js'

export function distinctOperator(operation: OperationOf<'distinct'>, context: OperatorContext): Operator {
  const { withinMs, clock } = operation
  const store = context.newStore()
  const timerService = new TimerService(store, context)
  const passed = store.column<SmallMap<number>>(distinctStateName(operation))
  const bucketAt = (time: number): number => Math.floor(time / withinMs)
  const cleanups = timerService.addCleanups(DISTINCT_CLEANUPS, clock, withinMs, (time) =>
    passed.set(withoutEntry(passed.peek(), bucketAt(time))),
  )

  function isRepeat(time: number): boolean {
    const times = passed.peek()
    if (!times) return false
    for (let bucket = bucketAt(time) - 1; bucket <= bucketAt(time) + 1; bucket++)
      if (Math.abs((times.get(bucket) ?? Infinity) - time) < withinMs) return true
    return false
  }

  function warnIfForgotten(time: number): void {
    const { watermark } = timerService
    if (clock === 'processing' || time + withinMs > watermark) return
    context.warn(
      'late',
      `passes on late records that may be repeats: one with the timestamp ${showTime(time)} came at the watermark ${showTime(watermark)}, when its key had been forgotten. Raise within, or the source's maxDelay.`,
    )
  }

  return {
    ...timerService.parts,
    push(record) {
      try {
        const time = clock === 'event' ? timestampOf(context) : context.clock.now()
        if (isRepeat(time)) return
        warnIfForgotten(time)
        passed.set(withEntry(passed.peek(), bucketAt(time), time))
        cleanups.set(time)
        context.emit(record)
      } catch (error) {
        throw context.fail(error, { record })
      }
    },
  }
}
