// Reads numbers with either decimal mark, and with marks between the thousands.
import { FatalError, show } from '../../support/errors.js'
import type { Dialect } from './dialect.js'

/**
 * Integers of this many digits, and powers of ten up to it, are exact as doubles, so their quotient rounds correctly.
 */
const EXACT_DIGITS = 15
const POWERS = Array.from({ length: EXACT_DIGITS + 1 }, (_, i) => Number(`1e${i}`))
const COMMA = 0x2c
const MINUS = 0x2d
const POINT = 0x2e
const ZERO = 0x30

const spelling = (decimal: string, group: string): RegExp =>
  new RegExp(
    String.raw`^[+-]?(?=[${decimal}]?\d)(?:\d*|[1-9]\d{0,2}([${group}'’ \xa0\u202f])\d{3}(?:\1\d{3})*)(?:[${decimal}]\d*)?(?:e[+-]?\d+)?$`,
    'i',
  )
const SPELLINGS = { '.': spelling('.', ','), ',': spelling(',', '.') }

/**
 * Quickly parses digits with at most a minus and the decimal mark. Returns NaN for anything else, or too many digits.
 */
export function plainNumber(
  bytes: Uint8Array,
  start: number,
  end: number,
  decimal: string | undefined,
): number {
  const mark = decimal === '.' ? POINT : decimal === ',' ? COMMA : -1
  const first = bytes[start] === MINUS ? start + 1 : start
  let value = 0
  let point = -1
  for (let at = first; at < end; at++) {
    const digit = bytes[at]! - ZERO
    if (digit >= 0 && digit <= 9) value = value * 10 + digit
    else if (point < 0 && bytes[at] === mark) point = at
    else return NaN
  }
  const digits = end - first - (point < 0 ? 0 : 1)
  if (digits <= 0 || digits > EXACT_DIGITS) return NaN
  if (point >= 0) value /= POWERS[end - point - 1]!
  return first > start ? -value : value
}

/**
 * Parses a number in any supported spelling, or returns undefined. The first number that can be read in only one way
 * settles the file's decimal mark.
 */
export function spelledNumber(text: string, dialect: Dialect, name: string): number | undefined {
  if (dialect.decimal) return withMark(text, dialect.decimal)
  const [byPoint, byComma] = [withMark(text, '.'), withMark(text, ',')]
  if (!/[.,]/.test(text) || (byPoint ?? byComma) === undefined) return byPoint
  // In a comma-delimited file a point is the standard, and one odd cell must not turn a later 1.234 into 1234.
  const isStandard = dialect.delimiter === ','
  if (byComma === undefined || (isStandard && byPoint !== undefined && !text.includes(','))) {
    dialect.decimal = '.'
    return byPoint
  }
  if (byPoint !== undefined) {
    throw new FatalError(
      `The field ${JSON.stringify(name)} is ${show(text)}, which may be ${byPoint} or ${byComma}. Set csv's decimal option to '.' or ','.`,
    )
  }
  if (isStandard) return undefined
  dialect.decimal = ','
  return byComma
}

export function withMark(text: string, decimal: '.' | ','): number | undefined {
  const signed = text.replace('−', '-')
  const match = SPELLINGS[decimal].exec(signed)
  if (!match) return undefined
  const value = Number((match[1] ? signed.replaceAll(match[1], '') : signed).replace(',', '.'))
  return Number.isFinite(value) ? value : undefined
}
