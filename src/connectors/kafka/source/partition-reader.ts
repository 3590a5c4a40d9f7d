// Reads one partition: message by message, through the format's parser.
import type { BadRecord, ReadStatus, SourceOutput, SplitReader } from '../../../contracts/source.js'
import { isMessageFormat } from '../../../formats/messages/kinds.js'
import { rejectOrFail } from '../../../formats/record-parser.js'
import { messageOf } from '../../../support/errors.js'
import type { KafkaFormat } from '../checks.js'
import type { Batch } from '../wire/batch.js'
import { RecordCursor } from '../wire/record-cursor.js'
import type { Fetcher } from './fetcher.js'
import { MessageParser } from './message-parser.js'
import type { SourceSettings } from './options.js'
import { damaged, PartitionFeed, type Delivery } from './partition-feed.js'
import { PendingRecord } from './pending-record.js'
import { bookmarkOf, type PartitionPosition, type PartitionSplit } from './split.js'

export class PartitionReader implements SplitReader<unknown, PartitionPosition> {
  private readonly feed: PartitionFeed
  private readonly parser: MessageParser
  private offset: number
  private delivery: Delivery
  private nextBatch = 0
  private batch!: Batch
  private baseOffset = 0
  /** How many records the batch is still to give, by its own count. */
  private owed = 0
  private cursor = new RecordCursor(Buffer.alloc(0))
  /** The message at the cursor, while its decoder waits. `offset` stays at that message until it has been emitted. */
  private pending: PendingRecord | undefined = undefined

  constructor(
    private readonly split: PartitionSplit,
    saved: PartitionPosition | undefined,
    private readonly format: KafkaFormat | 'bytes',
    private readonly settings: SourceSettings,
    fetcher: Fetcher,
    feedsTable = false,
  ) {
    const start = bookmarkOf({ split, position: saved })
    this.offset = start.offset
    this.delivery = { batches: [], next: start }
    this.parser = new MessageParser(split, format, settings, saved?.notes, feedsTable)
    this.feed = new PartitionFeed(split, start, fetcher)
  }

  get isBehind(): boolean {
    return this.feed.isBehind || this.offset < this.delivery.next.offset
  }

  get hasCaughtUp(): boolean {
    return this.offset >= this.feed.firstEnd
  }

  read(output: SourceOutput<unknown>): ReadStatus | Promise<ReadStatus> {
    if (this.pending) return this.resume(this.pending, output)
    const { mayWait } = this.parser
    while (output.ready) {
      if (this.advance()) {
        const offset = this.baseOffset + this.cursor.offsetDelta
        // A broker sends whole batches, even from an offset inside one.
        if (offset < this.offset) continue
        this.offset = offset + 1
        const record = this.parse(offset, output)
        if (mayWait && record instanceof Promise) return this.waitFor(record, offset)
        if (record !== undefined) output.emit(record)
        continue
      }
      this.offset = this.delivery.next.offset
      if (this.offset >= (this.split.end ?? Infinity)) return 'end'
      const delivery = this.feed.take()
      if (!delivery) return this.feed.changed().then(() => 'more')
      this.delivery = delivery
      this.nextBatch = 0
    }
    return 'more'
  }

  lag(): number | undefined {
    const { knownEnd } = this.feed
    return knownEnd === undefined ? undefined : Math.max(knownEnd - this.offset, 0)
  }

  position(): PartitionPosition {
    return { offset: this.offset, epoch: this.delivery.next.epoch, notes: structuredClone(this.parser.notes) }
  }

  recordOrigin(): Pick<BadRecord, 'source' | 'position'> {
    const { topic, partition } = this.split
    return { source: `topic ${topic}`, position: `partition ${partition}, offset ${this.offset - 1}` }
  }

  close(): void {
    this.pending?.close()
    this.feed.close()
  }

  /** Moves to the delivery's next record. Returns false if it has no more. */
  private advance(): boolean {
    try {
      while (!this.cursor.advance()) {
        if (this.owed !== 0) throw new Error(miscount(this.batch.count, this.owed))
        const batch = this.delivery.batches[this.nextBatch]
        if (!batch) return false
        this.nextBatch++
        this.batch = batch
        this.baseOffset = batch.baseOffset
        this.owed = batch.count
        this.cursor = new RecordCursor(batch.records())
      }
      this.owed--
      return true
    } catch (error) {
      throw damaged(this.split, this.batch, messageOf(error))
    }
  }

  private parse(offset: number, output: SourceOutput<unknown>): unknown {
    try {
      return this.parser.parse(this.batch, this.cursor, offset)
    } catch (error) {
      return void this.reject(error, output)
    }
  }

  private reject(error: unknown, output: SourceOutput<unknown>): void {
    rejectOrFail(output, error, { ...this.recordOrigin(), text: this.parser.sampleOf(this.cursor) })
  }

  private waitFor(decoding: Promise<unknown>, offset: number): Promise<ReadStatus> {
    const { source, position } = this.recordOrigin()
    const isExplained = (): boolean =>
      [this.format, this.settings.keyFormat].some((format) => isMessageFormat(format) && format.outageReason)
    this.offset = offset
    this.pending = new PendingRecord(decoding, `${source}, ${position}`, isExplained)
    return this.pending.settled.then(() => 'more')
  }

  private resume(
    { outcome, settled }: PendingRecord,
    output: SourceOutput<unknown>,
  ): ReadStatus | Promise<ReadStatus> {
    if (!outcome) return settled.then(() => 'more')
    if (!output.ready) return 'more'
    this.pending = undefined
    this.offset++
    if ('error' in outcome) this.reject(outcome.error, output)
    else if (outcome.record !== undefined) output.emit(outcome.record)
    return this.read(output)
  }
}

function miscount(count: number, owed: number): string {
  return `it is said to hold ${count} records, but yields ${count - owed}`
}
