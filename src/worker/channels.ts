// Makes this thread's ends of the plan's channels.
import type { ReferenceEncoder } from '../codec/batch-codec.js'
import { createSerializer, type Serializer } from '../codec/serializer.js'
import type { Backpressure } from '../exchange/backpressure.js'
import { ChannelReader } from '../exchange/channel-reader.js'
import { ChannelWriter } from '../exchange/channel-writer.js'
import type { Doorbell } from '../exchange/doorbell.js'
import { ringOf, type ExchangeMemory } from '../exchange/exchange-memory.js'
import { firstGrant } from '../exchange/grant.js'
import type { Fail } from '../model/errors.js'
import { channelsFrom, channelsInto, threadOf, type Channel } from '../plan/placement.js'
import type { Link } from '../plan/plan.js'
import type { Thread } from './thread.js'

/** One for each exchange on each thread. */
export class ExchangeEnds {
  private readonly serializer: Serializer
  /** By ring, the codecs of the channels that stay on this thread. */
  private readonly local = new Map<number, ReferenceEncoder>()

  /** `fanIn` is how many channels a consumer has, over all its exchanges. */
  constructor(
    readonly link: Link,
    private readonly memory: ExchangeMemory,
    private readonly fanIn: number,
    private readonly thread: Thread,
  ) {
    this.serializer = createSerializer(thread.assignment.settings, () => thread.totals.slowValues++)
  }

  writers(producer: number, pressure: Backpressure, fail: Fail): ChannelWriter[] {
    return channelsFrom(this.link, producer).map(
      (channel) =>
        new ChannelWriter({
          ring: ringOf(this.memory, channel.ring),
          encoder: this.localCodec(channel) ?? this.serializer.encoder(),
          consumer: this.doorbellOf(channel.consumer),
          pressure,
          fail,
          firstGrant: firstGrant(this.fanIn),
          unbuffered: this.thread.assignment.settings.bufferTimeout === 0,
        }),
    )
  }

  readers(consumer: number): ChannelReader[] {
    return channelsInto(this.link, consumer).map((channel) => {
      const decoder = this.localCodec(channel)?.decoder ?? this.serializer.decoder()
      return new ChannelReader(ringOf(this.memory, channel.ring), decoder, this.doorbellOf(channel.producer))
    })
  }

  private localCodec({ producer, consumer, ring }: Channel): ReferenceEncoder | undefined {
    const isLocal = this.doorbellOf(producer) === this.doorbellOf(consumer)
    if (!isLocal || !this.thread.assignment.settings.chaining) return undefined
    if (!this.local.has(ring)) this.local.set(ring, this.serializer.byReference())
    return this.local.get(ring)
  }

  private doorbellOf(subtask: number): Doorbell {
    const { doorbells } = this.thread
    return doorbells[threadOf(subtask, doorbells.length)]!
  }
}
