// A cursor over bytes, such as those that a ByteWriter holds.
import { MIB } from '../support/limits.js'
import { copyAscii, SHORTEST_SHARED_SLICE } from './strings.js'

/** The most bytes that are copied into one string. A longer copy costs too much, and soon becomes impossible. */
const LONGEST_COPY_BYTES = 64 * MIB

export class ByteReader {
  bytes: Buffer
  view: DataView
  position = 0
  private end = 0
  private latin1 = ''

  constructor(private readonly source: { bytes: Buffer; view: DataView; length: number }) {
    this.bytes = source.bytes
    this.view = source.view
  }

  /** Starts over on what the source holds now. */
  rewind(position: number): void {
    this.bytes = this.source.bytes
    this.view = this.source.view
    this.end = this.source.length
    this.position = position
    this.latin1 = ''
  }

  /**
   * Returns the ASCII text from `start` to `end`. A short one is cut from a string of the whole buffer, and a longer
   * one copied, since a slice would keep that string alive.
   */
  asciiAt(start: number, end: number): string {
    if (end - start >= SHORTEST_SHARED_SLICE) return copyAscii(this.bytes, start, end)
    if (this.latin1.length === 0) {
      if (this.end > LONGEST_COPY_BYTES) return this.bytes.toString('latin1', start, end)
      this.latin1 = this.bytes.toString('latin1', 0, this.end)
    }
    return this.latin1.slice(start, end)
  }
}
