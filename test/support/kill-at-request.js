// Loaded through NODE_OPTIONS. With KILL_AT=before,EndTxn,3 a thread's third such request to Kafka is its process's end.
import { Socket } from 'node:net'
import process from 'node:process'

const API_KEYS = { Produce: 0, InitProducerId: 22, AddPartitionsToTxn: 24, EndTxn: 26 }
const [when, api, time] = process.env.KILL_AT.split(',')
const { write } = Socket.prototype
let seen = 0

Socket.prototype.write = function (bytes, ...rest) {
  const isKafka = this.remotePort !== undefined && bytes.length > 6 && typeof bytes !== 'string'
  const isFatal = isKafka && bytes.readInt16BE(4) === API_KEYS[api] && ++seen === Number(time)
  if (isFatal && when === 'before') process.kill(process.pid, 'SIGKILL')
  const result = write.call(this, bytes, ...rest)
  if (isFatal) process.kill(process.pid, 'SIGKILL')
  return result
}
