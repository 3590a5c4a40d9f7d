// The job that wrote kafka.tar.gz. It is also a program written against the first release, so it is never edited.
import { subscribe } from 'node:diagnostics_channel'
import process from 'node:process'
import { defineJob, jsonl } from 'streamrun'
import { kafkaSink, kafkaSource } from 'streamrun/kafka'

const isWriting = process.env.WRITING === '1'
const brokers = process.env.BROKERS

// Kafka has the first transaction, but the store does not know that yet.
subscribe('streamrun:milestones', (milestone) => {
  if (isWriting && milestone === 'checkpoint committed') process.kill(process.pid, 'SIGKILL')
})

export default defineJob({
  name: 'copy',
  build(flow) {
    flow
      .read(kafkaSource('numbers', jsonl(), { brokers, bounded: true, rate: isWriting ? 20 : undefined }))
      .uid('numbers')
      .write(kafkaSink('copies', jsonl(), { brokers, key: (n) => String(n % 5) }))
      .uid('copies')
  },
})
