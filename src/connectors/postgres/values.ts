// Prints values in the text format of COPY, each as its column's type reads it. A value that cannot be stored as it is
// is refused, never altered.
import { show } from '../../support/errors.js'
import { MAX_NESTING } from '../../support/limits.js'
import type { Column } from './table.js'

/** Says why a column cannot take a value. The message completes "The column …". */
export class RefusedValue extends Error {}

export type Print = (value: unknown) => string

const NULL = '\\N'
const NEEDS_CARE = /[\\\n\r\t\0\ud800-\udfff]/
const ESCAPES: Record<string, string> = { '\\': '\\\\', '\n': '\\n', '\r': '\\r', '\t': '\\t' }
const UNESCAPES: Record<string, string> = { '\\': '\\', n: '\n', r: '\r', t: '\t' }
const DAY_MS = 86_400_000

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
  // Only what came from a string or an object can hold a character that needs an escape.
  return (value) => (value === null ? NULL : typeof value === 'number' ? print(value) : escaped(print(value)))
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

/** The day that was printed last. Neighbouring records mostly share it, and `toISOString` is slow. */
const lastDay = { number: NaN, date: '', suffix: '' }

/** Prints a time in UTC, to the microsecond. A `timestamp` ignores the zone, and a `date` the time too. */
function printTime(value: unknown): string {
  if (typeof value === 'string') return value
  if (typeof value !== 'number' && typeof value !== 'bigint' && !(value instanceof Date))
    throw cannotHold(value)
  const time = Number(value)
  if (Math.abs(time) === Infinity) return time > 0 ? 'infinity' : '-infinity'
  const whole = Math.floor(time)
  const day = Math.floor(whole / DAY_MS)
  if (day !== lastDay.number) {
    const date = new Date(day * DAY_MS)
    const year = date.getUTCFullYear()
    if (Number.isNaN(year)) throw cannotHold(value)
    lastDay.number = day
    lastDay.date = `${padded(year > 0 ? year : 1 - year, 4)}-${padded(date.getUTCMonth() + 1, 2)}-${padded(date.getUTCDate(), 2)}`
    lastDay.suffix = year > 0 ? 'Z' : 'Z BC'
  }
  const ms = whole - day * DAY_MS
  const clock = `${TWO_DIGITS[(ms / 3_600_000) | 0]}:${TWO_DIGITS[((ms / 60_000) | 0) % 60]}:${TWO_DIGITS[((ms / 1000) | 0) % 60]}`
  const micros = time === whole ? '' : THREE_DIGITS[Math.min(999, Math.round(1000 * (time - whole)))]
  return `${lastDay.date} ${clock}.${THREE_DIGITS[ms % 1000]}${micros}${lastDay.suffix}`
}

const TWO_DIGITS = Array.from({ length: 60 }, (_, n) => padded(n, 2))
const THREE_DIGITS = Array.from({ length: 1000 }, (_, n) => padded(n, 3))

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
