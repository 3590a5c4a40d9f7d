// A cursor over bytes that a ByteWriter holds.
import type { ByteWriter } from './byte-writer.js'
import { detach } from './strings.js'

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

  /** One native call for the whole buffer, then cheap slices, beats a native call for each string. */
  asciiAt(start: number, end: number): string {
    if (this.latin1.length === 0) this.latin1 = this.bytes.toString('latin1', 0, this.end)
    return detach(this.latin1.slice(start, end))
  }
}
