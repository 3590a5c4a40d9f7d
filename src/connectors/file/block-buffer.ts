// Buffers a stream's bytes, and doubles as the current `Line`, so that no object is allocated per record. It works on
// blocks, so that checking the UTF-8 and making a string for the parser to scan are one native call each for hundreds
// of records.
import { isUtf8 } from 'node:buffer'
import { BlockLine } from '../../formats/block-line.js'
import type { UncheckedLine } from '../../formats/record-parser.js'
import { MAX_LINE_BYTES } from '../../support/limits.js'

/** A block is kept small enough for its string to stay in V8's young generation, and in the CPU's cache. */
const BLOCK_BYTES = 64 * 1024
const SAMPLE_BYTES = 1024

export abstract class BlockBuffer extends BlockLine implements UncheckedLine {
  /** How much of `bytes` is in use. */
  filled = 0
  /** Whether the stream has ended, which also ends its last record. */
  isExhausted = false
  private dropped = 0
  private blockIsUtf8 = true

  constructor() {
    super(Buffer.allocUnsafeSlow(BLOCK_BYTES))
  }

  /** How much of `bytes` has been read. */
  protected abstract get used(): number

  /** The byte offset in the stream from which reading would go on. */
  get offset(): number {
    return this.dropped + this.used
  }

  /** The bytes from `offset` on. They are valid until the next `makeRoom`. */
  get unread(): Buffer {
    return this.bytes.subarray(this.used, this.filled)
  }

  /** Takes in `count` bytes that were written at `filled`. A count of 0 ends the stream. */
  abstract accept(count: number): void

  isUtf8(): boolean {
    return this.blockIsUtf8 || isUtf8(this.bytes.subarray(this.start, this.end))
  }

  /** Drops what has been read, and makes room after `filled`. Returns false if the rest is over the size limit. */
  makeRoom(): boolean {
    this.drop(this.used)
    this.raw = ''
    if (this.filled > MAX_LINE_BYTES) return false
    if (this.filled === this.bytes.length) this.resize(Math.min(2 * this.filled, MAX_LINE_BYTES + 1))
    else if (this.filled < BLOCK_BYTES && this.bytes.length > BLOCK_BYTES) this.resize(BLOCK_BYTES)
    return true
  }

  /** Returns the beginning of a record that is over the size limit, for the error message. */
  sample(): string {
    return this.bytes.toString(undefined, 0, SAMPLE_BYTES)
  }

  /** Makes the bytes up to `end` the block. */
  protected seal(end: number): void {
    this.blockIsUtf8 = isUtf8(this.bytes.subarray(0, end))
    this.raw = this.bytes.toString('latin1', 0, end)
  }

  protected drop(count: number): void {
    if (count === 0) return
    this.bytes.copyWithin(0, count, this.filled)
    this.filled -= count
    this.dropped += count
  }

  private resize(size: number): void {
    const bytes = Buffer.allocUnsafeSlow(size)
    this.bytes.copy(bytes, 0, 0, this.filled)
    this.bytes = bytes
  }
}
