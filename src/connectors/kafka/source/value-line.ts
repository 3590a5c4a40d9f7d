// Shows a message's value to a format as one line, whatever line breaks it holds. Values are taken a block at a time,
// with the bytes between them blanked, so that checking the UTF-8 and making a string to scan are one native call each
// for hundreds of values.
import { isUtf8 } from 'node:buffer'
import { BlockLine } from '../../../formats/block-line.js'
import type { UncheckedLine } from '../../../formats/record-parser.js'
import type { RecordCursor } from '../wire/record-cursor.js'

const BLOCK_BYTES = 64 * 1024
const [NEWLINE, RETURN] = [0x0a, 0x0d]
const BYTE_ORDER_MARK = '\xef\xbb\xbf'
const REMEDY =
  "name its encoding in the encoding option, such as windows-1252, or read it with the format 'bytes'"
export const NOT_UTF8 = `it is not UTF-8; ${REMEDY}`

export class ValueLine extends BlockLine implements UncheckedLine {
  private isBlockUtf8 = true
  /** The bytes of the batch's records, from which the block was copied. */
  private records: Buffer | undefined = undefined
  /** Where the block starts in `records`. */
  private origin = 0
  private readonly decoder

  constructor(encoding: string, notes: unknown) {
    super()
    this.notes = notes
    this.decoder = encoding === 'utf-8' ? undefined : new TextDecoder(encoding, { fatal: true })
  }

  /**
   * Makes the cursor's value, which must not be null, the current line. Throws if the value is invalid in a declared
   * encoding other than UTF-8.
   */
  show(cursor: RecordCursor): void {
    if (this.decoder) return this.showDecoded(cursor.value()!)
    if (cursor.bytes !== this.records || cursor.valueEnd - this.origin > this.bytes.length) this.load(cursor)
    this.trim(cursor.valueStart - this.origin, cursor.valueEnd - this.origin)
  }

  isUtf8(): boolean {
    return this.isBlockUtf8 || isUtf8(this.bytes.subarray(this.start, this.end))
  }

  /** Loads a block that begins with the cursor's value, and ends with the last value that fits. */
  private load(cursor: RecordCursor): void {
    const { bytes, valueStart: origin } = cursor
    const block = Buffer.from(bytes.subarray(origin, Math.max(cursor.valueEnd, origin + BLOCK_BYTES)))
    let end = cursor.valueEnd - origin
    for (const next = cursor.rest(); next.advance();) {
      if (next.valueEnd < next.valueStart) continue
      if (next.valueEnd - origin > block.length) break
      for (const start = next.valueStart - origin; end < start;) block[end++] = NEWLINE
      end = next.valueEnd - origin
    }
    this.records = bytes
    this.origin = origin
    this.holdBlock(block.subarray(0, end))
    this.isBlockUtf8 = isUtf8(this.bytes)
  }

  private showDecoded(value: Buffer): void {
    const decoder = this.decoder!
    try {
      // Decode as a stream, since some versions of Node otherwise take windows-1252 for Latin-1.
      this.holdBlock(Buffer.from(decoder.decode(value, { stream: true }) + decoder.decode()))
    } catch {
      throw new Error(`it is not valid ${decoder.encoding}; ${REMEDY}`)
    }
    this.trim(0, this.bytes.length)
  }

  /** Sets the line's bounds, without the byte-order mark and line ending that a value copied from a file may have. */
  private trim(start: number, end: number): void {
    const { bytes: block } = this
    if (block[start] === 0xef && this.raw.startsWith(BYTE_ORDER_MARK, start)) start += BYTE_ORDER_MARK.length
    if (end > start && block[end - 1] === NEWLINE) end--
    if (end > start && block[end - 1] === RETURN) end--
    this.start = start
    this.end = end
  }
}
