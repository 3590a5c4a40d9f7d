// Makes a record of the message at a cursor.
import { isUtf8 } from 'node:buffer'
import { explainedAsText, isFramed, notText } from '../../../formats/messages/framing.js'
import { isMessageFormat } from '../../../formats/messages/kinds.js'
import { RecordParser } from '../../../formats/record-parser.js'
import { FatalError, messageOf } from '../../../support/errors.js'
import { warn } from '../../../support/warnings.js'
import type { KafkaFormat } from '../checks.js'
import type { TopicPartition } from '../client/requests.js'
import type { Batch } from '../wire/batch.js'
import type { RecordCursor } from '../wire/record-cursor.js'
import type { SourceSettings } from './options.js'
import { NOT_UTF8, ValueLine } from './value-line.js'

const SAMPLE_BYTES = 64 * 1024
/** The lowest byte that ordinary text holds. */
const TAB = 0x09

type Decode = (bytes: Uint8Array, topic: string) => unknown

/** A whole message, as `kafkaSource` emits it when its `messages` option is set. */
export interface KafkaMessage<Value, Text = string, Key = Text> {
  topic: string
  partition: number
  offset: number
  /** The message's timestamp, in epoch milliseconds. */
  timestamp: number
  key: Key | null
  /** The message's value, or null in a tombstone: a message that marks its key as deleted. */
  value: Value | null
  /** The message's headers, by name. Of several headers with one name, the last is kept. */
  headers: Record<string, Text | null>
  /** All of the message's headers, in order, however often a name is repeated. */
  headerList: [name: string, value: Text | null][]
}

export class MessageParser {
  /** Whether `parse` may return a promise. The cursor must then stay where it is until that has settled. */
  readonly mayWait: boolean
  private readonly line: ValueLine
  private readonly parser: RecordParser<unknown> | undefined
  private readonly decodeValue: Decode | undefined
  private readonly decodeKey: Decode | undefined
  private ignoresTombstones: boolean
  private hasMetFraming = false

  constructor(
    private readonly place: TopicPartition,
    format: KafkaFormat | 'bytes',
    private readonly settings: SourceSettings,
    notes: unknown,
    private readonly feedsTable = false,
  ) {
    const isBinary = isMessageFormat(format)
    // No message is a header or a part of a record, so a format need not see messages that are not text.
    this.parser = format === 'bytes' || isBinary ? undefined : new RecordParser(format, NOT_UTF8, false)
    this.decodeValue = isBinary ? format.decoder({ feedsTable }) : undefined
    this.decodeKey = settings.keyFormat?.decoder({ feedsTable })
    this.mayWait = isBinary || this.decodeKey !== undefined
    this.ignoresTombstones = isBinary && format.announcesDeletes === true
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
    return this.mayWait && value instanceof Promise
      ? this.withValueToCome(batch, cursor, offset, value)
      : this.withValue(batch, cursor, offset, value)
  }

  /** Returns the start of a bad message's value: as text if it is that, and otherwise in base64. */
  sampleOf(cursor: RecordCursor): string {
    const value = cursor.value() ?? Buffer.alloc(0)
    const isBinary = this.decodeValue && (!isUtf8(value) || value.some((byte) => byte < TAB))
    return isBinary
      ? `base64:${value.toString('base64', 0, SAMPLE_BYTES)}`
      : value.toString(undefined, 0, SAMPLE_BYTES)
  }

  private async withValueToCome(
    batch: Batch,
    cursor: RecordCursor,
    offset: number,
    value: Promise<unknown>,
  ): Promise<unknown> {
    return this.withValue(batch, cursor, offset, await value)
  }

  private withValue(batch: Batch, cursor: RecordCursor, offset: number, value: unknown): unknown {
    if (value === undefined) return undefined
    const headerList = cursor
      .headers()
      .map(([name, bytes]): [string, string | Buffer | null] => [
        name.toString(),
        this.textOf(bytes, 'a header'),
      ])
    const message: KafkaMessage<unknown, string | Buffer, unknown> = {
      topic: this.place.topic,
      partition: this.place.partition,
      offset,
      timestamp: batch.timestampOf(cursor.timestampDelta),
      key: this.decodeKey ? null : this.textOf(cursor.key(), 'its key'),
      value,
      headers: Object.fromEntries(headerList),
      headerList,
    }
    return this.decodeKey ? this.withKey(message, cursor.key()) : message
  }

  private withKey(message: KafkaMessage<unknown, unknown>, bytes: Buffer | null): unknown {
    const complete = (key: unknown): unknown => ((message.key = key ?? null), message)
    try {
      const key = bytes && this.decodeKey!(bytes, this.place.topic)
      return key instanceof Promise ? key.then(complete, blameKey) : complete(key)
    } catch (error) {
      return blameKey(error)
    }
  }

  private valueOf(cursor: RecordCursor): unknown {
    if (!this.parser) {
      // The format 'bytes' gets a copy, since a view would keep the whole answer alive.
      return this.decodeValue
        ? this.decodeValue(cursor.value()!, this.place.topic)
        : Buffer.from(cursor.value()!)
    }
    if (cursor.bytes[cursor.valueStart] === 0) return this.perhapsFramed(cursor, this.parser)
    this.line.show(cursor)
    return this.parser.parse(this.line)
  }

  /** Parses a value that begins with a zero byte, as text seldom does and a schema registry's framing always does. */
  private perhapsFramed(cursor: RecordCursor, parser: RecordParser<unknown>): unknown {
    const { line, place, settings } = this
    const value = cursor.value()!
    const mayBeFramed = settings.encoding === 'utf-8' && isFramed(value)
    try {
      line.show(cursor)
      const { start } = line
      const record = parser.parse(line)
      // A format that has moved the line's start has dealt with the framing itself.
      if (mayBeFramed && line.start === start && !this.hasMetFraming) {
        this.hasMetFraming = true
        warn(
          `kafka framing ${place.topic}`,
          `A message in the topic ${place.topic} was read as text, but it seems that ${notText(value)}.`,
        )
      }
      return record
    } catch (error) {
      throw mayBeFramed ? explainedAsText(error, value) : error
    }
  }

  private textOf(bytes: Buffer | null, what: string): string | Buffer | null {
    if (bytes === null) return null
    if (this.settings.messages === 'bytes') return Buffer.from(bytes)
    if (isUtf8(bytes)) return bytes.toString()
    throw new Error(`${what} is not UTF-8; set the messages option to 'bytes'`)
  }

  private skipTombstone(offset: number): undefined {
    if (this.ignoresTombstones) return
    const { topic, partition } = this.place
    if (this.feedsTable) {
      throw new FatalError(
        `The topic ${topic} deletes a row with a null value, in partition ${partition} at offset ${offset}, but the table cannot tell which. Set kafkaSource's messages option, and give the table key: (message) => message.key and value: (message) => message.value.`,
      )
    }
    this.ignoresTombstones = true
    warn(
      `kafka tombstone ${topic}`,
      `The topic ${topic} holds messages with a null value, as in partition ${partition} at offset ${offset}. They are skipped; to get them, set kafkaSource's messages option.`,
    )
  }
}

function blameKey(error: unknown): never {
  throw error instanceof FatalError ? error : new Error(`its key is bad: ${messageOf(error)}`)
}
