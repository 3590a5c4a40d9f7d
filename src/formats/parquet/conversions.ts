// Says which field types can read each of Parquet's column types, and what a value then becomes.
import type { SchemaElement } from 'hyparquet'
import { parseFloat16 } from 'hyparquet/src/convert.js'
import { isTime, type ScalarField } from '../fields.js'
import { bigintOf } from '../integers.js'
import { readPlainly } from '../json/plain-reader.js'
import { Scalars } from '../json/scalars.js'
import type { Stored } from './page-values.js'

/** Returns the field's value, or undefined if this value does not fit the field. */
export type Convert<S = Stored> = (stored: S, field: ScalarField) => unknown

export interface ColumnType {
  /** How messages call the column's values. */
  name: string
  /** Whether the column's bytes are decoded as UTF-8. */
  isText?: boolean
  /** The field types that can read the column. `timestamp` stands for all its units. */
  as: Partial<Record<'string' | 'number' | 'bigint' | 'boolean' | 'timestamp' | 'json', Convert<never>>>
}

const DAY_MS = 86_400_000
const LATEST_MS = 8.64e15
const DIGITS = { MILLIS: 3, MICROS: 6, NANOS: 9 }
const JULIAN_DAY_OF_1970 = 2_440_588n
/** A double tells apart all decimals of this many digits. */
const EXACT_DIGITS = 15

const scalars = new Scalars('bigint', '')
const same = (stored: unknown): unknown => stored
const ifText =
  (convert: Convert<string>): Convert<string | Uint8Array> =>
  (stored, field) =>
    typeof stored === 'string' ? convert(stored, field) : undefined

export function conversionOf({ as }: ColumnType, { type }: ScalarField): Convert | undefined {
  return as[isTime(type) ? 'timestamp' : type] as Convert | undefined
}

export function columnTypeOf(element: SchemaElement, declared: ScalarField['type']): ColumnType {
  const { type, logical_type: logical, converted_type: converted = '' } = element
  const annotation: string = logical?.type ?? converted.replace(/_.*/, '')
  const unit =
    logical && 'unit' in logical ? logical.unit : converted.endsWith('MICROS') ? 'MICROS' : 'MILLIS'
  if (type === 'INT96') return timestamps(9, true, nanosOfInt96)
  switch (annotation) {
    case 'NULL':
      return {
        name: 'nulls',
        as: { string: same, number: same, bigint: same, boolean: same, timestamp: same, json: same },
      }
    case 'DECIMAL':
      return decimals((logical?.type === 'DECIMAL' ? logical.scale : element.scale) ?? 0)
    case 'DATE':
      return DATES
    case 'TIME':
      return timesOfDay(DIGITS[unit])
    case 'TIMESTAMP':
      return timestamps(
        DIGITS[unit],
        logical?.type !== 'TIMESTAMP' || logical.isAdjustedToUTC,
        (count) => count,
      )
    case 'UUID':
      return { name: 'UUIDs', as: { string: uuidOf, json: uuidOf } }
    case 'FLOAT16':
      return floats(parseFloat16)
    case 'INTERVAL':
      return { name: 'intervals', as: { json: intervalOf } }
    case 'JSON':
      return { name: 'JSON', isText: true, as: { string: ifText(same), json: ifText(parsed) } }
    case 'STRING':
    case 'UTF8':
    case 'ENUM':
      return TEXT
  }
  if (type === 'BOOLEAN') return { name: 'booleans', as: { boolean: same, json: same } }
  if (type === 'FLOAT' || type === 'DOUBLE') return floats((value: number) => value)
  if (type === 'INT32' || type === 'INT64') {
    const isSigned = logical?.type === 'INTEGER' ? logical.isSigned : annotation !== 'UINT'
    if (isSigned) return integers((value) => value)
    return integers((value) => (typeof value === 'number' ? value >>> 0 : BigInt.asUintN(64, value)))
  }
  // Older writers do not mark their text as such.
  return declared === 'json'
    ? { name: 'bytes', as: { json: (bytes: Uint8Array) => new Uint8Array(bytes) } }
    : TEXT
}

export const TEXT: ColumnType = {
  name: 'text',
  isText: true,
  as: {
    string: ifText(same),
    bigint: ifText((text, field) => scalars.fromString(field, text)),
    timestamp: ifText((text, field) => scalars.fromString(field, text)),
    json: ifText(same),
  },
}

function parsed(text: string, { path }: ScalarField): unknown {
  return readPlainly(text, undefined, scalars, path)
}

function integers(valueOf: (stored: number | bigint) => number | bigint): ColumnType {
  const number = (stored: number | bigint): number | undefined => {
    const value = Number(valueOf(stored))
    return Number.isSafeInteger(value) ? value : undefined
  }
  const string = (stored: number | bigint): string => String(valueOf(stored))
  return {
    name: 'integers',
    as: {
      number,
      bigint: (stored: number | bigint) => BigInt(valueOf(stored)),
      string,
      timestamp: (stored: number | bigint, field) => inRange(scalars.fromDigits(field, string(stored))),
      json: (stored: number | bigint) => number(stored) ?? valueOf(stored),
    },
  }
}

