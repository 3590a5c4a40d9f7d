// Converts between what Avro stores and what a job sees, for longs and logical types. No conversion rounds.
import { MAX_BIGINT_DIGITS } from '../../support/limits.js'
import { inexact, type Longs } from '../messages/longs.js'
import type { AvroType } from './schema.js'

/** A long is stored as a number where that is exact, and otherwise as a bigint. */
type Long = number | bigint

export interface Conversion<Stored = unknown> {
  /** What a job must give for the type, in the words of an error message. */
  expected: string
  /** Returns the value that a job sees, or throws the reason why there is none. `field` names it in that reason. */
  read(this: void, stored: Stored, field: string): unknown
  /** Returns what to store, or undefined if the value does not fit. */
  write(this: void, value: unknown): Stored | undefined
}

const DAY_MS = 86_400_000
const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i

/** Returns a type's conversion, if it needs one. As Avro asks, an unknown or invalid logical type is ignored. */
export function conversionOf(type: AvroType, longs: Longs): Conversion | undefined {
  const { kind, logicalType = '' } = type
  if (kind === 'int') return logicalType === 'date' ? date : undefined
  if (kind === 'long') {
    if (/^(local-)?timestamp-nanos$/.test(logicalType)) return nanoseconds
    if (/^(local-)?timestamp-micros$/.test(logicalType) && longs === 'number') return microseconds
    if (/^((local-)?timestamp-millis|time-micros)$/.test(logicalType))
      return longs === 'number' ? numberLong : smallestLong
    return longs === 'number' ? numberLong : bigintLong
  }
  const size = kind === 'fixed' ? type.size : undefined
  if (logicalType === 'uuid' && size === 16) return uuid
  if (logicalType === 'duration' && size === 12) return duration
  return isDecimal(type) ? decimal(type.precision!, type.scale ?? 0, size) : undefined
}

export function isDecimal({ kind, logicalType, precision = NaN, scale = 0 }: AvroType): boolean {
  if (logicalType !== 'decimal' || (kind !== 'bytes' && kind !== 'fixed')) return false
  const areWhole = Number.isInteger(precision) && Number.isInteger(scale)
  return areWhole && precision > 0 && scale >= 0 && scale <= Math.min(precision, MAX_BIGINT_DIGITS)
}

function longOf(value: unknown): Long | undefined {
  if (typeof value === 'bigint') return BigInt.asIntN(64, value) === value ? value : undefined
  return Number.isSafeInteger(value) ? (value as number) : undefined
}

const smallestLong: Conversion<Long> = {
  expected: 'a safe integer or a bigint of 64 bits',
  read: (stored) => stored,
  write: longOf,
}

const numberLong: Conversion<Long> = {
  ...smallestLong,
  read: (stored, field) => (typeof stored === 'number' ? stored : inexact(stored, field)),
}

const bigintLong: Conversion<Long> = { ...smallestLong, read: (stored) => BigInt(stored) }

/** A number is refused. Nanoseconds that one can hold lie within months of 1970, so it is surely in another unit. */
const nanoseconds: Conversion<Long> = {
  ...bigintLong,
  expected: 'a bigint of nanoseconds',
  write: (value) => (typeof value === 'bigint' ? longOf(value) : undefined),
}

/** Splits off the whole milliseconds first, since multiplying all of a time by 1000 would round it. */
function microsecondsOf(ms: number): Long | undefined {
  const whole = Math.trunc(ms)
  const fraction = Math.round((ms - whole) * 1000)
  const micros = whole * 1000 + fraction
  return Number.isSafeInteger(micros) ? micros : longOf(BigInt(whole) * 1000n + BigInt(fraction))
}

const microseconds: Conversion<Long> = {
  expected: 'epoch milliseconds, or a bigint of microseconds',
  read(stored, field) {
    const ms =
      typeof stored === 'number' ? stored / 1000 : Number(stored / 1000n) + Number(stored % 1000n) / 1000
    return microsecondsOf(ms) === stored ? ms : inexact(stored, field)
  },
  write: (value) => (Number.isFinite(value) ? microsecondsOf(value as number) : longOf(value)),
}

function dateOf(days: number): string | undefined {
  const time = new Date(days * DAY_MS)
  return Number.isNaN(time.getTime()) ? undefined : time.toISOString().slice(0, -'T00:00:00.000Z'.length)
}

const date: Conversion<number> = {
  expected: "a date such as '2024-02-29'",
  read(days, field) {
    const text = dateOf(days)
    if (text === undefined)
      throw new Error(`the field "${field}" holds day ${days}, which is beyond any date`)
    return text
  },
  write(value) {
    const days = typeof value === 'string' ? Date.parse(`${value}T00:00:00Z`) / DAY_MS : NaN
    return Number.isInteger(days) && dateOf(days) === value ? days : undefined
  },
}

const uuid: Conversion<Buffer> = {
  expected: 'a UUID',
  read: (bytes) => bytes.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-'),
  write: (value) =>
    typeof value === 'string' && UUID.test(value) ? Buffer.from(value.replaceAll('-', ''), 'hex') : undefined,
}

const duration: Conversion<Buffer> = {
  expected: 'an object of whole months, days and milliseconds',
  read: (bytes) => ({
    months: bytes.readUInt32LE(0),
    days: bytes.readUInt32LE(4),
    milliseconds: bytes.readUInt32LE(8),
  }),
  write(value) {
    const { months, days, milliseconds } = (value ?? {}) as Record<string, unknown>
    const bytes = Buffer.alloc(12)
    for (const [index, part] of [months, days, milliseconds].entries()) {
      if (typeof part !== 'number' || part !== part >>> 0) return undefined
      bytes.writeUInt32LE(part, 4 * index)
    }
    return bytes
  },
}

/** Spells a decimal that is stored as a big-endian integer in two's complement. */
function decimalText(bytes: Buffer, scale: number, field: string): string {
  if (bytes.length === 0 || bytes.length > MAX_BIGINT_DIGITS)
    throw new Error(`the field "${field}" holds a decimal of ${bytes.length} bytes`)
  const unscaled = BigInt.asIntN(8 * bytes.length, BigInt(`0x${bytes.toString('hex')}`))
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, '0')
  const sign = unscaled < 0n ? '-' : ''
  return scale === 0 ? sign + digits : `${sign}${digits.slice(0, -scale)}.${digits.slice(-scale)}`
}

function decimal(precision: number, scale: number, size: number | undefined): Conversion<Buffer> {
  return {
    expected: `a decimal of up to ${precision - scale} digits before the point and ${scale} after it`,
    read: (bytes, field) => decimalText(bytes, scale, field),
    write(value) {
      if (typeof value !== 'string' && typeof value !== 'number' && typeof value !== 'bigint')
        return undefined
      const [, sign, whole, fraction = ''] = /^(-?)(\d+)(?:\.(\d+))?$/.exec(String(value)) ?? []
      if (whole === undefined || /[1-9]/.test(fraction.slice(scale))) return undefined
      const magnitude = BigInt(whole + fraction.slice(0, scale).padEnd(scale, '0'))
      if (String(magnitude).length > precision) return undefined
      const unscaled = sign ? -magnitude : magnitude
      const needed = ((unscaled < 0n ? ~unscaled : unscaled).toString(2).length >> 3) + 1
      const length = size ?? needed
      if (needed > length) return undefined
      const hex = BigInt.asUintN(8 * length, unscaled).toString(16)
      return Buffer.from(hex.padStart(2 * length, '0'), 'hex')
    },
  }
}
