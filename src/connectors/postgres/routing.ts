// Chooses the subtask for a row's key. Keys that are equal in the database must meet in one subtask, or an older upsert
// could overwrite a newer one. The columns' types are not known where records are routed, so every spelling that some
// type takes for the same value gets the same route. Different keys that share a route come to no harm.
//
// A column that rounds makes more values equal than can be foreseen here, so `key-checks.ts` refuses those values.
import type { Key } from '../../contracts/handlers.js'

/** Matches an ISO 8601 date or timestamp. Its groups are the day, the time and the zone. */
export const ISO_TIME =
  /^(\d{4}-\d\d-\d\d)(?:[t ](\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?) ?(z|[+-]\d\d(?::?\d\d)?)?)?$/i

const UUID = /^\{?(?:[\da-f]{4}-?){8}\}?$/
const [TRUE, FALSE] = [/^(?:t|tr|tru|true|y|ye|yes|on)$/, /^(?:f|fa|fal|fals|false|n|no|of|off)$/]
const NOT_ASCII = /[^ -~]/

export function routeOf(row: unknown, key: readonly string[]): Key {
  const values = (row ?? {}) as Record<string, unknown>
  return key.length === 1 ? routeOfValue(values[key[0]!]) : key.map((name) => routeOfValue(values[name]))
}

/** Returns the epoch milliseconds of what `ISO_TIME` has matched, in UTC unless it names a zone. */
export function timeOf([, day, time = '00:00', zone = 'z']: RegExpExecArray): number {
  const offset = zone.length === 1 ? 'Z' : `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}`
  return Date.parse(`${day}T${time}${offset}`)
}

function routeOfValue(value: unknown): Key {
  if (typeof value === 'string') return routeOfText(value)
  if (Array.isArray(value)) return value.map(routeOfValue)
  if (value instanceof Uint8Array)
    return routeOfText(Buffer.from(value.buffer, value.byteOffset, value.length).toString())
  const isNumeric = typeof value !== 'object' || value instanceof Date
  return isNumeric ? routeOfNumber(Number(value)) : null
}

/** Fractions are left out, since a timestamp's text is read only to the millisecond. Adding 0 turns -0 into 0. */
function routeOfNumber(value: number): number {
  return Math.floor(value) + 0
}

function routeOfText(given: string): Key {
  const plain = NOT_ASCII.test(given) ? given.normalize('NFKD').toUpperCase().replace(/\p{M}/gu, '') : given
  let text = plain.trim().toLowerCase()
  if (UUID.test(text)) text = text.replace(/[{}-]/g, '')
  const number = Number(text.replaceAll('_', ''))
  if (!Number.isNaN(number)) return routeOfNumber(number)
  if (TRUE.test(text)) return 1
  if (FALSE.test(text)) return 0
  if (text === 'nan') return NaN
  if (/^[+-]?inf(inity)?$/.test(text)) return Infinity
  const time = ISO_TIME.exec(text)
  return time ? routeOfNumber(timeOf(time)) : text
}
