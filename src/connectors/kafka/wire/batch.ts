// Reads a batch of records as Kafka stores it (message format 2). All numbers in its header are big-endian.
import { crc32c } from '@node-rs/crc32'
import { COMPRESSIONS, DECOMPRESSORS, type Compression } from '../../../support/compression.js'

/** Where each field of the header starts. */
export const enum At {
  BaseOffset = 0,
  Length = 8,
  LeaderEpoch = 12,
  Magic = 16,
  Checksum = 17,
  Attributes = 21,
  LastOffsetDelta = 23,
  BaseTimestamp = 27,
  MaxTimestamp = 35,
  ProducerId = 43,
  ProducerEpoch = 51,
  BaseSequence = 53,
  Count = 57,
  Records = 61,
}

export const enum Attribute {
  Compression = 0x07,
  LogAppendTime = 0x08,
  Transactional = 0x10,
  /** Marks a control batch, whose one record ends a transaction. */
  Control = 0x20,
}

export const MAGIC = 2

export function checksumOf(batch: Buffer): number {
  return crc32c(batch.subarray(At.Attributes))
}

export class Batch {
  constructor(readonly bytes: Buffer) {}

  get baseOffset(): number {
    return this.int64(At.BaseOffset)
  }

  /** The offset that follows the batch. It is right even if compaction has removed the last records, or all of them. */
  get nextOffset(): number {
    return this.baseOffset + this.bytes.readInt32BE(At.LastOffsetDelta) + 1
  }

  get leaderEpoch(): number {
    return this.bytes.readInt32BE(At.LeaderEpoch)
  }

  get producerId(): number {
    return this.int64(At.ProducerId)
  }

  get count(): number {
    return this.bytes.readInt32BE(At.Count)
  }

  /** Why the batch cannot be read, or undefined if it can. */
  get flaw(): string | undefined {
    const { bytes } = this
    if (bytes[At.Magic] !== MAGIC) return 'it is in the message format of Kafka before 0.11'
    return bytes.readUInt32BE(At.Checksum) === checksumOf(bytes) ? undefined : 'its checksum is wrong'
  }

  has(attribute: Attribute): boolean {
    return (this.bytes.readInt16BE(At.Attributes) & attribute) !== 0
  }

  get compression(): Compression {
    const codec = this.bytes.readInt16BE(At.Attributes) & Attribute.Compression
    const compression = COMPRESSIONS[codec]
    if (!compression) throw new Error(`its compression, number ${codec}, is unknown`)
    return compression
  }

  timestampOf(delta: number): number {
    return this.has(Attribute.LogAppendTime)
      ? this.int64(At.MaxTimestamp)
      : this.int64(At.BaseTimestamp) + delta
  }

  records(): Buffer {
    const records = this.bytes.subarray(At.Records)
    return this.count === 0 ? records : DECOMPRESSORS[this.compression](records)
  }

  private int64(at: At): number {
    return this.bytes.readInt32BE(at) * 2 ** 32 + this.bytes.readUInt32BE(at + 4)
  }
}

/**
 * Splits fetched bytes into batches. A broker cuts its answer off at a size, so an incomplete last batch is left out.
 */
export function batchesIn(bytes: Buffer): Batch[] {
  const batches: Batch[] = []
  for (let start = 0; start + At.LeaderEpoch <= bytes.length;) {
    const end = start + At.LeaderEpoch + bytes.readUInt32BE(start + At.Length)
    if (end > bytes.length) break
    batches.push(new Batch(bytes.subarray(start, end)))
    start = end
  }
  return batches
}
