// Chooses the sources and sinks of a job with several inputs, so that the job itself only names them.
import { fileSource, generate, param } from 'streamrun'
import type { BadRecordPolicy, Format, Param, Sink, Source } from 'streamrun'
import { kafkaSource } from 'streamrun/kafka'
import { sinkOf } from './io.js'
import { connectionTo } from './kafka.js'

/** One input of a job. */
export interface Feed<T> {
  /** The name of the feed's subfolder, and of its topic. */
  name: string
  format: Format<T>
  /** Whether the feed fills a table. `--rate` leaves it alone, since nothing else is read until it has loaded. */
  isTable?: boolean
  /** Returns the key of the record's Kafka message. Records of one key keep their order. */
  keyOf(this: void, record: T): string
  /** Returns how many records to invent, given `--count`. */
  countFor(this: void, count: number): number
  invent(this: void, index: number): T
}

interface Flags {
  input: string | undefined
  brokers: string | undefined
  topicPrefix: string
  bounded: boolean
  count: number
  rate: number | undefined
  output: string
}

interface Connectors {
  source<T>(this: void, feed: Feed<T>, onBadRecord?: BadRecordPolicy): Source<T>
  sink<T>(this: void, name: string): Sink<T>
}

/** Declares the flags that `connectorsOf` reads. `records` names the main input's records in the plural, for the help. */
export function feedParams(records: string): { [Name in keyof Flags]: Param<Flags[Name]> } {
  return {
    input: param.string('Folder with a subfolder of JSON Lines for each input').optional(),
    brokers: param.string("Kafka's brokers, as host:port, with a topic for each input").optional(),
    topicPrefix: param.string("What the topics' names begin with").default(''),
    bounded: param.flag("Stop at the topics' present ends"),
    count: param.number(`How many ${records} to invent, without --input or --brokers`).default(20_000),
    rate: param.number(`How many ${records} to read in a second`).optional(),
    output: param.string('Folder with a subfolder for each result, or - for stdout').default('-'),
  }
}

export function connectorsOf(flags: Flags): Connectors {
  const { input, brokers, topicPrefix, bounded, count, output } = flags
  if (input !== undefined && brokers !== undefined)
    throw new Error('Give either --input or --brokers, not both.')
  if (brokers === undefined && (bounded || topicPrefix))
    throw new Error('--bounded and --topic-prefix are about topics. Say where Kafka is, with --brokers.')

  return {
    source({ name, format, isTable, countFor, invent }, onBadRecord) {
      const rate = isTable ? undefined : flags.rate
      if (input !== undefined) return fileSource(`${input}/${name}`, format, { rate, onBadRecord })
      if (brokers !== undefined)
        return kafkaSource(topicPrefix + name, format, {
          ...connectionTo(brokers),
          bounded,
          rate,
          onBadRecord,
        })
      return { ...generate(invent, { count: countFor(count), rate }), onBadRecord }
    },
    sink: (name) => sinkOf(output, name),
  }
}
