// A buffer that grows as it is written to. Hot loops write to its fields directly, after a `reserve`.
import { StreamrunError } from '../support/errors.js'
import { MAX_BUFFER_BYTES, MIB } from '../support/limits.js'
import { lengthOf, type TextBuffer } from './strings.js'

const INITIAL_BYTES = 128
/** The capacity that a writer keeps. Room beyond it, which one large record needed, is given back. */
const KEPT_BYTES = MIB

export class BufferFullError extends StreamrunError {
  constructor() {
    super(
      `One record, with all that was emitted for it, takes more than the limit of ${MAX_BUFFER_BYTES / MIB} MiB. Split it into smaller records at the source.`,
    )
  }
}

export class ByteWriter {
  bytes: Buffer<ArrayBuffer>
  view: DataView
  length = 0

  constructor(private capacity = INITIAL_BYTES) {
    this.bytes = Buffer.allocUnsafeSlow(capacity)
    this.view = new DataView(this.bytes.buffer)
  }

  /** Makes room for `count` more bytes, and returns where they start. It may replace `bytes` and `view`. */
  reserve(count: number): number {
    if (this.length + count > this.capacity) this.grow(this.length + count)
    return this.length
  }

  byte(value: number): void {
    const at = this.reserve(1)
    this.bytes[at] = value
    this.length = at + 1
  }

  append(bytes: Uint8Array): void {
    const at = this.reserve(bytes.length)
    this.bytes.set(bytes, at)
    this.length = at + bytes.length
  }

  /** Appends the text as UTF-8, and returns how many bytes that took. */
  utf8(text: string): number {
    // Measuring costs a pass over the text, which only pays when the worst case would be large.
    const length = lengthOf(text)
    const at = this.reserve(length < 4096 ? length * 3 : Buffer.byteLength(text))
    const written = (this.bytes as TextBuffer).utf8Write(text, at)
    this.length = at + written
    return written
  }

  /** Forgets the first `count` bytes, and moves the rest to the front. */
  discard(count: number): void {
    if (count < this.length) this.bytes.copyWithin(0, count, this.length)
    this.length -= count
    if (this.capacity > KEPT_BYTES && this.length < KEPT_BYTES) this.resize(KEPT_BYTES)
  }

  /** Empties the writer, and returns the bytes that it held. They are valid until the next write. */
  take(): Buffer {
    const written = this.bytes.subarray(0, this.length)
    this.discard(this.length)
    return written
  }

  private grow(needed: number): void {
    if (needed > MAX_BUFFER_BYTES) {
      throw new BufferFullError()
    }
    this.resize(Math.min(Math.max(needed, this.capacity * 2), MAX_BUFFER_BYTES))
  }

  private resize(capacity: number): void {
    const bytes = Buffer.allocUnsafeSlow(capacity)
    this.bytes.copy(bytes, 0, 0, this.length)
    this.bytes = bytes
    this.view = new DataView(bytes.buffer)
    this.capacity = capacity
  }
}
