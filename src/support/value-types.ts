// The types of value that a setting or a param can have. Each reads both text and typed values, since the
// same setting can come from a flag, the environment or a program.
import { durationMs, signedDurationMs } from './duration.js'
import { show, UsageError } from './errors.js'
import { MAX_PARALLELISM } from './limits.js'
import { refuseUrl } from './urls.js'

export interface ValueType<V> {
  /** A description of the values that fit, which completes "it must be ...". */
  expected: string
  /** Returns the parsed value, or undefined if the given one does not fit. */
  read(given: unknown): V | undefined
  /** Throws a more helpful error than `expected` gives, for a value that `read` has taken. */
  check?(value: V, origin: string): void
}

/** Parses a value, or throws a UsageError that names `origin`: the flag, variable or field as the user wrote it. */
export function readValue<V>(type: ValueType<V>, given: unknown, origin: string): V {
  const value = type.read(given)
  if (value === undefined) throw new UsageError(`${origin} must be ${type.expected}, but is ${show(given)}.`)
  type.check?.(value, origin)
  return value
}

export const text: ValueType<string> = {
  expected: 'a string',
  read: (given) => (typeof given === 'string' ? given : undefined),
}

export const finiteNumber: ValueType<number> = {
  expected: 'a number',
  read(given) {
    const value = typeof given === 'string' && given.trim() !== '' ? Number(given) : given
    return typeof value === 'number' && Number.isFinite(value) ? value : undefined
  },
}

export function numberWhere(expected: string, fits: (value: number) => boolean): ValueType<number> {
  return {
    expected,
    read(given) {
      const value = finiteNumber.read(given)
      return value !== undefined && fits(value) ? value : undefined
    },
  }
}

export const positiveNumber = numberWhere('a number above 0', (value) => value > 0)

export function wholeNumberFrom(least: number): ValueType<number> {
  return numberWhere(
    `a whole number of ${least} or more`,
    (value) => Number.isSafeInteger(value) && value >= least,
  )
}

export const subtaskCount = numberWhere(
  `a whole number from 1 to ${MAX_PARALLELISM}`,
  (value) => Number.isInteger(value) && value >= 1 && value <= MAX_PARALLELISM,
)

const TRUTH_VALUES = new Map<unknown, boolean>([
  [true, true],
  ['true', true],
  ['1', true],
  [false, false],
  ['false', false],
  ['0', false],
])

export const trueOrFalse: ValueType<boolean> = {
  expected: 'true or false',
  read: (given) => TRUTH_VALUES.get(given),
}

export const duration: ValueType<number> = {
  expected: 'a duration such as 250ms, 5s or 2h',
  read: durationMs,
}

export const positiveDuration: ValueType<number> = {
  expected: `${duration.expected}, above 0`,
  read: (given) => duration.read(given) || undefined,
}

export const signedDuration: ValueType<number> = {
  expected: 'a duration such as -5s, 0 or 2h',
  read: signedDurationMs,
}

export const path: ValueType<string> = {
  expected: 'a path',
  read: (given) => text.read(given) || undefined,
  check: (value, origin) => refuseUrl(origin, value),
}

export function oneOf<const C extends readonly string[]>(choices: C): ValueType<C[number]> {
  return {
    expected: `one of ${choices.join(', ')}`,
    read: (given) => choices.find((choice) => choice === given),
  }
}

/** Turns a name such as `maxDuration` into `max-duration`. */
export function kebabCase(name: string): string {
  return name.replace(/(?<=[a-z0-9])(?=[A-Z])/g, '-').toLowerCase()
}

const BYTES_PER_UNIT: Record<string, number> = { b: 1, kb: 1e3, mb: 1e6, gb: 1e9 }

export const size: ValueType<number> = {
  expected: 'a size such as 500KB, 256MB or 2GB',
  read(given) {
    if (typeof given === 'number') return given >= 0 && given < Infinity ? given : undefined
    const [, count, unit] = /^(\d+(?:\.\d+)?) ?([kmg]?b)$/.exec(String(given).toLowerCase()) ?? []
    return unit === undefined ? undefined : Number(count) * BYTES_PER_UNIT[unit]!
  },
}
