// The input of a task that reads from channels. It takes a frame from each channel in turn, and aligns their barriers.
import type { ChannelReader } from '../../exchange/channel-reader.js'
import { Credit } from '../../exchange/credit.js'
import { FrameKind, PARTIAL_FOLLOWS, WATERMARK_FOLLOWS } from '../../exchange/frame.js'
import type { Emit, PartialResult } from '../../operators/operator.js'
import type { KeyedStore } from '../../state/keyed-store.js'
import type { ChainedOperator } from './chained-operator.js'
import type { TaskInput } from './task-input.js'
import { WatermarkValve } from './watermark-valve.js'

/** The channels of one exchange into a task, and the function that takes their records. */
export interface ExchangeInput {
  channels: ChannelReader[]
  push: Emit
}

export class ChannelInput implements TaskInput {
  records = 0
  bytes = 0
  activity = 0
  readonly wakeAt = Infinity
  /** The channels that are still open. A channel is removed when it has ended or stopped. */
  private readonly channels: { reader: ChannelReader; push: Emit }[]
  private readonly valve: WatermarkValve
  private readonly credit: Credit
  private current = 0
  /** Records left in the current channel's frame. */
  private unread = 0
  /** How many of the unread records may be handled before more state is prefetched. */
  private prefetched = 0
  /** When the last poll ended, if it left input waiting; otherwise undefined. */
  private behindSince: number | undefined = undefined

  /** Channels that have delivered the barrier. */
  private readonly pastBarrier = new Set<ChannelReader>()
  private firstBarrierAt = 0
  /** The channels from a table's source that have yet to say that it has loaded. Empty for any other step. */
  private readonly loading: Set<ChannelReader>
  /**
   * Whether watermarks are held until the barrier is passed. Without alignment, records from beyond the barrier may
   * come again, so their watermarks must stay out of the checkpoint.
   */
  private holdsTime = false
  /** The one object that is reused for every partial result. */
  private readonly partial: PartialResult = { accumulator: undefined, earliest: NaN, latest: NaN }

  /**
   * With `aligns`, a channel that is past the barrier is not read until all are. Without it, the channel's further
   * records are in the snapshot, and come again after a restore.
   */
  constructor(
    inputs: ExchangeInput[],
    private readonly head: ChainedOperator,
    private readonly aligns: boolean,
  ) {
    this.channels = inputs.flatMap(({ channels, push }) => channels.map((reader) => ({ reader, push })))
    this.valve = new WatermarkValve(
      inputs.map(({ channels }) => channels),
      head.onWatermark,
    )
    this.loading = new Set(head.operator.onLoaded ? this.channels.map(({ reader }) => reader) : [])
    this.credit = new Credit(this.channels.length)
  }

  get ended(): boolean {
    return this.channels.length === 0 && !this.holdsTime
  }

  get watermark(): number {
    return this.valve.watermark
  }

  get isExhausted(): boolean {
    return this.valve.watermark === Infinity
  }

  get isIdle(): boolean {
    return this.valve.isIdle
  }

  get atBarrier(): boolean {
    return this.pastBarrier.size === this.channels.length
  }

  get alignmentMs(): number {
    return this.pastBarrier.size > 0 ? performance.now() - this.firstBarrierAt : 0
  }

  passBarrier(): void {
    this.pastBarrier.clear()
    this.holdsTime = false
    this.updateTime()
  }

  /** Polls as `TaskInput.poll` does. With `isForced`, it pushes records even if the head has no capacity for them. */
  poll(limit: number, isForced = false): boolean {
    if (this.behindSince === undefined && !this.hasRecords()) return false
    const { pressure } = this.head.context
    const pendingWork = isForced ? undefined : this.head.operator.pendingWork
    const start = this.behindSince ?? performance.now()
    let handled = 0
    let more: boolean
    while ((more = this.hasRecords()) && !pressure.blocked) {
      const capacity = Math.min(limit - handled, pendingWork?.capacity ?? limit)
      if (capacity <= 0) break
      handled += this.deliver(capacity)
    }
    more ||= pressure.blocked
    const end = performance.now()
    // A forced record is only put aside, which says nothing of the head's speed.
    if (!isForced) this.credit.measure(handled, end - start)
    this.behindSince = more ? end : undefined
    this.records += handled
    this.activity += handled
    return more
  }

