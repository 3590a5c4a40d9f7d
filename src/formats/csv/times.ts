// Reads a column's times. What a cell alone leaves open, the file settles: the order of day and month, and whether a
// number counts epoch milliseconds.
import { FatalError, show } from '../../support/errors.js'
import type { Doubts } from '../doubts.js'
import type { TimeType } from '../fields.js'
import { epochMs, likelierType } from '../time/epoch.js'
import { readTime } from '../time/timestamp.js'
import type { Dialect } from './dialect.js'
import { withMark } from './numbers.js'

/** A number with one to three digits before a mark is left out, since it may be a day and a month. */
const NUMBER = /^-?(\d+|\d{4,}[.,]\d+)$/

/** Ranges of numbers that are unlikely times as epoch milliseconds, but fall in these decades in another notation. */
const LOOKALIKES: [least: number, most: number, kind: string][] = [
  [25_569, 73_050, "a spreadsheet's day number"],
  [19_000_101, 21_001_231, 'a date without separators'],
  [1e9, 4e9, 'epoch seconds'],
  [190001010000, 210012312359, 'a date and time without separators'],
  [19000101000000, 21001231235959, 'a date and time without separators'],
  [1e14, Infinity, 'epoch microseconds or nanoseconds'],
]

export function spelledTime(
  text: string,
  dialect: Dialect,
  name: string,
  type: TimeType,
  doubts: Doubts,
): number | undefined {
  if (NUMBER.test(text)) {
    const ms = type === 'timestamp' ? epochTime(text, dialect, name) : epochMs(text.replace(',', '.'), type)
    return ms === undefined ? undefined : doubts.time(ms, type, name)
  }
  const time = readTime(text)
  if (time !== undefined) return time

  const [dayFirst, monthFirst] = [readTime(text, 'day-first'), readTime(text, 'month-first')]
  if (dayFirst === monthFirst) return dayFirst
  if (!dialect.dateOrder && dayFirst !== undefined && monthFirst !== undefined) {
    throw new FatalError(
      `The field ${JSON.stringify(name)} is ${show(text)}, where the day or the month may come first. Set csv's dateOrder option to 'day-first' or 'month-first'.`,
    )
  }
  dialect.dateOrder ??= dayFirst === undefined ? 'month-first' : 'day-first'
  return dialect.dateOrder === 'day-first' ? dayFirst : monthFirst
}

function lookalikeOf(time: number): string | undefined {
  return LOOKALIKES.find(([least, most]) => time >= least && time <= most)?.[2]
}

function epochTime(text: string, dialect: Dialect, name: string): number | undefined {
  const time = withMark(text.replace(',', '.'), '.')
  if (time === undefined || dialect.epochFields?.includes(name)) return time
  const kind = lookalikeOf(time)
  if (kind) {
    const likelier = kind.startsWith('epoch') ? likelierType(time, 'timestamp') : undefined
    const remedy = likelier
      ? `Declare the field as '${likelier}', or as a number if it does count milliseconds.`
      : 'Save it as a date such as 2024-01-31, or declare the field as a number and convert it.'
    throw new FatalError(
      `The field ${JSON.stringify(name)} is ${text}, which may be epoch milliseconds or ${kind}. ${remedy}`,
    )
  }
  dialect.epochFields = [...(dialect.epochFields ?? []), name]
  return time
}
