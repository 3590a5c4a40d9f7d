// Cuts a stream of bytes into lines. A block holds whole lines, and the beginning of the next follows it in `bytes`.
import { MAX_LINE_BYTES } from '../../support/limits.js'
import { BlockBuffer } from './block-buffer.js'

const NEWLINE = 0x0a
const RETURN = 0x0d
const BYTE_ORDER_MARK = '\xef\xbb\xbf'

export class LineBuffer extends BlockBuffer {
  isCutShort = false
  private lineStart = 0
  private nextStart = 0
  /** How many bytes of whole lines were put back. They wait for a line that contains the `awaited` character. */
  private held = 0
  private awaited = '\n'

  protected get used(): number {
    return Math.min(this.nextStart, this.raw.length)
  }

  /** Moves to the next line of the block. Returns false if the block has no more. */
  advance(): boolean {
    const { raw, nextStart: start } = this
    if (start >= raw.length) return false
    this.lineStart = start
    this.endLineAt(start)
    // Any line may start with a byte-order mark, since concatenated files keep theirs.
    const isMarked = this.bytes[start] === 0xef && raw.startsWith(BYTE_ORDER_MARK, start)
    this.start = isMarked ? start + BYTE_ORDER_MARK.length : start
    return true
  }

  extendTo(index: number, awaited = '\n'): boolean {
    if (index < this.raw.length) {
      this.endLineAt(index)
      return true
    }
    // A parser that fails twice in one call may be waiting for either of two things.
    this.awaited = this.isCutShort ? '\n' : awaited
    this.isCutShort = !this.isExhausted && this.filled - this.lineStart <= MAX_LINE_BYTES
    return false
  }

  /** How many lines the current one has been extended by. */
  extraLines(): number {
    let count = 0
    for (let at = this.start; (at = this.raw.indexOf('\n', at) + 1) > 0 && at < this.nextStart;) count++
    return count
  }

  /** Ends the block before the current line, which then begins the next block. */
  putBack(): void {
    this.held = this.raw.length - this.lineStart
    this.raw = this.raw.slice(0, this.lineStart)
    this.nextStart = this.lineStart
    this.isCutShort = false
  }

  override makeRoom(): boolean {
    const hasRoom = super.makeRoom()
    this.nextStart = 0
    return hasRoom
  }

  accept(count: number): void {
    const newline = this.bytes.subarray(this.filled, this.filled + count).lastIndexOf(NEWLINE)
    const blockEnd = newline < 0 && count > 0 ? this.held : this.filled + newline + 1
    this.filled += count
    this.isExhausted = count === 0
    if (this.held > 0 && count > 0 && this.filled <= MAX_LINE_BYTES) {
      // Making the block anew for every read would take quadratic time after a quote that is never closed.
      const isOfUse = this.bytes.subarray(this.held, blockEnd).includes(this.awaited)
      this.held = blockEnd
      if (!isOfUse) return
    }
    this.held = 0
    if (blockEnd > 0) this.seal(blockEnd)
  }

  /** Works like `accept`, but drops everything up to the first line ending. Returns whether it found one. */
  acceptAfterNewline(count: number): boolean {
    const newline = this.bytes.subarray(this.filled, this.filled + count).indexOf(NEWLINE)
    const skipped = newline < 0 ? count : newline + 1
    const dropped = this.filled + skipped
    this.isExhausted = count === 0
    this.filled += count
    this.drop(dropped)
    this.filled = 0
    if (skipped < count) this.accept(count - skipped)
    return newline >= 0
  }

  /** Drops the unfinished line, and returns its beginning for the error message. */
  abandonLine(): string {
    const beginning = this.sample()
    this.drop(this.filled)
    return beginning
  }

  private endLineAt(index: number): void {
    let end = this.raw.indexOf('\n', index)
    if (end < 0) end = this.raw.length
    this.nextStart = end + 1
    while (end > this.lineStart && this.bytes[end - 1] === RETURN) end--
    this.end = end
  }
}
