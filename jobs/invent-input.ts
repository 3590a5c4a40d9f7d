// Writes the invented input of the revenue and fraud jobs to files or topics, for them to read from there.
import { defineJob, generate, param } from 'streamrun'
import { kafkaSink } from 'streamrun/kafka'
import { messagesOf, type Feed } from './common/feeds.js'
import { sinkOf } from './common/io.js'
import { connectionTo } from './common/kafka.js'
import { LOGINS, RULES } from './logins/logins.js'
import { CUSTOMERS, ORDERS, PAYMENTS, RATES } from './shop/shop.js'

const FEEDS = [ORDERS, PAYMENTS, CUSTOMERS, RATES, LOGINS, RULES] as Feed<unknown>[]

export default defineJob({
  name: 'invent-input',
  description: 'Writes the invented input of the revenue and fraud jobs to a folder or to Kafka topics',
  params: {
    output: param.string('Folder that gets a subfolder for each input').default('input'),
    brokers: param.string("Kafka's brokers, as host:port; with them, topics are filled instead").optional(),
    registry: param.string("A schema registry's URL; with it, the topics get Avro").optional(),
    topicPrefix: param.string("What the topics' names begin with").default(''),
    partitions: param.number('How many partitions a new topic gets').default(4),
    count: param.number('How many orders and logins to invent').default(20_000),
  },
  build(flow, { output, brokers, registry, topicPrefix, partitions, count }) {
    for (const feed of FEEDS) {
      const { name, keyOf: key, countFor, invent } = feed
      const sink =
        brokers === undefined
          ? sinkOf(output, name)
          : kafkaSink(topicPrefix + name, messagesOf(feed, registry), {
              ...connectionTo(brokers),
              create: { partitions },
              key,
            })
      // Several subtasks would write the records further out of order than the jobs allow.
      const records = flow
        .read(generate(invent, { count: countFor(count) }))
        .uid(name)
        .parallelism(1)
      records.write(sink).uid(`${name}-rows`).parallelism(1)
    }
  },
})
