// A cursor over bytes that a ByteWriter holds.
import type { ByteWriter } from './byte-writer.js'

/** V8 copies a shorter slice of a string; a longer one points into its parent, and keeps all of it alive. */
export const SHORTEST_SHARED_SLICE = 13

export class ByteReader {
  bytes: Buffer
  view: DataView
  position = 0
  private end = 0
  private latin1 = ''

  constructor(private readonly source: ByteWriter) {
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

  /** Reads `size` bytes of UTF-8 into a string that shares no memory with them. */
  utf8(size: number): string {
    const { bytes, position: start } = this
    const end = start + size
    this.position = end
    if (size < SHORTEST_SHARED_SLICE) {
      let bits = 0
      for (let at = start; at < end; at++) bits |= bytes[at]!
      // One native call for the whole buffer, then cheap slices, beats a native call for each string.
      if (bits < 0x80) return (this.latin1 ||= bytes.toString('latin1', 0, this.end)).slice(start, end)
    }
    return bytes.toString(undefined, start, end)
  }
}
