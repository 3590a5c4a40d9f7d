// The consumer's end of a channel: copies frames out of the ring, a large one in as many pieces as it takes.
import { ByteReader } from '../codec/byte-reader.js'
import { ByteWriter } from '../codec/byte-writer.js'
import type { RecordDecoder } from '../codec/record-codec.js'
import type { Doorbell } from './doorbell.js'
import { Field, FRAME_HEADER_BYTES, FrameKind, padded } from './frame.js'
import type { Ring } from './ring.js'

export class ChannelReader {
  private readonly inbox = new ByteWriter()
  /** Stands at the next record of the current frame. */
  readonly input = new ByteReader(this.inbox)
  /** How many records the current frame holds. */
  records = 0

  constructor(
    private readonly ring: Ring,
    readonly decoder: RecordDecoder,
    private readonly producer: Doorbell,
  ) {}

  /** Makes the next frame the current one, if all of it has arrived. */
  receive(): FrameKind | undefined {
    const before = this.inbox.length
    if (!this.fill(FRAME_HEADER_BYTES) || !this.fill(padded(this.header(Field.Size)))) {
      // The producer may be waiting for the room that was just made, to send the rest.
      if (this.inbox.length > before) this.producer.ring()
      return undefined
    }
    const kind: FrameKind = this.header(Field.Kind)
    this.records = this.header(Field.Records)
    this.input.rewind(FRAME_HEADER_BYTES)
    if (kind === FrameKind.Records) {
      this.decoder.readTrailer(this.inbox.bytes.subarray(this.header(Field.Trailer), this.header(Field.Size)))
    }
    return kind
  }

  /** Done with the current frame: the producer may now queue `granted` records. */
  release(granted: number): void {
    this.inbox.discard(this.inbox.length)
    this.ring.acknowledge(this.records, granted)
    this.producer.ring()
  }

  private fill(size: number): boolean {
    const { inbox } = this
    if (inbox.length >= size) return true
    const at = inbox.reserve(size - inbox.length)
    inbox.length += this.ring.read(inbox.bytes, at, size)
    return inbox.length === size
  }

  private header(field: Field): number {
    return this.inbox.view.getInt32(field, true)
  }
}
