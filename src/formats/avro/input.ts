// Reads Avro's primitive values from bytes. No length or count is believed until the bytes are known to be there.
import { isUtf8 } from 'node:buffer'
import { copyAscii, type TextBuffer } from '../../codec/strings.js'
import { MAX_NESTING } from '../../support/limits.js'

/** The most items of no bytes each, such as nulls, in one datum. Nothing else bounds how many a few bytes can claim. */
const MOST_EMPTY_ITEMS = 1 << 20
/** Up to this length, looking for ASCII by hand is quicker than a native call. */
const SHORT_STRING_BYTES = 36

export class AvroInput {
  bytes: Buffer = Buffer.alloc(0)
  at = 0
  private emptyItems = 0
  private depth = 0

  /** Begins a datum. */
  start(bytes: Buffer, at: number): void {
    this.bytes = bytes
    this.at = at
    this.emptyItems = this.depth = 0
  }

  /** Begins a record, an array or a map. A value that nests too deep could not cross to another thread. */
  enter(): void {
    if (++this.depth > MAX_NESTING)
      throw new Error(`it is nested deeper than the limit of ${MAX_NESTING} levels`)
  }

  leave(): void {
    this.depth--
  }

  boolean(): boolean {
    const byte = this.byte()
    if (byte > 1) throw new Error(`it holds ${byte} in the place of a boolean`)
    return byte === 1
  }

  int(): number {
    let byte = this.byte()
    let zigzag = byte & 0x7f
    for (let shift = 7; byte >= 0x80; shift += 7) {
      byte = this.byte()
      if (shift === 28 && byte > 0x0f) throw new Error('it holds an int of more than 32 bits')
      zigzag |= (byte & 0x7f) << shift
    }
    return (zigzag >>> 1) ^ -(zigzag & 1)
  }

  /** Reads a long as a number if that is exact, and otherwise as a bigint. */
  long(): number | bigint {
    const start = this.at
    let byte = this.byte()
    const isNegative = byte & 1
    let magnitude = (byte & 0x7f) >> 1
    for (let scale = 0x40; byte >= 0x80; scale *= 0x80) {
      if (scale > 2 ** 48) return this.largeLong(start)
      byte = this.byte()
      magnitude += (byte & 0x7f) * scale
    }
    if (magnitude >= Number.MAX_SAFE_INTEGER) return this.largeLong(start)
    return isNegative ? -magnitude - 1 : magnitude
  }

  float(): number {
    return this.bytes.readFloatLE(this.skip(4))
  }

  double(): number {
    return this.bytes.readDoubleLE(this.skip(8))
  }

  /** Reads a copy of some bytes, since a view would keep all of the input alive. */
  fixed(size: number): Buffer {
    return Buffer.from(this.bytes.subarray(this.skip(size), this.at))
  }

  string(): string {
    const { bytes } = this
    const start = this.skip(this.int())
    const end = this.at
    if (end - start <= SHORT_STRING_BYTES) {
      let bits = 0
      for (let at = start; at < end; at++) bits |= bytes[at]!
      if (bits < 0x80) return copyAscii(bytes, start, end)
    }
    const text = (bytes as TextBuffer).utf8Slice(start, end)
    if (!text.includes('\ufffd') || isUtf8(bytes.subarray(start, end))) return text
    throw new Error('it holds a string that is not UTF-8')
  }

  /** Reads which of `count` symbols or branches follows. */
  index(count: number): number {
    const index = this.int()
    if (index >= 0 && index < count) return index
    throw new Error(`it picks choice ${index} of a union or an enum that has ${count}`)
  }

  /** Reads how many items the next block of an array or a map holds. The last block holds none. */
  blockCount(areItemsEmpty: boolean): number {
    const signed = this.int()
    // A negative count is followed by the block's size in bytes.
    if (signed < 0) this.long()
    const count = Math.abs(signed)
    const fits = areItemsEmpty
      ? (this.emptyItems += count) <= MOST_EMPTY_ITEMS
      : count <= this.bytes.length - this.at
    if (fits) return count
    throw new Error(`it claims ${count} items, which is more than it can hold`)
  }

  /** Moves past `size` bytes, and returns where they start. */
  skip(size: number): number {
    const start = this.at
    if (size < 0) throw new Error('it holds a negative length')
    if (size > this.bytes.length - start) throw cutShort()
    this.at = start + size
    return start
  }

  private byte(): number {
    if (this.at >= this.bytes.length) throw cutShort()
    return this.bytes[this.at++]!
  }

  private largeLong(start: number): number | bigint {
    this.at = start
    let zigzag = 0n
    for (let shift = 0n, byte = 0x80; byte >= 0x80; shift += 7n) {
      byte = this.byte()
      if (shift === 63n && byte > 1) throw new Error('it holds a long of more than 64 bits')
      zigzag |= BigInt(byte & 0x7f) << shift
    }
    const value = (zigzag >> 1n) ^ -(zigzag & 1n)
    return Number.isSafeInteger(Number(value)) ? Number(value) : value
  }
}

function cutShort(): Error {
  return new Error('it ends in the middle of a value')
}
