// Chooses the sources and sinks of a job with several inputs, so that the job itself only names them.
import { fileSource, generate, jsonl, param } from 'streamrun'
import type { BadRecordPolicy, Format, MessageFormat, Param, Sink, Source } from 'streamrun'
import { kafkaSource } from 'streamrun/kafka'
import { postgresSink } from 'streamrun/postgres'
import { avro, schemaRegistry } from 'streamrun/schemas'
import { sinkOf } from './io.js'
import { connectionTo } from './kafka.js'

const AVRO_TYPES = {
  string: 'string',
  'string?': ['null', 'string'],
  number: 'double',
  boolean: 'boolean',
  timestamp: { type: 'long', logicalType: 'timestamp-millis' },
}

/** One input of a job. */
export interface Feed<T> {
  /** The name of the feed's subfolder, and of its topic. */
  name: string
  fields: Record<string, keyof typeof AVRO_TYPES>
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
  registry: string | undefined
  topicPrefix: string
  bounded: boolean
  count: number
  rate: number | undefined
  output: string
  database: string | undefined
}

interface Connectors {
  source<T>(this: void, feed: Feed<T>, onBadRecord?: BadRecordPolicy): Source<T>
  /** In a database, a row replaces the earlier one that has the same `key` columns. */
  sink<T>(this: void, name: string, key?: string[]): Sink<T>
}

/** Declares the flags that `connectorsOf` reads. `records` names the main input's records in the plural, for the help. */
export function feedParams(records: string): { [Name in keyof Flags]: Param<Flags[Name]> } {
  return {
    input: param.string('Folder with a subfolder of JSON Lines for each input').optional(),
    brokers: param.string("Kafka's brokers, as host:port, with a topic for each input").optional(),
    registry: param.string("The schema registry's URL, if the topics hold Avro").optional().mayChange(),
    topicPrefix: param.string("What the topics' names begin with").default(''),
    bounded: param.flag("Stop at the topics' present ends"),
    count: param.number(`How many ${records} to invent, without --input or --brokers`).default(20_000),
    rate: param.number(`How many ${records} to read in a second`).optional(),
    output: param.string('Folder with a subfolder for each result, or - for stdout').default('-'),
    database: param.secret('A postgres:// URL with a table for each result, in place of --output').optional(),
  }
}

export function connectorsOf(flags: Flags): Connectors {
  const { input, brokers, registry, topicPrefix, bounded, count, output, database } = flags
  if (input !== undefined && brokers !== undefined)
    throw new Error('Give either --input or --brokers, not both.')
  if (brokers === undefined && (bounded || topicPrefix || registry))
    throw new Error(
      '--bounded, --registry and --topic-prefix are about topics. Say where Kafka is, with --brokers.',
    )

  return {
    source(feed, onBadRecord) {
      const { name, isTable, countFor, invent } = feed
      const rate = isTable ? undefined : flags.rate
      if (input !== undefined) return fileSource(`${input}/${name}`, linesOf(feed), { rate, onBadRecord })
      if (brokers !== undefined)
        return kafkaSource(topicPrefix + name, messagesOf(feed, registry), {
          ...connectionTo(brokers),
          bounded,
          rate,
          onBadRecord,
        })
      return { ...generate(invent, { count: countFor(count), rate }), onBadRecord }
    },
    sink: (name, key) =>
      database === undefined ? sinkOf(output, name) : postgresSink(name, { url: database, key }),
  }
}

/** Returns the format of a feed's topic: Avro if there is a registry, and otherwise JSON. */
export function messagesOf<T>(feed: Feed<T>, url: string | undefined): Format<T> | MessageFormat<T> {
  if (url === undefined) return linesOf(feed)
  const fields = Object.entries(feed.fields).map(([name, type]) => ({
    name,
    type: AVRO_TYPES[type],
    ...(type.endsWith('?') && { default: null }),
  }))
  return avro<T>({ registry: schemaRegistry({ url }), schema: { type: 'record', name: feed.name, fields } })
}

function linesOf<T>({ fields }: Feed<T>): Format<T> {
  return jsonl({ fields }) as Format<T>
}
