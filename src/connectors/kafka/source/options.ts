// Declares and checks the options of `kafkaSource`.
import type { Duration } from '../../../contracts/duration.js'
import type { MessageFormat } from '../../../contracts/message-format.js'
import type { BadRecordPolicy } from '../../../contracts/source.js'
import { LONGEST_TIMER_MS } from '../../../support/duration.js'
import { canonicalEncoding } from '../../../support/encoding.js'
import { FatalError, show } from '../../../support/errors.js'
import {
  oneOf,
  positiveDuration,
  readValue,
  trueOrFalse,
  type ValueType,
} from '../../../support/value-types.js'
import { checkTopicName, keyFormatOf, type AnyFormat } from '../checks.js'
import { accessOf, type Access, type KafkaConnection } from '../client/access.js'

export interface KafkaSourceOptions extends KafkaConnection {
  /**
   * Where a job without a checkpoint starts reading: at the 'earliest' message, after the 'latest', at the offsets of
   * the consumer 'group', or at a time, as a Date or epoch milliseconds. Default: 'earliest'.
   */
  from?: 'earliest' | 'latest' | 'group' | Date | number | undefined
  /** Whether to stop where the topics ended when the run began, rather than wait for new messages. Default: false. */
  bounded?: boolean | undefined
  /**
   * The consumer group to which each checkpoint's offsets are committed, so that Kafka's tools can show the lag, or
   * false for none. Default: `streamrun-` followed by the job's name.
   */
  group?: string | false | undefined
  /**
   * Whether each record is a whole `KafkaMessage` rather than only its value. The key and headers are strings with
   * true, and Buffers with 'bytes'. Default: false.
   */
  messages?: boolean | 'bytes' | undefined
  /** The format of the messages' keys, which needs `messages`. Default: none, so a key is a string or a Buffer. */
  keyFormat?: AnyFormat | undefined
  /** How often to look for new partitions, and for new topics that match a RegExp. Default: '5s'. */
  discoverEvery?: Duration | undefined
  /** The text encoding of message values, such as 'windows-1252'. Default: UTF-8. */
  encoding?: string | undefined
  /** The most records to read per second, across all parallel readers. Default: no limit. */
  rate?: number | undefined
  /**
   * What to do with a message that cannot be parsed: 'fail' the job, 'skip' the message, or send it to a side output.
   * Default: 'fail'.
   */
  onBadRecord?: BadRecordPolicy | undefined
}

export interface SourceSettings {
  access: Access
  topics: string[] | RegExp
  from: 'earliest' | 'latest' | 'group' | number
  bounded: boolean
  group: string | false | undefined
  messages: boolean | 'bytes'
  keyFormat: MessageFormat<unknown> | undefined
  discoverEveryMs: number
  encoding: string
}

const NAMES = [
  'from',
  'bounded',
  'group',
  'messages',
  'keyFormat',
  'discoverEvery',
  'encoding',
  'rate',
  'onBadRecord',
]

const start: ValueType<SourceSettings['from']> = {
  expected: "'earliest', 'latest', 'group', a Date or epoch milliseconds",
  read(given) {
    const time = given instanceof Date ? given.getTime() : given
    if (typeof time !== 'number') return oneOf(['earliest', 'latest', 'group']).read(given)
    return Number.isSafeInteger(Math.ceil(time)) && time >= 0 ? Math.ceil(time) : undefined
  },
}

const wholeMessages: ValueType<SourceSettings['messages']> = {
  expected: "true, false or 'bytes'",
  read: (given) => (given === 'bytes' ? given : trueOrFalse.read(given)),
}

export type Topics = string | readonly string[] | RegExp

function topicsOf(given: Topics): SourceSettings['topics'] {
  // With either of these flags, each match would depend on the one before.
  if (given instanceof RegExp) return new RegExp(given.source, given.flags.replace(/[gy]/g, ''))
  const topics = [...new Set([given].flat())]
  if (topics.length === 0) throw new FatalError("kafkaSource's list of topics is empty. Name one.")
  if (topics.some((topic: unknown) => topic instanceof RegExp))
    throw new FatalError('kafkaSource takes a list of names or one RegExp. Join the patterns with |.')
  for (const topic of topics) checkTopicName("kafkaSource's topic", topic)
  return topics
}

export function settingsOf(given: Topics, options: KafkaSourceOptions): SourceSettings {
  const topics = topicsOf(given)
  const access = accessOf('kafkaSource', options, NAMES)
  const { from = 'earliest', bounded = false, group, messages = false, discoverEvery = '5s' } = options
  if (group !== undefined && group !== false && (typeof group !== 'string' || group === '')) {
    throw new FatalError(`kafkaSource's group must be a name or false, but is ${show(group)}.`)
  }
  if (from === 'group' && group === false) {
    throw new FatalError("kafkaSource cannot start from 'group' while its group is false. Name the group.")
  }
  if (options.keyFormat !== undefined && messages === false) {
    throw new FatalError(
      "kafkaSource's keyFormat is of no use while records are only values. Set messages: true.",
    )
  }
  const discoverEveryMs = readValue(positiveDuration, discoverEvery, "kafkaSource's discoverEvery")
  return {
    access,
    topics,
    from: readValue(start, from, "kafkaSource's from"),
    bounded: readValue(trueOrFalse, bounded, "kafkaSource's bounded"),
    group,
    messages: readValue(wholeMessages, messages, "kafkaSource's messages"),
    keyFormat: keyFormatOf('kafkaSource', options.keyFormat),
    discoverEveryMs: Math.min(discoverEveryMs, LONGEST_TIMER_MS),
    encoding: canonicalEncoding(options.encoding),
  }
}
