// Checks messages against a topic's limits as they are written. Once in a checkpoint, a message that the topic refuses
// would fail every restore.
import { FatalError } from '../../../support/errors.js'
import { MIB } from '../../../support/limits.js'
import type { Cluster } from '../client/cluster.js'
import { settingsOf, type TopicSettings } from '../client/topics.js'
import { soleBatchBytes, type OutgoingRecord } from '../wire/batch-builder.js'
import type { Compression } from '../../../support/compression.js'
import type { TopicLayout } from '../wire/metadata.js'

/** Kafka's default `max.message.bytes`, assumed when the user may not see the topic's settings. */
const DEFAULT_MAX_BYTES = MIB + 12

interface TimeLimit {
  side: 'before' | 'after'
  /** The name of the setting that gives the limit. */
  name: string
  ms: number
}

export class Destination {
  readonly clusterId: string
  readonly partitions: number
  readonly replicas: number
  readonly maxBatchBytes: number
  readonly seenAt = performance.now()
  /** The setting that gives `maxBatchBytes`. */
  private readonly sizeLimit: string
  private readonly needsKeys: boolean
  private readonly age: TimeLimit
  private readonly lead: TimeLimit

  private constructor(
    readonly topic: string,
    { clusterId, partitions }: TopicLayout,
    readonly settings: TopicSettings,
    compression: Compression,
  ) {
    this.clusterId = clusterId
    this.partitions = partitions.length
    // A partition that is being moved has more replicas for a while.
    this.replicas = Math.min(...partitions.map(({ replicas }) => replicas.length))
    const messageBytes = Number(this.setting('max.message.bytes') ?? DEFAULT_MAX_BYTES)
    // A batch must also fit into a segment, which one that is compressed may do whatever its size here.
    const segmentBytes = Number((compression === 'none' && this.setting('segment.bytes')) || Infinity)
    this.maxBatchBytes = Math.min(messageBytes, segmentBytes)
    this.sizeLimit = segmentBytes < messageBytes ? 'segment.bytes' : 'max.message.bytes'
    this.needsKeys = this.setting('cleanup.policy')?.includes('compact') ?? false
    this.age = this.timeLimit('before')
    this.lead = this.timeLimit('after')
  }

  static lookUp(cluster: Cluster, topic: string, compression: Compression = 'none'): Promise<Destination> {
    return cluster.retry(`write to the topic ${topic}`, async () => {
      const layout = await cluster.layoutOf(topic)
      return new Destination(topic, layout, await settingsOf(cluster, topic), compression)
    })
  }

  /** Returns one of the topic's settings, or undefined if it has no such setting or cannot be described. */
  setting(name: string): string | undefined {
    return typeof this.settings === 'string' ? undefined : (this.settings.get(name) ?? undefined)
  }

  /** Throws if the topic would refuse the message. `describe` returns the record as the error should quote it. */
  check(message: OutgoingRecord, now: number, describe: () => string): void {
    const objection = this.objectionTo(message, now)
    if (objection)
      throw new FatalError(`Cannot write ${describe()} to the topic ${this.topic}: ${objection}.`)
  }

  private objectionTo(message: OutgoingRecord, now: number): string | undefined {
    const bytes = soleBatchBytes(message)
    if (bytes > this.maxBatchBytes) {
      return `it takes ${bytes} bytes, and the limit is ${this.maxBatchBytes}. Raise the topic's ${this.sizeLimit}, or shrink or filter such records`
    }
    if (this.needsKeys && message.key === null) {
      return "it has no key, which a compacted topic needs. Give it one with kafkaSink's key option"
    }
    const leadMs = message.timestamp - now
    const { side, name, ms } = leadMs > 0 ? this.lead : this.age
    if (Math.abs(leadMs) <= ms) return undefined
    return `its timestamp, ${message.timestamp}, is more than ${ms} ms ${side} now. Check that it is in milliseconds, or raise the topic's ${name}`
  }

  /**
   * Before Kafka 3.6 one setting limits both sides, and until 4.0 it does so for a side that has no limit of its own.
   */
  private timeLimit(side: TimeLimit['side']): TimeLimit {
    const keepsTimestamps = this.setting('message.timestamp.type') !== 'LogAppendTime'
    const limits = [side, 'difference']
      .map((which) => `message.timestamp.${which}.max.ms`)
      .map((name) => ({ side, name, ms: Number((keepsTimestamps && this.setting(name)) || Infinity) }))
    return limits.find(({ ms }) => ms <= Number.MAX_SAFE_INTEGER) ?? limits[0]!
  }
}
