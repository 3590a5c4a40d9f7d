// Numbers the days, weeks, months, quarters or years of a time zone, from those that hold 1 January 1970.
//
// A day begins at the first instant at which the zone's clocks show its date, or a later one. So a day whose midnight
// was skipped begins when the clocks jump, and a day that was skipped altogether is empty.
import { DAY_MS, HOUR_MS, startOf } from '../../formats/time/calendar.js'
import type { CalendarSpec } from '../../graph/windows.js'
import { timeZoneOf, type TimeZone } from '../../support/time-zone.js'

const MONTHS = { month: 1, quarter: 3, year: 12 }
const AVERAGE_MONTH_MS = (146_097 * DAY_MS) / 4800
/** How many days before 1 January 1970, a Thursday, its week began. */
const DAYS_INTO_WEEK = { monday: 3, sunday: 4 }
const MOST_CACHED = 4096
/** A saved end is looked up this much earlier, so that it still finds its pane after an update of the zone's rules. */
const LEEWAY_MS = 6 * HOUR_MS

export class CalendarGrid {
  readonly size = 1
  readonly slide = 1
  private readonly offsetAt: TimeZone
  private readonly averageMs: number
  /** Returns the local midnight that begins a pane, as if the zone were UTC. */
  private readonly midnightOf: (pane: number) => number
  private readonly starts = new Map<number, number>()
  /** The pane that was found last. */
  private last = { pane: 0, start: NaN, end: NaN }

  constructor({ unit, timeZone, weekStart }: Omit<CalendarSpec, 'clock'>) {
    this.offsetAt = timeZoneOf(timeZone)!
    if (unit === 'day' || unit === 'week') {
      const [days, first] = unit === 'day' ? [1, 0] : [7, -DAYS_INTO_WEEK[weekStart]]
      this.averageMs = days * DAY_MS
      this.midnightOf = (pane) => (first + pane * days) * DAY_MS
    } else {
      const months = MONTHS[unit]
      this.averageMs = months * AVERAGE_MONTH_MS
      this.midnightOf = (pane) => {
        const years = Math.floor((pane * months) / 12)
        return startOf(1970 + years, pane * months - 12 * years + 1)
      }
    }
  }

  paneAt(time: number): number {
    if (time >= this.last.start && time < this.last.end) return this.last.pane
    if (!Number.isFinite(time)) return time
    let pane = Math.floor(time / this.averageMs)
    while (this.startOf(pane) > time) pane--
    while (this.startOf(pane + 1) <= time) pane++
    this.last = { pane, start: this.startOf(pane), end: this.startOf(pane + 1) }
    return pane
  }

  startOf(pane: number): number {
    let start = this.starts.get(pane)
    if (start !== undefined) return start
    if (this.starts.size >= MOST_CACHED) this.starts.clear()
    this.starts.set(pane, (start = this.firstShowing(this.midnightOf(pane))))
    return start
  }

  paneBefore(end: number): number {
    return this.paneAt(end - LEEWAY_MS)
  }

  /** Returns the first instant at which the zone's clocks show `local` or later. */
  private firstShowing(local: number): number {
    const { offsetAt } = this
    const [before, after] = [offsetAt(local - DAY_MS), offsetAt(local + DAY_MS)]
    if (offsetAt(local - before) === before) return local - before
    if (offsetAt(local - after) === after) return local - after
    // The clocks jump over `local`, somewhere between these two.
    let [low, high] = [local - after, local - before]
    while (high - low > 1) {
      const middle = Math.floor((low + high) / 2)
      if (offsetAt(middle) === before) low = middle
      else high = middle
    }
    return high
  }
}
