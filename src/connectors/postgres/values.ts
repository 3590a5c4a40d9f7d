// Prints values in the text format of COPY, each as its column's type reads it. A value that cannot be stored as it is
// is refused, never altered.
import { show } from '../../support/errors.js'
import { MAX_NESTING } from '../../support/limits.js'
import type { Column } from './table.js'

/** Says why a column cannot take a value. The message completes "The column …". */
export class RefusedValue extends Error {}

type Print = (value: unknown) => string

const NULL = '\\N'
const NEEDS_CARE = /[\\\n\r\t\0\ud800-\udfff]/
const ESCAPES: Record<string, string> = { '\\': '\\\\', '\n': '\\n', '\r': '\\r', '\t': '\\t' }
const UNESCAPES: Record<string, string> = { '\\': '\\', n: '\n', r: '\r', t: '\t' }
export const DAY_MS = 86_400_000
/** The end of the year 9999, before which a date's text has a fixed length. */
export const LAST_TIME = Date.UTC(10_000, 0, 1) - 1

/** Returns the function that prints a column's values, as cells of COPY. */
export function printerFor({ type, isArray, delimiter }: Column): Print {
  const print = PRINTERS.get(type) ?? printPlain
  if (isArray) {
    const nests = print !== printJson
    return (value) => {
      if (value === null) return NULL
      return escaped(typeof value === 'string' ? value : printArray(value, print, delimiter, nests))
    }
  }
  return (value) => (value === null ? NULL : escaped(print(value)))
}

export function isTime({ type, isArray }: Column): boolean {
  return !isArray && PRINTERS.get(type) === printTime
}

/** Whether the column takes a string or a safe integer as JavaScript spells it. */
export function isPlain({ type, isArray }: Column): boolean {
  return !isArray && [undefined, printBigint, printFloat].includes(PRINTERS.get(type))
}

/** Returns the text that a cell of COPY stands for. */
export function readCell(cell: string): string | null {
  return cell === NULL ? null : cell.replace(/\\(.)/g, (_, sign: string) => UNESCAPES[sign]!)
}

const PRINTERS = new Map<string, Print>([
  ['int8', printBigint],
  ['float4', printFloat],
  ['float8', printFloat],
  ['date', printTime],
  ['timestamp', printTime],
  ['timestamptz', printTime],
  ['time', printSpan],
  ['timetz', printSpan],
  ['interval', printSpan],
  ['bytea', printBytes],
  ['json', printJson],
  ['jsonb', printJson],
])

function escaped(text: string): string {
  if (!NEEDS_CARE.test(text)) return text
  if (text.includes('\0'))
    throw new RefusedValue('cannot hold a NUL character. Remove it, or use a column of type bytea')
  return wellFormed(text).replace(/[\\\n\r\t]/g, (sign) => ESCAPES[sign]!)
}

function wellFormed(text: string): string {
  if (text.isWellFormed()) return text
  throw new RefusedValue('cannot hold half of a surrogate pair. Mend the string with toWellFormed()')
}

function printPlain(value: unknown): string {
  if (typeof value === 'string') return value
  if (typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean') return `${value}`
  if (value instanceof Date && !Number.isNaN(value.getTime())) return value.toISOString()
  throw cannotHold(value)
}

/** Beyond 2^53, JavaScript prints a number's last digits as zeros. */
function printBigint(value: unknown): string {
  const isHuge = typeof value === 'number' && !Number.isSafeInteger(value) && Number.isInteger(value)
  return printPlain(isHuge ? BigInt(value) : value)
}

function printFloat(value: unknown): string {
  return Object.is(value, -0) ? '-0' : printPlain(value)
}

function printBytes(value: unknown): string {
  if (typeof value === 'string') return printBytes(Buffer.from(wellFormed(value)))
  if (!(value instanceof Uint8Array)) throw cannotHold(value)
  return `\\x${Buffer.from(value.buffer, value.byteOffset, value.length).toString('hex')}`
}

/** Prints a time in UTC, to the microsecond. A `timestamp` ignores the zone, and a `date` the time too. */
function printTime(value: unknown): string {
  if (typeof value === 'string') return value
  if (typeof value !== 'number' && typeof value !== 'bigint' && !(value instanceof Date))
    throw cannotHold(value)
  const time = Number(value)
  if (Math.abs(time) === Infinity) return time > 0 ? 'infinity' : '-infinity'
  // A recent time in microseconds, as from Avro or Debezium, would otherwise be stored some 50,000 years ahead.
  if (time > LAST_TIME && !(value instanceof Date)) {
    throw new RefusedValue(
      `takes epoch milliseconds, and ${show(value)} of them lie beyond the year 9999. If that is in a smaller unit, divide it in postgresSink's row`,
    )
  }
  const whole = Math.floor(time)
  const date = new Date(whole)
  const year = date.getUTCFullYear()
  if (Number.isNaN(year)) throw cannotHold(value)
  const afterYear = date.toISOString().slice(-'-01-01T00:00:00.000Z'.length, -1).replace('T', ' ')
  const micros = time === whole ? '' : padded(Math.min(999, Math.round(1000 * (time - whole))), 3)
  return `${padded(year > 0 ? year : 1 - year, 4)}${afterYear}${micros}Z${year > 0 ? '' : ' BC'}`
}

/** Postgres would read the milliseconds 123456 as 12:34:56 for a `time`, and as seconds for an `interval`. */
function printSpan(value: unknown): string {
  if (typeof value === 'string') return value
  throw new RefusedValue(
    `takes only text, such as '12:30:00', and not ${show(value)}. Convert it in postgresSink's row`,
  )
}

function padded(number: number, digits: number): string {
  return `${number}`.padStart(digits, '0')
}

/** Prints as `JSON.stringify` does, but keeps a bigint's digits, and refuses what that would turn into null or {}. */
function printJson(given: unknown, depth = 0): string {
  if (depth > MAX_NESTING)
    throw new RefusedValue('cannot hold a value that is nested so deep, or contains itself')
  if (given === null || given === undefined) return 'null'
  if (typeof given === 'string' || typeof given === 'boolean' || Number.isFinite(given))
    return JSON.stringify(given)
  if (typeof given === 'bigint') return `${given}`
  if (Array.isArray(given)) return `[${Array.from(given, (item) => printJson(item, depth + 1)).join()}]`
  if (given instanceof Date) return `"${printPlain(given)}"`
  if (typeof given !== 'object' || Symbol.iterator in given) throw cannotHold(given)
  if ('toJSON' in given && typeof given.toJSON === 'function')
    return printJson((given.toJSON as () => unknown)(), depth + 1)
  const members = Object.entries(given).filter(([, value]) => value !== undefined)
  return `{${members.map(([name, value]) => `${JSON.stringify(name)}:${printJson(value, depth + 1)}`).join()}}`
}

/** With `nests`, an array within the array is another dimension, and not an element. */
function printArray(value: unknown, print: Print, delimiter: string, nests: boolean): string {
  if (!Array.isArray(value) && !(ArrayBuffer.isView(value) && Symbol.iterator in value))
    throw cannotHold(value)
  const items = Array.from(value as Iterable<unknown>, (item) => {
    if (item === null || item === undefined) return 'NULL'
    if (nests && Array.isArray(item)) return printArray(item, print, delimiter, nests)
    return `"${print(item).replace(/["\\]/g, '\\$&')}"`
  })
  return `{${items.join(delimiter)}}`
}

function cannotHold(value: unknown): RefusedValue {
  return new RefusedValue(`cannot hold ${show(value)}. Convert it in postgresSink's row`)
}
