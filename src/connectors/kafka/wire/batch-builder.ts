// Encodes records into a batch as they are written. The producer id and sequence number are filled in just before it is
// sent.
import type { ProducerId } from '../client/requests.js'
import { At, Attribute, checksumOf, MAGIC } from './batch.js'
import { COMPRESSIONS, COMPRESSORS, type Compression } from '../../../support/compression.js'

const FIRST_BYTES = 1024

export interface OutgoingRecord {
  timestamp: number
  key: Uint8Array | null
  value: Uint8Array | null
  headers: readonly (readonly [name: Uint8Array, value: Uint8Array | null])[]
}

/** The size of a batch that holds this record alone, before compression. */
export function soleBatchBytes(record: OutgoingRecord): number {
  const body = bodyBytes(record, 0, 0)
  return At.Records + varintBytes(body) + body
}

/** Returns a batch of these records, of which there must be at least one. */
export function batchOf(records: readonly OutgoingRecord[], compression: Compression = 'none'): Buffer {
  const builder = new BatchBuilder()
  for (const record of records) builder.add(record, Infinity)
  return builder.take(compression)
}

export class BatchBuilder {
  private bytes = Buffer.alloc(FIRST_BYTES)
  private size: number = At.Records
  private count = 0
  private baseTimestamp = 0
  private maxTimestamp = 0

  get isEmpty(): boolean {
    return this.count === 0
  }

  /**
   * Appends a record, and returns its size. Returns 0, adding nothing, if a non-empty batch would exceed `maxBytes`.
   */
  add(record: OutgoingRecord, maxBytes: number): number {
    const { timestamp, key, value, headers } = record
    if (this.isEmpty) this.baseTimestamp = this.maxTimestamp = timestamp
    const body = bodyBytes(record, timestamp - this.baseTimestamp, this.count)
    const end = this.size + varintBytes(body) + body
    if (end > maxBytes && !this.isEmpty) return 0
    const start = this.size
    if (end > this.bytes.length)
      this.bytes = Buffer.concat([this.bytes], Math.max(end, 2 * this.bytes.length))
    this.varint(body)
    this.bytes[this.size++] = 0
    this.varint(timestamp - this.baseTimestamp)
    this.varint(this.count++)
    this.field(key)
    this.field(value)
    this.varint(headers.length)
    for (const header of headers) for (const part of header) this.field(part)
    this.maxTimestamp = Math.max(this.maxTimestamp, timestamp)
    return end - start
  }

  /** Hands the batch over, and begins the next. */
  take(compression: Compression): Buffer {
    const plain = this.bytes.subarray(At.Records, this.size)
    const packed = COMPRESSORS[compression]!(plain)
    // Compression is used only if it helps, so that a batch never grows past the size that was checked.
    const isWorthIt = packed.length < plain.length
    const batch = Buffer.concat([this.bytes.subarray(0, At.Records), isWorthIt ? packed : plain])
    batch.writeInt32BE(batch.length - At.LeaderEpoch, At.Length)
    batch.writeInt32BE(-1, At.LeaderEpoch)
    batch.writeInt8(MAGIC, At.Magic)
    batch.writeInt16BE(isWorthIt ? COMPRESSIONS.indexOf(compression) : 0, At.Attributes)
    batch.writeInt32BE(this.count - 1, At.LastOffsetDelta)
    batch.writeBigInt64BE(BigInt(this.baseTimestamp), At.BaseTimestamp)
    batch.writeBigInt64BE(BigInt(this.maxTimestamp), At.MaxTimestamp)
    batch.writeInt32BE(this.count, At.Count)
    this.size = At.Records
    this.count = 0
    return batch
  }

  private field(bytes: Uint8Array | null): void {
    this.varint(bytes ? bytes.length : -1)
    if (!bytes) return
    this.bytes.set(bytes, this.size)
    this.size += bytes.length
  }

  private varint(value: number): void {
    let rest = zigzag(value)
    for (; rest >= 0x80; rest = Math.floor(rest / 0x80)) this.bytes[this.size++] = (rest & 0x7f) | 0x80
    this.bytes[this.size++] = rest
  }
}

/** Completes a batch in place, with its producer, sequence number, transactional flag and checksum. */
export function sign(batch: Buffer, producer: ProducerId, sequence: number, isTransactional: boolean): void {
  const compression = batch.readInt16BE(At.Attributes) & Attribute.Compression
  batch.writeInt16BE(compression | (isTransactional ? Attribute.Transactional : 0), At.Attributes)
  batch.writeBigInt64BE(BigInt(producer.producerId), At.ProducerId)
  batch.writeInt16BE(producer.producerEpoch, At.ProducerEpoch)
  batch.writeInt32BE(sequence, At.BaseSequence)
  batch.writeUInt32BE(checksumOf(batch), At.Checksum)
}

function bodyBytes(
  { key, value, headers }: OutgoingRecord,
  timestampDelta: number,
  offsetDelta: number,
): number {
  let size = 1 + varintBytes(timestampDelta) + varintBytes(offsetDelta) + fieldBytes(key) + fieldBytes(value)
  for (const header of headers) for (const part of header) size += fieldBytes(part)
  return size + varintBytes(headers.length)
}

function fieldBytes(bytes: Uint8Array | null): number {
  return bytes ? varintBytes(bytes.length) + bytes.length : 1
}

function varintBytes(value: number): number {
  let size = 1
  for (let limit = 0x80; zigzag(value) >= limit; limit *= 0x80) size++
  return size
}

function zigzag(value: number): number {
  return value < 0 ? -2 * value - 1 : 2 * value
}
