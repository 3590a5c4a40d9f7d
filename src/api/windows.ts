// The kinds of window, as a job declares them.
import type { Duration } from '../contracts/duration.js'
import type { Clock } from '../contracts/time.js'
import type { Windows } from '../contracts/windows.js'
import type { CalendarUnit, WindowSpec } from '../graph/windows.js'
import { durationMs, signedDurationMs } from '../support/duration.js'
import { show } from '../support/errors.js'
import { checkOptions } from '../support/option-checks.js'
import { timeZoneOf } from '../support/time-zone.js'
import { oneOf } from '../support/value-types.js'
import { checkClock, checkValue } from './checks.js'

interface WindowOptions {
  /**
   * A shift of the windows, which otherwise begin at multiples of their slide (or size) since 1970 in UTC. The offset
   * may be negative: days in UTC+8 have '-8h'.
   */
  offset?: Duration | undefined
  /**
   * Whether a record's time is its timestamp ('event') or when it reaches the step ('processing'). Default: 'event'.
   */
  clock?: Clock | undefined
}

/** Makes windows of a fixed size that follow one another, so that each record is in exactly one. */
export function tumbling(size: Duration, options: WindowOptions = {}): Windows {
  return aligned('tumbling', size, size, options)
}

/** Makes windows of length `size`, one beginning `every` so often. A record costs the same however many overlap. */
export function sliding(size: Duration, every: Duration, options: WindowOptions = {}): Windows {
  return aligned('sliding', size, every, options)
}

interface CalendarOptions extends Pick<WindowOptions, 'clock'> {
  /** The IANA name of the time zone, such as 'Europe/Berlin'. Default: 'UTC'. */
  timeZone?: string | undefined
  /** The day on which weeks begin. Default: 'monday'. */
  weekStart?: 'monday' | 'sunday' | undefined
}

/** Makes tumbling windows of local time. A day runs from one midnight to the next, be that 23 hours or 25. */
export function calendar(unit: CalendarUnit, options: CalendarOptions = {}): Windows {
  checkOptions('calendar', options, ['timeZone', 'weekStart', 'clock'])
  const { timeZone = 'UTC', weekStart = 'monday', clock = 'event' } = options
  const isKnown = typeof timeZone === 'string' && timeZoneOf(timeZone) !== undefined
  return declared({
    kind: 'calendar',
    unit: checkValue(oneOf(['day', 'week', 'month', 'quarter', 'year']), 'calendar', unit),
    timeZone,
    weekStart: checkValue(oneOf(['monday', 'sunday']), 'weekStart', weekStart),
    clock: checkClock('clock', clock),
    mistake: isKnown
      ? undefined
      : `has windows in the time zone ${show(timeZone)}, which is unknown. Give an IANA name, such as 'Europe/Berlin' or 'America/New_York'.`,
  })
}

/** Makes windows that each hold a burst of records less than `gap` apart, and end `gap` after the last record. */
export function session(gap: Duration, options: Pick<WindowOptions, 'clock'> = {}): Windows {
  checkOptions('session', options, ['clock'])
  const [gapMs, mistake] = lengthOf('gap', gap)
  return declared({ kind: 'session', gapMs, clock: checkClock('clock', options.clock ?? 'event'), mistake })
}

/** Makes windows that each hold this many records of a key. The end of the input closes one that is not full. */
export function countWindow(records: number): Windows {
  const fits = Number.isSafeInteger(records) && records > 0
  const mistake = `has windows of ${show(records)} records. Give countWindow a whole number above 0.`
  return declared({ kind: 'countWindow', records, mistake: fits ? undefined : mistake })
}

function aligned(
  kind: 'tumbling' | 'sliding',
  size: Duration,
  every: Duration,
  options: WindowOptions,
): Windows {
  checkOptions(kind, options, ['offset', 'clock'])
  const { offset = 0, clock = 'event' } = options
  const [sizeMs, badSize] = lengthOf('size', size)
  const [everyMs, badSlide] = lengthOf('slide', every)
  const offsetMs = signedDurationMs(offset) ?? NaN
  const badOffset = Number.isSafeInteger(offsetMs)
    ? undefined
    : `has windows with an offset of ${show(offset)}. Give whole milliseconds, or a duration such as '-8h'.`
  return declared({
    kind,
    sizeMs,
    everyMs,
    offsetMs: ((offsetMs % everyMs) + everyMs) % everyMs,
    clock: checkClock('clock', clock),
    mistake: badSize ?? badSlide ?? badOffset,
  })
}

function lengthOf(what: string, given: unknown): [ms: number, mistake?: string] {
  const ms = durationMs(given) ?? NaN
  if (Number.isSafeInteger(ms) && ms > 0) return [ms]
  return [
    NaN,
    `has windows with a ${what} of ${show(given)}. Give whole milliseconds above 0, or a duration such as '10s'.`,
  ]
}

function declared(spec: WindowSpec): Windows {
  return spec
}