  private hasRecords(): boolean {
    const { channels } = this
    for (let tries = channels.length; this.unread === 0 && tries > 0; tries--) {
      this.current = (this.current + 1) % channels.length
      const { reader } = channels[this.current]!
      if (this.aligns && this.pastBarrier.has(reader)) continue
      if (this.receive(reader)) tries = channels.length + 1
    }
    return this.unread > 0
  }

  /** Takes a channel's next frame, if any. Returns true for a control frame, behind which there may be more. */
  private receive(reader: ChannelReader): boolean {
    const kind = reader.receive()
    if (kind === undefined) return false
    if (kind === FrameKind.Records) {
      this.unread = reader.records
      this.bytes += reader.size
      return false
    }
    if (kind === FrameKind.End || kind === FrameKind.Stop) {
      this.pastBarrier.delete(reader)
      this.channels.splice(this.current--, 1)
    }
    this.release(reader)
    const hasLoaded = kind === FrameKind.Loaded || kind === FrameKind.End
    if (hasLoaded && this.loading.delete(reader) && this.loading.size === 0) this.head.operator.onLoaded!()
    if (kind === FrameKind.Barrier) {
      if (this.pastBarrier.size === 0) this.firstBarrierAt = performance.now()
      this.pastBarrier.add(reader)
      this.holdsTime = !this.aligns
    }
    return true
  }

  private release(reader: ChannelReader): void {
    this.head.context.recordTime.readAt = reader.readAt
    if (reader.release(this.credit.records)) this.updateTime()
  }

  private updateTime(): void {
    const { valve } = this
    const { isIdle } = valve
    if (!this.holdsTime && valve.update()) this.activity++
    if (valve.isIdle !== isIdle) this.head.operator.onIdle?.(valve.isIdle)
  }

  private deliver(limit: number): number {
    const { reader, push } = this.channels[this.current]!
    const { store } = this.head.operator
    const { unread } = this
    this.prefetched ||= store?.prefetch(reader.input.view, reader.hashesOfLast(unread), unread) ?? unread
    const count = Math.min(limit, this.prefetched)
    this.head.context.recordTime.readAt = reader.readAt
    let handled: number
    if (reader.isTimed) handled = this.pushTimed(reader, push, count, store)
    else {
      this.head.context.recordTime.timestamp = NaN
      handled = store ? this.pushKeyed(reader, push, count, store) : this.push(reader, push, count)
    }
    this.unread -= handled
    this.prefetched -= handled
    if (this.unread === 0) this.release(reader)
    return handled
  }

  private push({ input, decoder }: ChannelReader, push: Emit, count: number): number {
    const { pressure } = this.head.context
    let handled = 0
    for (; handled < count && !pressure.blocked; handled++) push(decoder.read(input, undefined))
    return handled
  }

  private pushKeyed({ input, decoder }: ChannelReader, push: Emit, count: number, store: KeyedStore): number {
    const { pressure } = this.head.context
    const { table } = store
    let handled = 0
    for (; handled < count && !pressure.blocked; handled++) {
      const slot = table.find(input)
      store.withKey(slot, push, decoder.read(input, table.keys[slot]))
    }
    return handled
  }

  /** Pushes timestamped records and returns how many. Stops at a watermark, which may give the head other work first. */
  private pushTimed(reader: ChannelReader, push: Emit, count: number, store: KeyedStore | undefined): number {
    const { pressure, recordTime } = this.head.context
    const { input, decoder } = reader
    let handled = 0
    for (; handled < count && !pressure.blocked; handled++) {
      const timestamp = reader.readTime()
      if (timestamp === WATERMARK_FOLLOWS) {
        reader.watermark = reader.readTime()
        this.updateTime()
        break
      }
      if (timestamp === PARTIAL_FOLLOWS) {
        this.pushPartial(reader, store!)
        continue
      }
      recordTime.timestamp = timestamp
      if (store) {
        const slot = store.table.find(input)
        store.withKey(slot, push, decoder.read(input, store.table.keys[slot]))
      } else push(decoder.read(input, undefined))
    }
    return handled
  }

  private pushPartial(reader: ChannelReader, store: KeyedStore): void {
    const { partial } = this
    partial.latest = reader.readTime()
    partial.earliest = reader.readTime()
    const slot = store.table.find(reader.input)
    partial.accumulator = reader.decoder.read(reader.input, undefined)
    store.withKey(slot, this.head.operator.pushPartial!, partial)
  }
}
