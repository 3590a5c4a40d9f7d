// Converts counts of seconds, microseconds and nanoseconds since 1970. It moves the decimal point in the text, since
// a double cannot hold today's nanoseconds, and 1.001 × 1000 is below 1001.
import type { TimeType } from '../fields.js'

interface Unit {
  name: string
  /** The power of ten that turns a count of the unit into milliseconds. */
  power: number
}

export const UNITS: Record<TimeType, Unit> = {
  timestamp: { name: 'milliseconds', power: 0 },
  'timestamp:s': { name: 'seconds', power: 3 },
  'timestamp:us': { name: 'microseconds', power: -3 },
  'timestamp:ns': { name: 'nanoseconds', power: -6 },
}

const DECIMAL = /^(-?)(\d+)(?:\.(\d+))?(?:e([+-]?\d{1,3}))?$/i

/** Returns the millisecond in which a count of the type's unit falls, or undefined if the text is no such count. */
export function epochMs(text: string, type: TimeType): number | undefined {
  const match = DECIMAL.exec(text)
  if (!match) return undefined
  const [, minus, whole, fraction = '', exponent = 0] = match
  const digits = whole! + fraction
  const point = Math.max(whole!.length + Number(exponent) + UNITS[type].power, 0)
  const size = Number(digits.slice(0, point).padEnd(point, '0'))
  const time = minus ? 0 - size - Number(/[1-9]/.test(digits.slice(point))) : size
  return Number.isSafeInteger(time) ? time : undefined
}

/** Returns epoch milliseconds as a count of the type's unit. */
export function epochCount(ms: number, type: TimeType): number | bigint {
  const { power } = UNITS[type]
  if (power >= 0) return ms / 10 ** power
  return Number.isInteger(ms) ? BigInt(ms) * 10n ** BigInt(-power) : Math.round(ms * 10 ** -power)
}

/** Returns the type by which a count would fall in these decades, if as its own it gives the unlikely time `ms`. */
export function likelierType(ms: number, type: TimeType): TimeType | undefined {
  if (ms >= 4e9 && ms < 1e14) return undefined
  const count = ms / 10 ** UNITS[type].power
  return (Object.keys(UNITS) as TimeType[]).find((other) => {
    const time = count * 10 ** UNITS[other].power
    return time >= (ms < 4e9 ? 1e12 : 1e11) && time < (ms < 4e9 ? 4e12 : 1e14)
  })
}
