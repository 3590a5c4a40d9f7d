// The Avro job as a hand-rolled consumer: kafkajs's eachBatch, its registry client, a Map, buffered writes.
import { openSync, writeSync } from 'node:fs'
import { SchemaRegistry } from '@kafkajs/confluent-schema-registry'
import kafkajs from 'kafkajs'

const [brokers, host, count, output] = process.argv.slice(2) as [string, string, string, string]
const fd = openSync(output, 'w')
const totals = new Map<string, number>()
let left = Number(count)

const registry = new SchemaRegistry({ host })
const kafka = new kafkajs.Kafka({ brokers: [brokers], logLevel: kafkajs.logLevel.NOTHING })
const consumer = kafka.consumer({ groupId: `plain-${process.pid}` })
await consumer.subscribe({ topic: 'orders', fromBeginning: true })
await consumer.run({
  async eachBatch({ batch }) {
    let buffered = ''
    for (const { value } of batch.messages) {
      const order = (await registry.decode(value!)) as { customer: string; cents: number }
      const cents = (totals.get(order.customer) ?? 0) + order.cents
      totals.set(order.customer, cents)
      buffered += `${JSON.stringify({ customer: order.customer, cents })}\n`
    }
    writeSync(fd, buffered)
    left -= batch.messages.length
    // Without leaving the group, which would wait for a last fetch and flatter the engine.
    if (left === 0) process.exit()
  },
})
