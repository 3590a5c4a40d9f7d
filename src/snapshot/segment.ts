// A segment: keys and values of one state and one key group, as one checkpoint wrote them.
//
//   0    where the shapes start, as a little-endian 32-bit integer
//   4    for each key: its number of words, in a byte, or as 255 and then in four
//                      its canonical words
//                      its value, by the compiled codec; undefined if the key was cleared
//        the shapes that the values use, as JSON pairs of id and field names; nothing if there are none
import { ByteReader } from '../codec/byte-reader.js'
import { ByteWriter } from '../codec/byte-writer.js'
import { CompiledDecoder } from '../codec/compiled-decoder.js'
import { ValueWriter } from '../codec/compiled-encoder.js'
import { KeyEncoder } from '../codec/key.js'
import type { KeyTable } from '../state/key-table.js'

const HEADER_BYTES = 4
const LONG_KEY = 255
const TYPICAL_ENTRY_BYTES = 32

/** A segment that is being written. */
export class Draft {
  readonly out: ByteWriter
  readonly shapes = new Set<number>()

  constructor(entries: number) {
    this.out = new ByteWriter(HEADER_BYTES + (entries + 2) * TYPICAL_ENTRY_BYTES)
    this.out.length = HEADER_BYTES
  }
}

/** Kept from one checkpoint to the next, so that each shape is compiled once. */
export class SegmentWriter {
  private shapes = new Set<number>()
  private readonly values = new ValueWriter(
    () => true,
    (id) => this.shapes.add(id),
  )

  add({ out, shapes }: Draft, table: KeyTable, slot: number, value: unknown): void {
    const count = table.wordCount(slot)
    let at = out.reserve(5 + 4 * count)
    out.view.setUint8(at++, Math.min(count, LONG_KEY))
    if (count >= LONG_KEY) {
      out.view.setUint32(at, count, true)
      at += 4
    }
    table.copyWords(slot, out.view, at)
    out.length = at + 4 * count
    this.shapes = shapes
    const key = typeof value === 'object' ? table.keys[slot] : ''
    this.values.writeRecord(out, value, typeof key === 'string' ? key : '')
  }

  /** Gives no bytes at all for a segment without keys. */
  finish({ out, shapes }: Draft): Uint8Array<ArrayBuffer> {
    if (out.length === HEADER_BYTES) return new Uint8Array(0)
    out.view.setUint32(0, out.length, true)
    const names = this.values.table.shapes
    if (shapes.size > 0) out.utf8(JSON.stringify([...shapes].map((id) => [id, names[id]])))
    return new Uint8Array(out.bytes.buffer, 0, out.length)
  }
}

const key = new KeyEncoder()

/** Adds each key to the table, and calls `take` before it adds the next. */
export function readSegment(
  segment: Uint8Array,
  table: KeyTable,
  take: (slot: number, value: unknown) => void,
): void {
  const { buffer, byteOffset, length } = segment
  const bytes = Buffer.from(buffer, byteOffset, length)
  const view = new DataView(buffer, byteOffset, length)
  const end = view.getUint32(0, true)
  const decoder = new CompiledDecoder()
  const shapes = end < length ? (JSON.parse(bytes.toString('utf8', end)) as [number, string[]][]) : []
  for (const [id, names] of shapes) decoder.defineShape(id, names)

  const input = new ByteReader({ bytes, view, length })
  input.rewind(HEADER_BYTES)
  while (input.position < end) {
    let start = input.position + 1
    let count = view.getUint8(input.position)
    if (count === LONG_KEY) {
      count = view.getUint32(start, true)
      start += 4
    }
    key.load(view, start, count)
    const slot = table.slotOf(key.hash, view, start, count)
    input.position = start + 4 * count
    take(slot, decoder.read(input, table.keys[slot]))
  }
}
