// Holds messages that are yet to be sent, as batches for their partitions.
import { show } from '../../../support/errors.js'
import { BatchBuilder, type OutgoingRecord } from '../wire/batch-builder.js'
import type { Compression } from '../../../support/compression.js'
import { partitionOf } from '../wire/partitioner.js'
import type { PartitionBatch } from '../wire/produce.js'
import type { Destination } from './destination.js'
import type { MessagePrinter } from './message-printer.js'
import type { Outliers } from './outliers.js'

const BATCH_BYTES = 256 * 1024

export class Outbox {
  /** The size of the waiting messages, before compression. */
  bytes = 0
  private readonly builders = new Map<number, BatchBuilder>()
  private full: PartitionBatch[] = []

  constructor(
    /** The topic's partitions and limits. They can change, so this is replaced from time to time. */
    public destination: Destination,
    readonly printer: MessagePrinter,
    readonly compression: Compression,
    /** A counter that picks the partition for messages without a key. They fill one batch, then move to the next. */
    private turn: number,
    private readonly outliers?: Outliers,
  ) {}

  /** Adds a record's message. If that must wait for an encoder, nothing else may be added until the promise settles. */
  add(record: unknown): Promise<void> | void {
    const now = Date.now()
    const message = this.printer.print(record, now)
    return message instanceof Promise ? this.placeLater(message, record) : this.place(message, record, now)
  }

  /** Empties the outbox, and returns its batches. Each partition's batches are in order. */
  take(): PartitionBatch[] {
    for (const [partition, builder] of this.builders) if (!builder.isEmpty) this.seal(partition, builder)
    this.builders.clear()
    const { full } = this
    this.full = []
    this.bytes = 0
    this.turn++
    return full
  }

  private async placeLater(message: Promise<OutgoingRecord>, record: unknown): Promise<void> {
    this.place(await message, record, Date.now())
  }

  private place(message: OutgoingRecord, record: unknown, now: number): void {
    const { destination } = this
    destination.check(message, now, () => show(record))
    if (destination.settings === 'denied') this.outliers?.note(message, now, () => show(record))
    const { partitions, maxBatchBytes } = destination
    const partition = message.key ? partitionOf(message.key, partitions) : this.turn % partitions
    let builder = this.builders.get(partition)
    if (!builder) this.builders.set(partition, (builder = new BatchBuilder()))
    const maxBytes = Math.min(BATCH_BYTES, maxBatchBytes)
    let added = builder.add(message, maxBytes)
    if (added === 0) {
      this.seal(partition, builder)
      if (!message.key) this.turn++
      added = builder.add(message, maxBytes)
    }
    this.bytes += added
  }

  private seal(partition: number, builder: BatchBuilder): void {
    this.full.push({ topic: this.destination.topic, partition, bytes: builder.take(this.compression) })
  }
}
