// Pairs each record with the latest row of a table. Neither operator has state of its own.
import type { Key } from '../../contracts/handlers.js'
import type { OperationOf } from '../../graph/graph.js'
import { assertSync, type Operator, type OperatorContext } from '../operator.js'
import type { BroadcastTable, PlainTable } from './plain-table.js'

/** Makes a lookup that is sent its records by key. Its store is the table's, so the task finds each key's row. */
export function keyedLookupOperator(context: OperatorContext): Operator {
  const { emit } = context
  let table: PlainTable | undefined
  const found = (): PlainTable => (table ??= context.tableOf() as PlainTable)
  return {
    get store() {
      return found().store
    },
    open: () => found().store.shareWith(context.pressure),
    push(left) {
      const right = table!.row
      if (right === undefined) table!.noteMiss(table!.store.key, context)
      emit({ left, right })
    },
  }
}

export function broadcastLookupOperator(
  { keyOf }: OperationOf<'lookup'>,
  context: OperatorContext,
): Operator {
  const { emit } = context
  let table: BroadcastTable
  return {
    open: () => void (table = context.tableOf() as BroadcastTable),
    push(left) {
      let right: unknown
      try {
        const key = assertSync(keyOf(left), "lookup's key") as Key
        right = table.rows.get(key)
        if (right === undefined) table.noteMiss(key, context)
      } catch (error) {
        throw context.fail(error, { record: left })
      }
      emit({ left, right })
    },
  }
}
