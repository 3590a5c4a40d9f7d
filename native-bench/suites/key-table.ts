// Finding a key's state from a frame: by hash and words, or by decoding a string for a Map.
import { changes } from '../../src/bench/workload.js'
import { count } from '../../src/cli/text.js'
import { ByteReader } from '../../src/codec/byte-reader.js'
import { ByteWriter } from '../../src/codec/byte-writer.js'
import { KeyEncoder } from '../../src/codec/key.js'
import { KeyTable } from '../../src/state/key-table.js'
import { runSuite } from '../report.js'

const LOOKUPS = 1_000_000

export function keyTable(): void {
  for (const keys of [10_000, 1_000_000]) {
    const change = changes(keys)
    const [encoded, texts] = [new ByteWriter(), new ByteWriter()]
    const encoder = new KeyEncoder()
    for (let i = 0; i < LOOKUPS; i++) {
      const { user } = change(i)
      encoder.encode(user)
      encoder.writeTo(encoded)
      texts.byte(user.length)
      texts.utf8(user)
    }
    const table = new KeyTable({ needs: () => true, noteAdded() {} })
    const map = new Map<string, number>()
    const cases = {
      'key table': eachKey(encoded, (input) => table.find(input)),
      'decode, then Map.get': eachKey(texts, (input) => {
        const start = input.position + 1
        input.position = start + input.bytes[start - 1]!
        const key = input.asciiAt(start, input.position)
        return map.get(key) ?? map.set(key, map.size).size
      }),
    }
    for (const fill of Object.values(cases)) fill()
    runSuite(`A lookup among ${count(keys)} keys`, LOOKUPS, cases)
  }
}

function eachKey(frame: ByteWriter, slotOf: (input: ByteReader) => number): () => number {
  const input = new ByteReader(frame)
  return () => {
    let sum = 0
    for (input.rewind(0); input.position < frame.length;) sum ^= slotOf(input)
    return sum
  }
}
