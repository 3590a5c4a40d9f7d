// Reads and writes the message indexes, which follow Confluent's framing and say which of a file's messages this is.
//
//   a count, then that many indexes, all zigzag varints as in Avro; a lone zero stands for the file's first message
import { AvroInput } from '../avro/input.js'
import { AvroOutput } from '../avro/output.js'

const DEEPEST = 100
const input = new AvroInput()

export function readIndexes(bytes: Buffer, start: number): { indexes: number[]; end: number } {
  input.start(bytes, start)
  const count = input.int()
  if (count < 0 || count > DEEPEST) throw new Error(`it claims ${count} message indexes`)
  const indexes = count === 0 ? [0] : Array.from({ length: count }, () => input.int())
  return { indexes, end: input.at }
}

export function indexBytes(indexes: number[]): Buffer {
  const output = new AvroOutput()
  const isFirst = indexes.length === 1 && indexes[0] === 0
  for (const number of isFirst ? [0] : [indexes.length, ...indexes]) output.long(number)
  return output.take()
}
