// Feeds a chain from its input channels, a frame from each in turn, and aligns their barriers.
import type { Backpressure } from '../exchange/backpressure.js'
import type { ChannelReader } from '../exchange/channel-reader.js'
import { FrameKind } from '../exchange/frame.js'
import { Grant } from '../exchange/grant.js'
import type { Operator } from '../operators/operator.js'
import type { KeyedStore } from '../state/keyed-store.js'
import type { Feed } from './feed.js'

export class ChannelFeed implements Feed {
  records = 0
  readonly wakeAt = Infinity
  private readonly grant: Grant
  private current = 0
  /** Records left in the current channel's frame. */
  private unread = 0
  /** When the last pump ended, if it left input waiting. */
  private behindSince: number | undefined = undefined

  /** Channels that have delivered the barrier. */
  private readonly pastBarrier = new Set<ChannelReader>()

  /**
   * A channel leaves `channels` when it ends. With `aligns`, one that is past the barrier is not read until all are;
   * without, its further records are in the snapshot and come again after a restore.
   */
  constructor(
    private readonly channels: ChannelReader[],
    private readonly head: Operator,
    private readonly pressure: Backpressure,
    private readonly aligns: boolean,
  ) {
    this.grant = new Grant(channels.length)
  }

  get ended(): boolean {
    return this.channels.length === 0
  }

  get atBarrier(): boolean {
    return this.pastBarrier.size === this.channels.length
  }

  passBarrier(): void {
    this.pastBarrier.clear()
  }

  pump(limit: number): boolean {
    if (this.behindSince === undefined && !this.hasRecords()) return false
    const start = this.behindSince ?? performance.now()
    let handled = 0
    while (handled < limit && !this.pressure.blocked && this.hasRecords())
      handled += this.deliver(limit - handled)
    const more = handled === limit || this.pressure.blocked
    const end = performance.now()
    this.grant.measure(handled, end - start)
    this.behindSince = more ? end : undefined
    this.records += handled
    return more
  }

  private hasRecords(): boolean {
    const { channels } = this
    for (let tries = channels.length; this.unread === 0 && tries > 0; tries--) {
      this.current = (this.current + 1) % channels.length
      const channel = channels[this.current]!
      if (this.aligns && this.pastBarrier.has(channel)) continue
      if (this.receive(channel)) tries = channels.length + 1
    }
    return this.unread > 0
  }

  /** Says whether it was a control frame, behind which there may be more. */
  private receive(channel: ChannelReader): boolean {
    const kind = channel.receive()
    if (kind === FrameKind.Records) this.unread = channel.records
    else if (kind === FrameKind.Barrier) {
      this.pastBarrier.add(channel)
      channel.release(this.grant.records)
    } else if (kind === FrameKind.End) {
      this.pastBarrier.delete(channel)
      this.channels.splice(this.current--, 1)
    }
    return kind === FrameKind.Barrier || kind === FrameKind.End
  }

  private deliver(limit: number): number {
    const channel = this.channels[this.current]!
    const count = Math.min(limit, this.unread)
    const { store } = this.head
    const handled = store ? this.pushKeyed(channel, count, store) : this.push(channel, count)
    this.unread -= handled
    if (this.unread === 0) channel.release(this.grant.records)
    return handled
  }

  private push({ input, decoder }: ChannelReader, count: number): number {
    const { pressure } = this
    const { push } = this.head
    let handled = 0
    for (; handled < count && !pressure.blocked; handled++) push(decoder.read(input, undefined))
    return handled
  }

  private pushKeyed({ input, decoder }: ChannelReader, count: number, store: KeyedStore): number {
    const { pressure } = this
    const { push } = this.head
    const { table } = store
    let handled = 0
    for (; handled < count && !pressure.blocked; handled++) {
      const slot = (store.slot = table.find(input))
      push(decoder.read(input, table.keys[slot]))
    }
    return handled
  }
}
