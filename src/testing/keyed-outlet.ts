// A keyBy in a test: takes each record to the subtask that owns its key, some of them by way of a combiner.
import { KeyEncoder, subtaskOf } from '../codec/key.js'
import type { Combiner } from '../operators/windows/combiner.js'
import type { Plan, PlanEdge } from '../plan/plan.js'
import type { ChainedOperator, TaskScope } from '../worker/task/chained-operator.js'
import { combinerFor, keyLabelOf } from '../worker/task/combining.js'
import type { Outlet } from '../worker/task/outputs.js'
import { guarded } from './guarded.js'
import type { Pass } from './pass.js'

/** What the network provides for one subtask's end of an edge. */
interface Ends {
  consumers: ChainedOperator[]
  /** Takes a value through the serializer, and fails in the sender's name. */
  cross: (value: unknown) => unknown
  deliver: (consumer: ChainedOperator, record: unknown) => void
  emitWatermark: (watermark: number) => void
}

export class KeyedOutlet implements Outlet {
  readonly side: string | undefined
  private readonly encoder = new KeyEncoder()
  private readonly combiner: Combiner | undefined
  /** The key of the record in hand. */
  private key: unknown

  constructor(
    private readonly edge: PlanEdge,
    private readonly keyOf: (record: unknown) => unknown,
    plan: Plan,
    private readonly scope: TaskScope,
    private readonly pass: Pass,
    private readonly ends: Ends,
  ) {
    this.side = edge.side
    this.combiner = combinerFor(edge, plan, scope, {
      keyOf: () => this.key,
      send: (record) => this.send(record),
      sendPartial: (key, accumulator, latest) => {
        const partial = { accumulator: ends.cross(accumulator), earliest: scope.recordTime.timestamp, latest }
        this.atOwnerOf(key, ({ operator }) => operator.pushPartial!(partial))
      },
      emitWatermark: ends.emitWatermark,
    })
  }

  readonly emit = (record: unknown): void => {
    const { edge, encoder, combiner } = this
    const fail = (thrown: unknown): Error => this.scope.runtime.fail(thrown, keyLabelOf(edge))
    guarded(fail, () => encoder.encode((this.key = this.keyOf(record))))
    if (combiner && this.pass.combinesNext(edge.to.uid, encoder.hash)) {
      // In a run, any record may have to cross as it is.
      this.ends.cross(record)
      combiner.push(record)
      // The window must know of the change now, to give its early result in time.
      if (edge.to.operation.kind === 'window' && edge.to.operation.earlyMs !== undefined) this.flush()
    } else {
      this.flush()
      this.send(record)
    }
  }

  /** In a run the watermark waits behind what is held. A test must see its effects at once, so here it never waits. */
  readonly emitWatermark = (watermark: number): void => {
    if (this.combiner?.isNeededAt(watermark)) this.flush()
    this.combiner?.onWatermark(watermark)
    this.ends.emitWatermark(watermark)
  }

  flush(): void {
    this.combiner?.flush()
  }

  private send(record: unknown): void {
    this.atOwnerOf(this.key, (consumer) => this.ends.deliver(consumer, record))
  }

  private atOwnerOf(key: unknown, push: (consumer: ChainedOperator) => void): void {
    const { encoder } = this
    const { consumers } = this.ends
    encoder.encode(key)
    const isForAll = this.edge.routing.kind === 'broadcast'
    for (const consumer of isForAll ? consumers : [consumers[subtaskOf(encoder.hash, consumers.length)]!]) {
      const { store } = consumer.operator
      if (!store) return push(consumer)
      const slot = store.table.slotOf(encoder.hash, new DataView(encoder.words.buffer), 0, encoder.length)
      store.withKey(slot, push, consumer)
    }
  }
}
