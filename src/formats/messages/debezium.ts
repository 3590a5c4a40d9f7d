// Defines `debezium`, which reads and writes the envelope of Debezium's change events in another format.
import type { Format } from '../../contracts/format.js'
import type { MessageFormat } from '../../contracts/message-format.js'
import { FatalError, show } from '../../support/errors.js'
import { checkNoOptions } from '../../support/option-checks.js'
import { isMessageFormat } from './kinds.js'
import { narrowed, type Wanted } from './narrowing.js'
import { asMessageFormat } from './text-messages.js'

/** A change to one row of a database's table, or the removal of all its rows. */
export interface Change<T> {
  /** What happened. A 'read' is a row that was already there when Debezium took its snapshot. */
  op: 'read' | 'create' | 'update' | 'delete' | 'truncate'
  /** The row before the change, as far as the database logs it. */
  before: T | null
  /** The row after the change, or null if it is gone. */
  after: T | null
  /** When the database made the change, in epoch milliseconds. */
  at: number
}

interface Envelope {
  op?: unknown
  before?: unknown
  after?: unknown
  ts_ms?: unknown
  source?: { ts_ms?: unknown; table?: unknown } | null
  payload?: Envelope | null
}

const CODES = { read: 'r', create: 'c', update: 'u', delete: 'd', truncate: 't' } as const
const OPS = new Map<unknown, Change<unknown>['op']>(
  Object.entries(CODES).map(([op, code]) => [code, op as keyof typeof CODES]),
)
/** The code of a message that an application wrote to Postgres's log. It changes no row. */
const LOGGED_MESSAGE = 'm'
/** The fields that make a change. Others must not be read, since `ts_ns` is a long that no number can hold. */
const WANTED: Wanted = new Map([
  ...whole('before', 'after', 'op', 'ts_ms'),
  ['source', new Map(whole('ts_ms', 'table'))],
])

/**
 * Reads Debezium's change events, with or without `schema` and `payload` around them, from messages in `format`. To keep
 * a table, give it `key: (change) => (change.after ?? change.before)!.id` and `value: (change) => change.after`.
 */
export function debezium<T>(format: Format<unknown> | MessageFormat<unknown>): MessageFormat<Change<T>>
export function debezium(
  format: Format<unknown> | MessageFormat<unknown>,
  options?: unknown,
): MessageFormat<Change<unknown>> {
  if (!isMessageFormat(format) && typeof format?.parser !== 'function')
    throw new FatalError(
      `debezium takes the messages' format, such as jsonl() or avro(), but got ${show(format)}.`,
    )
  checkNoOptions('debezium', options)
  const inner = narrowed(asMessageFormat(format), new Map([...WANTED, ['payload', WANTED]]))
  return {
    announcesDeletes: true,
    get outageReason() {
      return inner.outageReason
    },
    decoder(use) {
      const decode = inner.decoder(use)
      const open = (value: unknown): Change<unknown> | undefined => changeOf(value, use?.feedsTable === true)
      return (bytes, topic) => {
        const value = decode(bytes, topic)
        return value instanceof Promise ? value.then(open) : open(value)
      }
    },
    encoder(topic, part) {
      const encode = inner.encoder(topic, part)
      return (change) => encode(envelopeOf(change))
    },
  }
}

function whole(...names: string[]): [string, undefined][] {
  return names.map((name) => [name, undefined])
}

function changeOf(value: unknown, feedsTable: boolean): Change<unknown> | undefined {
  const outer = value as Envelope | null | undefined
  const envelope = outer?.op === undefined && outer?.payload !== undefined ? outer.payload : outer
  // Some converters spell a tombstone as a null, or as a null payload.
  if (envelope === undefined || envelope === null || envelope.op === LOGGED_MESSAGE) return undefined
  const { before = null, after = null, source } = envelope
  const op = OPS.get(envelope.op)
  if (op === undefined) {
    throw new Error(
      envelope.op === undefined
        ? "it is not one of Debezium's change events, since it has no op; if the connector flattens its events, read them without debezium()"
        : `its op is ${show(envelope.op)}, which is none of Debezium's r, c, u, d and t`,
    )
  }
  // This is thrown here because a table's key function, which would meet two nulls, is called before the table.
  if (op === 'truncate' && feedsTable) throw truncated(source?.table)
  const isRemoval = op === 'delete' || op === 'truncate'
  if (after === null && !isRemoval) throw new Error(`its op is ${op}, but it has no row in after`)
  const at = source?.ts_ms ?? envelope.ts_ms
  if (typeof at !== 'number' && typeof at !== 'bigint')
    throw new Error('it has no time in source.ts_ms or ts_ms')
  return { op, before, after: isRemoval ? null : after, at: Number(at) }
}

function truncated(table: unknown): FatalError {
  const what = typeof table === 'string' ? `the database's table ${table}` : "the database's table"
  return new FatalError(
    `It is a truncate of ${what}, which has no key, so a table cannot apply it. Run the job with --fresh, and with kafkaSource's from set to a time after the truncate.`,
  )
}

function envelopeOf(change: Change<unknown>): Envelope {
  const op = Object.hasOwn(CODES, change.op) ? CODES[change.op] : undefined
  if (op === undefined || typeof change.at !== 'number')
    throw new FatalError(
      `debezium writes changes, each with op, before, after and at, but got ${show(change)}.`,
    )
  const { before = null, after = null, at } = change
  return { before, after, source: { ts_ms: at }, op, ts_ms: at }
}
