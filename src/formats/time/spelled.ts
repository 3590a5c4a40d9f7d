// Reads the times that mail, logs, databases and spreadsheets write: a date of three parts, a time of day, and a zone.
import { fractionOf, midnightOf, timeOfDay } from './calendar.js'
import { instantOf } from './zones.js'

export type DateOrder = 'day-first' | 'month-first'

const DATE = String.raw`(\d{1,4}|[a-z]{3,9})(?:[-/ ]|\. ?)(\d\d?|[a-z]{3,9})(?:[-/ ]|[.,] ?)(\d{1,4})`
/** Oracle and Db2 part a time with points, and SQL Server puts a colon before its fraction. America/ is no AM. */
const TIME = String.raw`(\d\d?)(?::|(\.)(?=\d\d\.))(\d\d)(?:[:.](\d\d)(?:[.,:](\d+))?)? ?(?:([ap])m(?!\w*/) ?)?(.*)`
const DATE_AND_TIME = new RegExp(String.raw`^${DATE}(?:(?:[T:-]|,? (?:at |- )?)${TIME})?$`, 'i')
/** C, git and Java's Date put the year after the time, with a zone before or after it. */
const YEAR_LAST = /^([a-z]{3} \d\d?) (\d\d:[\d:.]+(?: [ap]m)?)( \S+)? (\d{4})( \S+)?$/i
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*(?:, ?| )/i
const MONTHS = 'january february march april may june july august september october november december'.split(
  ' ',
)
/** RFC 2822 gives CST its American meaning. */
const MAIL_IN_CST = /^(\d\d? [a-z]{3} \d+ [\d:]+) CST$/i

/** Returns epoch milliseconds, or NaN for any other text. Without an `order`, a month that is a number must follow the year. */
export function readSpelled(text: string, order: DateOrder | undefined): number {
  const plain = text
    .replace(/^\[(.*)\]$/, '$1')
    .replace(/\s+/g, ' ')
    .replace(WEEKDAY, '')
    .replace(YEAR_LAST, '$1 $4 $2$3$5')
    .replace(MAIL_IN_CST, '$1 -0600')
  const match = DATE_AND_TIME.exec(plain)
  if (!match) return NaN
  const [, a = '', b = '', c = '', hour = '0', point, minute = 0, second = 0, fraction, half, zone = ''] =
    match
  if (half && Number(hour) > 12) return NaN
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour)
  // A year of two digits is taken only in the layouts of mail, HTTP and Oracle, where it is known to come last.
  const year = c.length === 2 && isName(b) && a.length <= 2 && (zone || point) ? withCentury(c) : c
  const midnight = dateOf(a, b, year, order)
  return instantOf(midnight + timeOfDay(hours, Number(minute), Number(second), fractionOf(fraction)), zone)
}

function dateOf(a: string, b: string, c: string, order: DateOrder | undefined): number {
  if (/^\d{4}$/.test(a)) return dayOf(a, b, c)
  if (c.length !== 4) return NaN
  if (isName(a)) return dayOf(c, a, b)
  if (isName(b) || order === 'day-first') return dayOf(c, b, a)
  return order === 'month-first' ? dayOf(c, a, b) : NaN
}

function dayOf(year: string, month: string, day: string): number {
  if (day.length > 2 || (!isName(month) && month.length > 2)) return NaN
  const number = isName(month)
    ? MONTHS.findIndex((name) => name.startsWith(month.toLowerCase())) + 1
    : Number(month)
  return midnightOf(Number(year), number, Number(day))
}

function withCentury(year: string): string {
  return (Number(year) < 50 ? '20' : '19') + year
}

function isName(part: string): boolean {
  return !/\d/.test(part)
}
