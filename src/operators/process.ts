// process, with and without a key.
import { show, StreamrunError } from '../model/errors.js'
import type { AnyKeyedContext, ProcessHandlers } from '../model/graph.js'
import type { Context, States, Subtask } from '../model/handlers.js'
import { createHandle } from '../state/handles.js'
import { KeyedStore } from '../state/keyed-store.js'
import { settled, type Emit, type Host, type Operator } from './operator.js'

export function processOperator(handlers: ProcessHandlers, host: Host): Operator {
  return callingHandlers(handlers, new CallContext(host), host)
}

export function keyedProcessOperator(
  handlers: ProcessHandlers<AnyKeyedContext>,
  states: States,
  host: Host,
): Operator {
  const store = new KeyedStore()
  return { store, ...callingHandlers(handlers, new KeyedCallContext(host, store, states), host) }
}

function callingHandlers<C>(
  handlers: ProcessHandlers<C>,
  context: NoInfer<C> & CallContext,
  host: Host,
): Operator {
  return {
    open: () => handlers.open?.(host.subtask),
    push(record) {
      try {
        context.inCall = true
        settled(handlers.onRecord(record, context), 'process')
        context.inCall = false
      } catch (error) {
        throw host.fail(error)
      }
    },
    finish: () => handlers.close?.(),
  }
}

class CallContext implements Context<unknown> {
  inCall = false
  readonly subtask: Subtask
  readonly emit: Emit
  readonly emitTo: Context<unknown>['emitTo']

  constructor(host: Host) {
    const { emit, emitTo } = host
    this.subtask = host.subtask
    // From a timer or a promise, a record could come after the end of the stream, and be lost.
    const outsideCall = (record: unknown): Error =>
      host.fail(
        new StreamrunError(
          `${show(record)} was emitted after onRecord had returned. Emit during the call; asynchronous work belongs in mapAsync.`,
        ),
      )
    this.emit = (record) => {
      if (!this.inCall) throw outsideCall(record)
      emit(record)
    }
    this.emitTo = (output, record) => {
      if (!this.inCall) throw outsideCall(record)
      emitTo(output, record)
    }
  }
}

class KeyedCallContext extends CallContext implements AnyKeyedContext {
  readonly state: Record<string, unknown>

  constructor(
    host: Host,
    private readonly store: KeyedStore,
    states: States,
  ) {
    super(host)
    this.state = Object.fromEntries(
      Object.entries(states).map(([name, declared]) => [name, createHandle(declared, store.addColumn(name))]),
    )
  }

  get key(): unknown {
    return this.store.table.keys[this.store.slot]
  }
}
