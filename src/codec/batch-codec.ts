// Codecs that hand over a frame's records together: packed in the trailer, or by reference within a thread.
import { ByteWriter } from './byte-writer.js'
import { appendPacked, readPacked, type Packer } from './packers.js'
import { PortableWriter } from './portable.js'
import type { RecordDecoder, RecordEncoder } from './record-codec.js'

/** Packs once a frame, which is several times faster than once a record. */
export class PackingEncoder implements RecordEncoder {
  private readonly writer: PortableWriter
  private batch: unknown[] = []

  constructor(private readonly packer: Packer) {
    this.writer = new PortableWriter(packer.binary)
  }

  write(record: unknown): number {
    this.batch.push(this.writer.toPortable(record))
    return this.writer.bytes
  }

  writeTrailer(out: ByteWriter): void {
    appendPacked(out, this.packer, this.writer, this.batch)
    this.batch = []
  }
}

export class BatchDecoder implements RecordDecoder {
  private batch: unknown[] = []
  private next = 0

  constructor(private readonly batchOf: (trailer: Buffer) => unknown[]) {}

  readTrailer(trailer: Buffer): void {
    this.batch = this.batchOf(trailer)
    this.next = 0
  }

  read(): unknown {
    const record = this.batch[this.next]
    // Let go of it, or the collector would copy every record of the batch until the next one comes.
    this.batch[this.next++] = undefined
    return record
  }
}

export function unpackingDecoder(packer: Packer): RecordDecoder {
  return new BatchDecoder((trailer) => readPacked(packer, trailer) as unknown[])
}

/** Serializes a record, only to see that it can be and how large it is. */
export type Weigh = (record: unknown, key: string, scratch: ByteWriter) => number

const scratch = new ByteWriter()

/**
 * Passes records by reference. It weighs the first of each frame, so that large records make short frames and
 * a job that could not run on several threads does not seem fine on one.
 */
export class ReferenceEncoder implements RecordEncoder {
  private readonly sent: unknown[][] = []
  private batch: unknown[] = []
  private recordBytes = 0

  readonly decoder = new BatchDecoder(() => this.sent.shift()!)

  constructor(
    private readonly weigh: Weigh,
    private readonly weighsAll: boolean,
  ) {}

  write(record: unknown, key: string): number {
    if (this.batch.length === 0 || this.weighsAll) {
      this.recordBytes = this.weigh(record, key, scratch)
      scratch.discard(scratch.length)
    }
    return this.batch.push(record) * this.recordBytes
  }

  writeTrailer(): void {
    this.sent.push(this.batch)
    this.batch = []
  }
}
