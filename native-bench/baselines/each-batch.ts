// wiki-diffs as a hand-rolled consumer: kafkajs's eachBatch, JSON.parse, a Map, buffered writes.
import { openSync, writeSync } from 'node:fs'
import kafkajs from 'kafkajs'

const [brokers, topic, count, output] = process.argv.slice(2) as [string, string, string, string]
const fd = openSync(output, 'w')
const totals = new Map<string, number>()
let left = Number(count)

const kafka = new kafkajs.Kafka({ brokers: [brokers], logLevel: kafkajs.logLevel.NOTHING })
const consumer = kafka.consumer({ groupId: `plain-${process.pid}` })
await consumer.subscribe({ topic, fromBeginning: true })
await consumer.run({
  eachBatch({ batch }) {
    let buffered = ''
    for (const { value } of batch.messages) {
      const { user, delta } = JSON.parse(value!.toString()) as { user: string; delta: number }
      const total = (totals.get(user) ?? 0) + delta
      totals.set(user, total)
      buffered += `${JSON.stringify({ user, total })}\n`
    }
    writeSync(fd, buffered)
    left -= batch.messages.length
    // Without leaving the group, which would wait for a last fetch and flatter the engine.
    if (left === 0) process.exit()
    return Promise.resolve()
  },
})
