// Declares and checks the options of `kafkaSink`.
import type { MessageFormat } from '../../../contracts/message-format.js'
import { FatalError } from '../../../support/errors.js'
import { checkOptions } from '../../../support/option-checks.js'
import { oneOf, readValue, wholeNumberFrom } from '../../../support/value-types.js'
import { checkTopicName, DEFAULT_COMMIT_TOPIC, keyFormatOf, type KafkaFormat } from '../checks.js'
import { accessOf, checkedId, type Access, type KafkaConnection } from '../client/access.js'
import type { NewTopic } from '../client/topics.js'
import { COMPRESSIONS, COMPRESSORS, type Compression } from '../../../support/compression.js'

type Bytes = Uint8Array | string | null

export interface Accessors<T> {
  /**
   * Returns the message's key, which picks its partition as in Java's producer. Messages without a key are spread over
   * the partitions.
   */
  key?: (record: T) => Bytes
  /** Returns what the format writes as the message's value, or null for a tombstone. Default: the record itself. */
  value?: (record: T) => unknown
  /**
   * Returns the message's headers: an object by name, or a list of names and values, in which a name may be repeated. A
   * header whose value is undefined is left out.
   */
  headers?: (
    record: T,
  ) =>
    | Record<string, Bytes | undefined>
    | readonly (readonly [name: string, value: Bytes | undefined])[]
    | undefined
  /** Returns the message's timestamp, in epoch milliseconds. Default: the time at which the sink gets the record. */
  timestamp?: (record: T) => number
}

export interface KafkaSinkOptions<T> extends KafkaConnection, Accessors<T> {
  /**
   * With 'exactly-once', the default, records wait for the next checkpoint and are then written in a transaction. With
   * 'at-least-once', records are sent at once, and may be sent again after a failure.
   */
  guarantee?: 'exactly-once' | 'at-least-once' | undefined
  /** How batches of messages are compressed. 'zstd' needs Node 22.15 or later. Default: 'none'. */
  compression?: Compression | undefined
  /**
   * Whether to create the topic if it does not exist: true, or the new topic's settings. Settings that are left out
   * take the brokers' defaults. Default: false.
   */
  create?: boolean | NewTopic | undefined
  /** The compacted topic in which exactly-once sinks note what they have written. Default: 'streamrun-commits'. */
  commitTopic?: string | undefined
  /**
   * What the sink's transactional ids begin with, for a cluster that grants rights by prefix. Default: 'streamrun-'.
   */
  transactionalIdPrefix?: string | undefined
}

/** The options of a sink whose keys, of the type `K`, are written by a format. */
export interface KeyedSinkOptions<T, K> extends Omit<KafkaSinkOptions<T>, 'key'> {
  /** The format of the messages' keys. */
  keyFormat: KafkaFormat<K>
  /** Returns what `keyFormat` writes as the message's key, or null for none. The key's bytes pick its partition. */
  key: (record: T) => NoInfer<K> | null
}

export interface SinkSettings {
  access: Access
  topic: string
  accessors: Accessors<unknown>
  keyFormat: MessageFormat<unknown> | undefined
  isExactlyOnce: boolean
  compression: Compression
  create: NewTopic | undefined
  commitTopic: string
  transactionalIdPrefix: string
}

const ACCESSORS = ['key', 'value', 'headers', 'timestamp'] as const
const guarantees = oneOf(['exactly-once', 'at-least-once'])

export function settingsOf(
  topic: string,
  options: KafkaSinkOptions<unknown> & { keyFormat?: unknown },
): SinkSettings {
  checkTopicName("kafkaSink's topic", topic)
  const access = accessOf('kafkaSink', options, [
    ...ACCESSORS,
    'keyFormat',
    'guarantee',
    'compression',
    'create',
    'commitTopic',
    'transactionalIdPrefix',
  ])
  const {
    key,
    value,
    headers,
    timestamp,
    guarantee = 'exactly-once',
    commitTopic = DEFAULT_COMMIT_TOPIC,
    transactionalIdPrefix = 'streamrun-',
  } = options
  const wrong = ACCESSORS.find((name) => options[name] !== undefined && typeof options[name] !== 'function')
  if (wrong) throw new FatalError(`kafkaSink's ${wrong} must be a function that takes the record.`)
  const keyFormat = keyFormatOf('kafkaSink', options.keyFormat)
  if (keyFormat && !key)
    throw new FatalError("kafkaSink's keyFormat needs the option key, which gives it each key.")
  checkTopicName("kafkaSink's commitTopic", commitTopic)
  if (commitTopic === topic)
    throw new FatalError(`kafkaSink's commitTopic must be another topic than ${topic}.`)
  return {
    access,
    topic,
    accessors: { key, value, headers, timestamp },
    keyFormat,
    isExactlyOnce: readValue(guarantees, guarantee, "kafkaSink's guarantee") === 'exactly-once',
    compression: compressionOf(options.compression ?? 'none'),
    create: newTopicOf(options.create ?? false),
    commitTopic,
    transactionalIdPrefix: checkedId("kafkaSink's transactionalIdPrefix", transactionalIdPrefix),
  }
}

function compressionOf(given: unknown): Compression {
  const compression = readValue(oneOf(COMPRESSIONS), given, "kafkaSink's compression")
  if (COMPRESSORS[compression]) return compression
  throw new FatalError(`Writing ${compression} needs Node 22.15 or later. Upgrade, or choose lz4.`)
}

function newTopicOf(create: boolean | NewTopic): NewTopic | undefined {
  if (typeof create === 'boolean') return create ? {} : undefined
  checkOptions("kafkaSink's create", create, ['partitions', 'replicas', 'config'])
  const count = (name: 'partitions' | 'replicas'): number | undefined =>
    create[name] === undefined
      ? undefined
      : readValue(wholeNumberFrom(1), create[name], `kafkaSink's create.${name}`)
  return { partitions: count('partitions'), replicas: count('replicas'), config: create.config }
}
