// The line that the built-in sources show to a format: a part of a block of bytes.
import type { Line } from '../contracts/format.js'

export class BlockLine implements Line {
  raw = ''
  start = 0
  end = 0
  notes: unknown = undefined

  /** `bytes` begins with the bytes of `raw`. */
  constructor(public bytes: Buffer = Buffer.alloc(0)) {}

  static of(text: string): BlockLine {
    const line = new BlockLine()
    line.holdBlock(Buffer.from(text))
    return line
  }

  /** Whether the line's text is certain to be its part of `raw`, which a wrapping format has not replaced. */
  static isOwn(line: Line): boolean {
    return line.text === BlockLine.prototype.text
  }

  text(): string {
    return this.bytes.toString(undefined, this.start, this.end)
  }

  /** Makes `bytes` the block, and all of it the line. */
  protected holdBlock(bytes: Buffer, raw = bytes.toString('latin1')): void {
    this.bytes = bytes
    this.raw = raw
    this.start = 0
    this.end = raw.length
  }
}
