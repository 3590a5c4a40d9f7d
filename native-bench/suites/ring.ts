// A frame into a ring and out again, on one thread: the cost of the copies and counters alone.
import { MessageChannel, receiveMessageOnPort } from 'node:worker_threads'
import { allocateExchange, ringOf } from '../../src/exchange/exchange-memory.js'
import { runSuite } from '../report.js'

const FRAMES = 100

export function ring(): void {
  for (const size of [64, 16_384]) {
    const memory = allocateExchange(1)
    const [producer, consumer] = [ringOf(memory, 0), ringOf(memory, 0)]
    const [frame, received] = [new Uint8Array(size), new Uint8Array(size)]
    const { port1, port2 } = new MessageChannel()
    runSuite(`A frame of ${size} bytes, sent and received`, FRAMES, {
      ring() {
        for (let i = 0; i < FRAMES; i++) consumer.read(received, 0, producer.write(frame, 0, size))
      },
      postMessage() {
        for (let i = 0; i < FRAMES; i++) {
          port1.postMessage(frame)
          receiveMessageOnPort(port2)
        }
      },
    })
    port1.close()
  }
}