function floats<S>(valueOf: (stored: S) => number | undefined): ColumnType {
  return {
    name: 'floating-point numbers',
    as: {
      number: valueOf,
      // pandas stores a column of integers as doubles if it has a null.
      bigint: (stored: S) => (Number.isSafeInteger(valueOf(stored)) ? BigInt(valueOf(stored)!) : undefined),
      timestamp: (stored: S, field) => inRange(scalars.fromDigits(field, String(valueOf(stored)))),
      json: valueOf,
    },
  }
}

function decimals(scale: number): ColumnType {
  const string = (stored: number | bigint | Uint8Array): string => {
    const unscaled = typeof stored === 'object' ? signedOf(stored) : stored
    const digits = String(unscaled < 0 ? -unscaled : unscaled).padStart(scale + 1, '0')
    const point = digits.length - scale
    return `${unscaled < 0 ? '-' : ''}${digits.slice(0, point)}${scale > 0 ? '.' : ''}${digits.slice(point)}`
  }
  const significant = (text: string): string => text.replace(/e.*|\D/g, '').replace(/^0+|0+$/g, '')
  return {
    name: 'decimals',
    as: {
      string,
      number(stored: number | bigint | Uint8Array) {
        const text = string(stored)
        const value = Number(text)
        return text.length <= EXACT_DIGITS || significant(String(value)) === significant(text)
          ? value
          : undefined
      },
      bigint: (stored: number | bigint | Uint8Array, { path }) => bigintOf(string(stored), path),
      json: string,
    },
  }
}

const msOfDays = (days: number): number | undefined => inRange(days * DAY_MS)
const dateOfDays = (days: number): string | undefined => isoOf(msOfDays(days))?.split('T')[0]

const DATES: ColumnType = { name: 'dates', as: { timestamp: msOfDays, string: dateOfDays, json: dateOfDays } }

/** `digits` is the number of decimal places that the unit has as a fraction of a second. */
function timesOfDay(digits: number): ColumnType {
  const string = (count: number | bigint): string => {
    const seconds = Math.floor(Number(count) / 10 ** digits)
    const parts = [seconds / 3600, (seconds / 60) % 60, seconds % 60]
    const clock = parts.map((part) => String(Math.floor(part)).padStart(2, '0')).join(':')
    return `${clock}.${String(Number(count) % 10 ** digits).padStart(digits, '0')}`
  }
  const number = (count: number | bigint): number => Number(count) / 10 ** (digits - 3)
  return { name: 'times of day', as: { string, number, json: string } }
}

function timestamps(digits: number, isUtc: boolean, countOf: (stored: bigint) => bigint): ColumnType {
  const perMs = 10n ** BigInt(digits - 3)
  const restOf = (count: bigint): bigint => ((count % perMs) + perMs) % perMs
  const timestamp = (stored: bigint): number | undefined => {
    const count = countOf(stored)
    return inRange(Number(digits === 3 ? count : (count < 0n ? count - restOf(count) : count) / perMs))
  }
  const string = (stored: bigint): string | undefined => {
    const rest = String(perMs + restOf(countOf(stored))).slice(1)
    return isoOf(timestamp(stored))?.replace('Z', isUtc ? `${rest}Z` : rest)
  }
  return { name: 'timestamps', as: { timestamp, string, json: timestamp } }
}

/** An INT96 holds a Julian day above the nanoseconds of that day. */
function nanosOfInt96(stored: bigint): bigint {
  return ((stored >> 64n) - JULIAN_DAY_OF_1970) * BigInt(DAY_MS) * 1_000_000n + BigInt.asUintN(64, stored)
}

function inRange(ms: unknown): number | undefined {
  return Math.abs(ms as number) <= LATEST_MS ? (ms as number) : undefined
}

function isoOf(ms: number | undefined): string | undefined {
  return ms === undefined ? undefined : new Date(ms).toISOString()
}

function bufferOf({ buffer, byteOffset, length }: Uint8Array): Buffer {
  return Buffer.from(buffer, byteOffset, length)
}

function signedOf(bigEndian: Uint8Array): bigint {
  return BigInt.asIntN(8 * bigEndian.length, BigInt(`0x0${bufferOf(bigEndian).toString('hex')}`))
}

function uuidOf(bytes: Uint8Array): string {
  return bufferOf(bytes)
    .toString('hex')
    .replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')
}

function intervalOf(bytes: Uint8Array): object {
  const [months, days, milliseconds] = [0, 4, 8].map((at) => bufferOf(bytes).readUInt32LE(at))
  return { months, days, milliseconds }
}
