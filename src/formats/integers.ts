// Reads integers from their digits, for JSON and CSV, since a double holds only those up to 2^53 exactly.
import { MAX_BIGINT_DIGITS } from '../support/limits.js'

const INTEGER = /^([+-]?\d+)(?:\.0+)?$/

/** Returns the integer that the text spells, or undefined if it spells none. */
export function bigintOf(text: string, name: string): bigint | undefined {
  const digits = INTEGER.exec(text)?.[1]
  if (digits === undefined) return undefined
  if (digits.replace(/^[+-]/, '').length <= MAX_BIGINT_DIGITS) return BigInt(digits)
  throw new Error(`the field ${JSON.stringify(name)} has more digits than the limit of ${MAX_BIGINT_DIGITS}`)
}

/** Whether the text spells an integer, and `value`, which it was read as, is another and prints as another. */
export function isRounded(text: string, value: number): boolean {
  if (String(value) === text || Number.isSafeInteger(value) || !/^[+-]?\d+$/.test(text)) return false
  return !Number.isFinite(value) || BigInt(text) !== BigInt(value)
}
