// Writes Avro's primitive values.
import { ByteWriter } from '../../codec/byte-writer.js'
import { lengthOf, unitAt } from '../../codec/strings.js'

/** Below this magnitude, a number's zigzag form is still exact. */
const SMALL = 2 ** 52
/** The longest string whose length takes one byte. Up to that, copying ASCII by hand is quicker than two native calls. */
const SHORT_STRING = 63

export class AvroOutput extends ByteWriter {
  long(value: number | bigint): void {
    if (typeof value === 'bigint' || Math.abs(value) >= SMALL) return this.largeLong(BigInt(value))
    let zigzag = value < 0 ? -2 * value - 1 : 2 * value
    for (; zigzag >= 0x80; zigzag = Math.floor(zigzag / 0x80)) this.byte((zigzag & 0x7f) | 0x80)
    this.byte(zigzag)
  }

  float(value: number): void {
    const at = this.reserve(4)
    this.length = this.bytes.writeFloatLE(value, at)
  }

  double(value: number): void {
    const at = this.reserve(8)
    this.length = this.bytes.writeDoubleLE(value, at)
  }

  string(text: string): void {
    if (this.shortAscii(text)) return
    this.long(Buffer.byteLength(text))
    this.utf8(text)
  }

  /** Writes the text if it is short and all ASCII, and returns whether it was. */
  private shortAscii(text: string): boolean {
    const length = lengthOf(text)
    if (length > SHORT_STRING) return false
    let at = this.reserve(length + 1)
    const { bytes } = this
    bytes[at++] = 2 * length
    for (let index = 0; index < length; index++) {
      const unit = unitAt(text, index)
      if (unit >= 0x80) return false
      bytes[at++] = unit
    }
    this.length = at
    return true
  }

  private largeLong(value: bigint): void {
    let zigzag = (value << 1n) ^ (value >> 63n)
    for (; zigzag >= 0x80n; zigzag >>= 7n) this.byte(Number(zigzag & 0x7fn) | 0x80)
    this.byte(Number(zigzag))
  }
}
