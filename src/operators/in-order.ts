// Holds each record until the watermark has passed it, and so passes a key's records on in order of time.
import type { OperationOf } from '../graph/graph.js'
import { WAITING } from '../graph/state-names.js'
import { HeldRecords } from './held-records.js'
import { handleLate, timestampOf } from './late.js'
import type { Operator, OperatorContext } from './operator.js'
import { TimerService } from './timer-service.js'

export function inOrderOperator({ late }: OperationOf<'inOrder'>, context: OperatorContext): Operator {
  const timerService = new TimerService(context.newStore(), context)
  const held = HeldRecords.untilWatermark(WAITING, timerService, 0, context.recordTime, context.emit)
  return {
    ...timerService.parts,
    push(record) {
      try {
        const timestamp = timestampOf(context)
        if (timestamp < timerService.watermark) handleLate(context, record, timerService.watermark, late)
        else held.add(timestamp, record)
      } catch (error) {
        throw context.fail(error, { record })
      }
    },
  }
}
