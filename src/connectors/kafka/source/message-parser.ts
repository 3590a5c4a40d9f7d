// Makes a record of the message at a cursor.
import { isUtf8 } from 'node:buffer'
import type { Format } from '../../../contracts/format.js'
import { RecordParser } from '../../../formats/record-parser.js'
import { FatalError } from '../../../support/errors.js'
import { warn } from '../../../support/warnings.js'
import type { TopicPartition } from '../client/requests.js'
import type { Batch } from '../wire/batch.js'
import type { RecordCursor } from '../wire/record-cursor.js'
import type { SourceSettings } from './options.js'
import { NOT_UTF8, ValueLine } from './value-line.js'

/** A whole message, as `kafkaSource` emits it when its `messages` option is set. */
export interface KafkaMessage<Value, Text = string> {
  topic: string
  partition: number
  offset: number
  /** The message's timestamp, in epoch milliseconds. */
  timestamp: number
  key: Text | null
  /** The message's value, or null in a tombstone: a message that marks its key as deleted. */
  value: Value | null
  /** The message's headers, by name. Of several headers with one name, the last is kept. */
  headers: Record<string, Text | null>
  /** All of the message's headers, in order, however often a name is repeated. */
  headerList: [name: string, value: Text | null][]
}

export class MessageParser {
  private readonly line: ValueLine
  private readonly parser: RecordParser<unknown> | undefined
  private hasWarned = false

  constructor(
    private readonly place: TopicPartition,
    format: Format<unknown> | 'bytes',
    private readonly settings: SourceSettings,
    notes: unknown,
    private readonly feedsTable = false,
  ) {
    // No message is a header or a part of a record, so a format need not see messages that are not text.
    this.parser = format === 'bytes' ? undefined : new RecordParser(format, NOT_UTF8, false)
    this.line = new ValueLine(settings.encoding, notes)
  }

  get notes(): unknown {
    return this.line.notes
  }

  /** Returns the message's record, or undefined if it holds none. A thrown error says why the message is bad. */
  parse(batch: Batch, cursor: RecordCursor, offset: number): unknown {
    const isTombstone = cursor.valueEnd < cursor.valueStart
    if (!this.settings.messages) return isTombstone ? this.skipTombstone(offset) : this.valueOf(cursor)
    const value = isTombstone ? null : this.valueOf(cursor)
    if (value === undefined) return undefined
    const headerList = cursor
      .headers()
      .map(([name, bytes]): [string, string | Buffer | null] => [
        name.toString(),
        this.textOf(bytes, 'a header'),
      ])
    return {
      topic: this.place.topic,
      partition: this.place.partition,
      offset,
      timestamp: batch.timestampOf(cursor.timestampDelta),
      key: this.textOf(cursor.key(), 'its key'),
      value,
      headers: Object.fromEntries(headerList),
      headerList,
    } satisfies KafkaMessage<unknown, string | Buffer>
  }

  private valueOf(cursor: RecordCursor): unknown {
    // The value is copied, since a view would keep the whole answer alive.
    if (!this.parser) return Buffer.from(cursor.value()!)
    this.line.show(cursor)
    return this.parser.parse(this.line)
  }

  private textOf(bytes: Buffer | null, what: string): string | Buffer | null {
    if (bytes === null) return null
    if (this.settings.messages === 'bytes') return Buffer.from(bytes)
    if (isUtf8(bytes)) return bytes.toString()
    throw new Error(`${what} is not UTF-8; set the messages option to 'bytes'`)
  }

  private skipTombstone(offset: number): undefined {
    if (this.hasWarned) return
    const { topic, partition } = this.place
    if (this.feedsTable) {
      throw new FatalError(
        `The topic ${topic} deletes a row with a null value, in partition ${partition} at offset ${offset}, but the table cannot tell which. Set kafkaSource's messages option, and give the table key: (message) => message.key and value: (message) => message.value.`,
      )
    }
    this.hasWarned = true
    warn(
      `kafka tombstone ${topic}`,
      `The topic ${topic} holds messages with a null value, as in partition ${partition} at offset ${offset}. They are skipped; to get them, set kafkaSource's messages option.`,
    )
  }
}
