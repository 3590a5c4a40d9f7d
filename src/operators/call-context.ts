// Provides the context that a user's `process` functions are given, and wraps the calls to those functions.
import type { Context, Subtask } from '../contracts/handlers.js'
import { show, StreamrunError } from '../support/errors.js'
import { isTime, notATime } from '../support/time.js'
import type { OnError } from './failed-records.js'
import { LoopIndexes } from './loop-indexes.js'
import { assertSync, type Emit, type OperatorContext } from './operator.js'
import type { BroadcastTable } from './tables/plain-table.js'

export class CallContext implements Context<unknown> {
  /** Whether one of the user's functions is running. Only then may it emit. */
  inCall = false
  readonly subtask: Subtask
  readonly emit: Context<unknown>['emit']
  readonly emitTo: Context<unknown>['emitTo']
  readonly rows = <K, V>(table: unknown): ReadonlyMap<K, V> =>
    // Undefined would stand for the step's first table.
    (this.context.tableOf(table ?? null) as BroadcastTable).rows as ReadonlyMap<
      unknown,
      unknown
    > as ReadonlyMap<K, V>

  constructor(
    private readonly context: OperatorContext,
    private readonly input: { readonly watermark: number },
  ) {
    const { emit, emitTo } = context
    this.subtask = context.subtask
    // From a timeout or a promise, a record could come after the end of the stream, and be lost.
    const outsideCall = (record: unknown): Error =>
      context.fail(
        new StreamrunError(
          `${show(record)} was emitted after onRecord had returned. Emit during the call; asynchronous work belongs in mapAsync.`,
        ),
      )
    const indexes = new LoopIndexes()
    // A third argument means that a collection's `forEach` is calling, so the second is an index or a key.
    this.emit = (record, timestamp, collection?: unknown) => {
      if (!this.inCall) throw outsideCall(record)
      if (timestamp === undefined || collection !== undefined || indexes.isIndex(timestamp, this.emit))
        emit(record)
      else emitAt(context, record, timestamp)
    }
    this.emitTo = (output, record) => {
      if (!this.inCall) throw outsideCall(record)
      emitTo(output, record)
    }
  }

  get timestamp(): number | undefined {
    const { timestamp } = this.context.recordTime
    return this.context.isTimed && !Number.isNaN(timestamp) ? timestamp : undefined
  }

  get watermark(): number {
    return this.input.watermark
  }
}

/**
 * Wraps `invoke`, which calls one of the user's functions. The function may emit through `call` only while it runs, and
 * what it throws goes to `onError`. The job fails if it returns a promise.
 */
export function calling(call: CallContext, onError: OnError, invoke: (argument: unknown) => unknown): Emit {
  return (argument) => {
    try {
      call.inCall = true
      assertSync(invoke(argument), 'process')
      call.inCall = false
    } catch (error) {
      call.inCall = false
      onError(error, argument)
    }
  }
}

function emitAt({ recordTime, emit, isTimed }: OperatorContext, record: unknown, timestamp: unknown): void {
  if (!isTime(timestamp)) throw notATime('The timestamp that was given to emit', timestamp)
  if (!isTimed) {
    throw new StreamrunError(
      'emit was given a timestamp, but this stream has no event time. Give flow.read a timestamp function.',
    )
  }
  const own = recordTime.timestamp
  recordTime.timestamp = timestamp
  emit(record)
  recordTime.timestamp = own
}
