// From a step's description to its operator.
import type { Operation } from '../model/graph.js'
import type { Host, Operator } from './operator.js'
import { keyedProcessOperator, processOperator } from './process.js'
import { reduceOperator } from './reduce.js'
import { SinkOperator } from './sink.js'
import { filterOperator, flatMapOperator, mapOperator } from './stateless.js'

export function createOperator(operation: Operation, host: Host): Operator {
  switch (operation.kind) {
    case 'source':
      // Its readers are driven by the task, and what they emit passes straight on.
      return { push: host.emit }
    case 'map':
      return mapOperator(operation.fn, host)
    case 'filter':
      return filterOperator(operation.fn, host)
    case 'flatMap':
      return flatMapOperator(operation.fn, host)
    case 'process':
      return processOperator(operation.handlers, host)
    case 'keyedProcess':
      return keyedProcessOperator(operation.handlers, operation.states, host)
    case 'reduce':
      return reduceOperator(operation.fn, host)
    case 'sink':
      return new SinkOperator(operation.sink, host)
  }
}
