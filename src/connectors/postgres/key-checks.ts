// Refuses a key that its column would round or read in a zone of its own. It could equal a key that `routing.ts` has
// sent to another subtask, and then the older record might win.
import { ISO_TIME, timeOf } from './routing.js'
import type { Column } from './table.js'
import { DAY_MS, RefusedValue } from './values.js'

/** Numbers that differ within this many digits also differ as `real`s. */
const REAL_DIGITS = 6
/** How many digits of a second a timestamp keeps, unless its column says fewer. */
const FULL_PRECISION = 6
/** What Postgres adds to the modifier of a `numeric`. */
const MODIFIER_OFFSET = 4

export function checkKeyValue({ type, modifier, isArray }: Column, value: unknown): void {
  if (value === null) throw new RefusedValue('is part of the key, and so cannot be null')
  if (!isArray && isRounded(type, modifier, value)) {
    throw new RefusedValue(
      "is part of the key, and would round this value, so that it could equal another key. Round it in postgresSink's row",
    )
  }
}

function isRounded(type: string, modifier: number, value: unknown): boolean {
  switch (type) {
    case 'date':
      return millisecondsOf(value, type) % DAY_MS > 0
    case 'timestamp':
    case 'timestamptz': {
      const rest = millisecondsOf(value, type) % 10 ** Math.max(0, 3 - modifier)
      return modifier >= 0 && modifier < FULL_PRECISION && rest > 0
    }
    case 'float4':
      return Math.abs(Number(Number(value).toPrecision(REAL_DIGITS)) - Number(value)) > 0
    case 'numeric': {
      // The scale is a signed number in the lowest 11 bits.
      const scale = ((modifier - MODIFIER_OFFSET) << 21) >> 21
      return modifier >= 0 && decimalsOf(String(value)) > scale
    }
    default:
      return false
  }
}

/** Returns how far a time is from 1970, or NaN if it is infinite or no time at all. */
function millisecondsOf(value: unknown, type: string): number {
  if (typeof value !== 'string') return Math.abs(Number(value))
  const match = ISO_TIME.exec(value)
  const zone = match?.[3]
  const hasZone = type === 'timestamptz'
  if (!match || (hasZone ? !zone : /[1-9]/.test(zone ?? ''))) {
    throw new RefusedValue(
      `is part of the key, so it takes a Date, epoch milliseconds, or ISO 8601 text ${hasZone ? 'with a zone' : 'without an offset'}`,
    )
  }
  const micros = /\.\d{3}(\d+)/.exec(value)?.[1] ?? '0'
  return Math.abs(timeOf(match) + Number(`0.${micros}`))
}

/** Returns how many digits a number needs after the point. That is negative for a multiple of ten. */
function decimalsOf(text: string): number {
  const [, whole = '', fraction = '', exponent = '0'] = /(\d*)\.?(\d*)(?:e([+-]?\d+))?\s*$/i.exec(text)!
  const digits = (whole + fraction).replace(/0+$/, '')
  return digits === '' ? -Infinity : digits.length - whole.length - Number(exponent)
}
