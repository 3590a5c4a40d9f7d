// Turns the fields of a date and a time of day into milliseconds. A field that is out of its range gives NaN.

export const [MINUTE_MS, HOUR_MS, DAY_MS] = [60_000, 3_600_000, 86_400_000]
/** The calendar repeats itself every 400 years. */
const CYCLE_MS = 146_097 * DAY_MS

/** Returns the start of a day in UTC. January is month 1. */
export function midnightOf(year: number, month: number, day: number): number {
  const midnight = startOf(year, month) + (day - 1) * DAY_MS
  const exists = month >= 1 && month <= 12 && day >= 1 && (day <= 28 || midnight < startOf(year, month + 1))
  return exists ? midnight : NaN
}

/** Returns the start of a year's day, counted from 1. */
export function ordinalDayOf(year: number, day: number): number {
  const midnight = startOf(year, 1) + (day - 1) * DAY_MS
  return day >= 1 && midnight < startOf(year + 1, 1) ? midnight : NaN
}

/** Returns the start of a day of an ISO week. Monday is day 1. */
export function weekDayOf(year: number, week: number, day: number): number {
  const midnight = firstMondayOf(year) + (7 * (week - 1) + day - 1) * DAY_MS
  return week >= 1 && day >= 1 && day <= 7 && midnight < firstMondayOf(year + 1) ? midnight : NaN
}

/** Returns the time since midnight. 24:00 ends the day, and a leap second counts as the second before it. */
export function timeOfDay(hour: number, minute: number, second: number, fractionMs: number): number {
  const ms = hour * HOUR_MS + minute * MINUTE_MS + Math.min(second, 59) * 1000 + fractionMs
  return minute <= 59 && second <= 60 && ms <= DAY_MS ? ms : NaN
}

/** Returns the whole milliseconds in a fraction of a unit, which is given as the digits after the decimal mark. */
export function fractionOf(digits: string | undefined, unitMs = 1000): number {
  if (digits === undefined) return 0
  // Whole numbers keep the product exact, where 0.57 * 1000 would fall short of 570.
  const kept = digits.slice(0, 9)
  return Math.floor((Number(kept) * unitMs) / 10 ** kept.length)
}

/** Returns the start of a month in UTC. January is month 1, and a month out of range counts on into other years. */
export function startOf(year: number, month: number): number {
  // The year is moved to the cycle from 2000, since Date.UTC takes the years 0 to 99 for those from 1900.
  const cycles = Math.floor(year / 400) - 5
  return Date.UTC(year - 400 * cycles, month - 1) + cycles * CYCLE_MS
}

/** Returns the start of the first ISO week, which is the one with 4 January in it. */
function firstMondayOf(year: number): number {
  const fourth = startOf(year, 1) + 3 * DAY_MS
  return fourth - ((new Date(fourth).getUTCDay() + 6) % 7) * DAY_MS
}
