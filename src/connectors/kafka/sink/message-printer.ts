// Turns a record into a Kafka message.
import type { MessageFormat } from '../../../contracts/message-format.js'
import { asMessageFormat } from '../../../formats/messages/text-messages.js'
import { FatalError, show } from '../../../support/errors.js'
import { isTime, notATime } from '../../../support/time.js'
import type { KafkaFormat } from '../checks.js'
import type { OutgoingRecord } from '../wire/batch-builder.js'
import type { Accessors, SinkSettings } from './options.js'

const NO_HEADERS: OutgoingRecord['headers'] = []

type Encode = (value: unknown) => Uint8Array | Promise<Uint8Array>
type Bytes = Uint8Array | null

export class MessagePrinter {
  private readonly accessors: Accessors<unknown>
  private readonly formats: (MessageFormat<unknown> | undefined)[]
  private readonly encodeKey: Encode | undefined
  private readonly encodeValue: Encode | undefined

  constructor(format: KafkaFormat | 'bytes', { topic, accessors, keyFormat }: SinkSettings) {
    const valueFormat = format === 'bytes' ? undefined : asMessageFormat(format)
    this.accessors = accessors
    this.formats = [keyFormat, valueFormat]
    this.encodeKey = keyFormat?.encoder(topic, 'key')
    this.encodeValue = valueFormat?.encoder(topic, 'value')
  }

  get outageReason(): string | undefined {
    return this.formats.find((format) => format?.outageReason)?.outageReason
  }

  /**
   * Returns the message for a record, or a promise of it if an encoder has to wait. The message's bytes are valid until
   * the next call.
   */
  print(record: unknown, now: number): OutgoingRecord | Promise<OutgoingRecord> {
    const key = this.keyOf(record)
    if (key instanceof Promise) return this.printLater(record, key, undefined)
    const value = this.valueOf(record)
    return value instanceof Promise
      ? this.printLater(record, key, value)
      : this.messageOf(record, key, value, now)
  }

  private async printLater(
    record: unknown,
    key: Bytes | Promise<Bytes>,
    value: Promise<Bytes> | undefined,
  ): Promise<OutgoingRecord> {
    return this.messageOf(record, await key, await (value ?? this.valueOf(record)), Date.now())
  }

  private messageOf(record: unknown, key: Bytes, value: Bytes, now: number): OutgoingRecord {
    const { headers, timestamp } = this.accessors
    return {
      timestamp: timestamp ? timestampOf(timestamp(record), record) : now,
      key,
      value,
      headers: headers ? headersOf(headers(record), record) : NO_HEADERS,
    }
  }

  private keyOf(record: unknown): Bytes | Promise<Bytes> {
    const {
      accessors: { key: keyOf },
      encodeKey,
    } = this
    const key = keyOf ? keyOf(record) : null
    if (key === null || !encodeKey) return bytesOf(key, 'The key', record)
    if (key === undefined)
      throw new FatalError(`The key for ${show(record)} is undefined. For no key, give null.`)
    return checked(encodeKey(key))
  }

  private valueOf(record: unknown): Bytes | Promise<Bytes> {
    const {
      accessors: { value: valueOf },
      encodeValue,
    } = this
    const value = valueOf ? valueOf(record) : record
    // If undefined counted as null, a misspelt field would delete its key from a compacted topic.
    if (value === undefined) {
      throw new FatalError(`The value for ${show(record)} is undefined. For a tombstone, give null.`)
    }
    return value === null || !encodeValue ? bytesOf(value, 'The value', record) : checked(encodeValue(value))
  }
}

/** Refuses anything but bytes from an encoder, since nothing at all would be written as a tombstone. */
function checked(encoded: unknown): Uint8Array | Promise<Uint8Array> {
  if (encoded instanceof Uint8Array) return encoded
  if (encoded instanceof Promise) return encoded.then(checked)
  throw new FatalError(`The format's encoder must give a Uint8Array, but gave ${show(encoded)}.`)
}

function bytesOf(given: unknown, what: string, record: unknown): Uint8Array | null {
  if (typeof given === 'string' && given.isWellFormed()) return Buffer.from(given)
  if (given === null || given instanceof Uint8Array) return given
  const fault =
    typeof given === 'string'
      ? 'holds half of a surrogate pair, which UTF-8 cannot. Mend it with toWellFormed()'
      : 'must be a string, bytes or null. Convert it, as with String()'
  throw new FatalError(`${what} for ${show(record)} is ${show(given)}, but ${fault}.`)
}

function headersOf(given: unknown, record: unknown): OutgoingRecord['headers'] {
  if (given === undefined) return NO_HEADERS
  const entries = entriesOf(given)
  if (!entries) {
    throw new FatalError(
      `The headers for ${show(record)} are ${show(given)}, but must be a plain object, such as { trace: 'a1' }, or a list of pairs, such as [['trace', 'a1']].`,
    )
  }
  return entries
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => [bytesOf(name, "A header's name", record)!, bytesOf(value, 'A header', record)])
}

function entriesOf(headers: unknown): [name: string, value: unknown][] | undefined {
  const isPair = (pair: unknown): pair is [string, unknown] =>
    Array.isArray(pair) && pair.length === 2 && typeof pair[0] === 'string'
  if (Array.isArray(headers)) return headers.every(isPair) ? headers : undefined
  if (typeof headers !== 'object' || headers === null) return undefined
  // Object.entries finds nothing in a Map or a promise, so the headers would be silently lost.
  return Symbol.iterator in headers || headers instanceof Promise ? undefined : Object.entries(headers)
}

function timestampOf(given: unknown, record: unknown): number {
  if (!isTime(given)) throw notATime(`The timestamp for ${show(record)}`, given)
  if (given >= 0) return Math.floor(given)
  throw new FatalError(
    `The timestamp for ${show(record)} is ${given}, but Kafka has none before 1970. Put such a time into the value.`,
  )
}
