// Creates the operator for a step from the step's description.
import type { Operation } from '../graph/graph.js'
import type { Windowing } from '../graph/windows.js'
import { distinctOperator } from './distinct.js'
import { EventTimeOperator } from './event-time.js'
import { inOrderOperator } from './in-order.js'
import { joinOperator } from './join.js'
import { keyedProcessOperator } from './keyed-process.js'
import { MapAsyncOperator } from './map-async.js'
import type { Operator, OperatorContext } from './operator.js'
import { processOperator } from './process.js'
import { reduceOperator } from './reduce.js'
import { SinkOperator } from './sink.js'
import { filterOperator, flatMapOperator, mapOperator } from './stateless.js'
import { broadcastLookupOperator, keyedLookupOperator } from './tables/lookup.js'
import { BroadcastTable, PlainTable } from './tables/plain-table.js'
import { VersionedLookup } from './tables/versioned-lookup.js'
import { VersionedTable } from './tables/versioned-table.js'
import { AlignedWindow } from './windows/aligned.js'
import { CountWindow } from './windows/count.js'
import { SessionWindow } from './windows/session.js'

export function createOperator(operation: Operation, context: OperatorContext): Operator {
  switch (operation.kind) {
    case 'source':
      // The task drives a source's readers, and what they emit passes straight on.
      return { push: context.emit }
    case 'map':
      return mapOperator(operation, context)
    case 'filter':
      return filterOperator(operation, context)
    case 'flatMap':
      return flatMapOperator(operation, context)
    case 'mapAsync':
      return new MapAsyncOperator(operation, context)
    case 'process':
      return processOperator(operation, context)
    case 'keyedProcess':
    case 'connect':
      return keyedProcessOperator(operation, context)
    case 'window':
      return windowOperator(operation, context)
    case 'intervalJoin':
    case 'leftJoin':
    case 'outerJoin':
      return joinOperator(operation, context)
    case 'distinct':
      return distinctOperator(operation, context)
    case 'inOrder':
      return inOrderOperator(operation, context)
    case 'eventTime':
      return new EventTimeOperator(operation, context)
    case 'table':
      if (operation.keepMs !== undefined) return new VersionedTable(operation, context)
      return new (operation.isBroadcast ? BroadcastTable : PlainTable)(operation, context)
    case 'lookup':
      if (operation.table.keepMs !== undefined) return new VersionedLookup(context)
      return operation.table.isBroadcast
        ? broadcastLookupOperator(operation, context)
        : keyedLookupOperator(context)
    case 'reduce':
      return reduceOperator(operation.fn, context)
    case 'sink':
      return new SinkOperator(operation.sink, context)
  }
}

function windowOperator(windowing: Windowing, context: OperatorContext): Operator {
  const { windows } = windowing
  if (windows.kind === 'countWindow') return new CountWindow({ ...windowing, windows }, context).operator
  if (windows.kind === 'session') return new SessionWindow({ ...windowing, windows }, context).operator
  return new AlignedWindow({ ...windowing, windows }, context).operator
}
