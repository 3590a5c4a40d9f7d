// Event time: how a job declares it, and what counts as a time.
//
// A watermark W is a whole number, and says that no record dated before W is still expected. So a window is over
// when the watermark reaches its end, and a timer is due when the watermark has passed it.
import type { Duration } from './duration.js'
import { show, StreamrunError } from './errors.js'

export type Clock = 'event' | 'processing'

/** Watermarks are kept per split (file, partition), and trail its newest timestamp by `maxDelay`. */
export interface EventTime<T> {
  /** In epoch milliseconds. */
  timestamp(this: void, record: T): number
  /** How far out of order a split's records may be. Default: 0. */
  maxDelay?: Duration | undefined
  /** A split with nothing to read for this long stops holding time back. */
  idleAfter?: Duration | undefined
  /** A split that is this far ahead of the source's slowest one waits for it, which bounds what later steps hold. */
  maxDrift?: Duration | undefined
}

export interface Dating {
  timestampOf: (record: unknown) => unknown
  maxDelayMs: number
  idleAfterMs: number | undefined
  maxDriftMs: number
}

/** The timestamp of the record that a task has in hand, or NaN. Whoever changes it for one emit puts it back. */
export class Stamp {
  timestamp = NaN
  /** By `wallClockMs`: when a source read it, or what gave rise to it. 0 if that is not known. */
  readAt = 0
}

const { timeOrigin } = performance

/** Finer than `Date.now`, and the same on every thread. */
export function wallClockMs(): number {
  return timeOrigin + performance.now()
}

export function isTime(value: unknown): value is number {
  return typeof value === 'number' && Math.abs(value) <= Number.MAX_SAFE_INTEGER
}

/** `subject` begins the sentence. */
export function notATime(subject: string, value: unknown): StreamrunError {
  return new StreamrunError(
    `${subject} is ${show(value)}, but must be a number of milliseconds. ${remedyFor(value)}`,
  )
}

function remedyFor(value: unknown): string {
  if (value instanceof Date) return 'Call getTime() on it.'
  if (typeof value === 'string') return "Parse it, or read its field with the type 'timestamp'."
  if (typeof value === 'bigint') return 'Convert it with Number().'
  if (Number.isFinite(value)) return 'It is past 2^53: if it counts nanoseconds, divide it by a million.'
  return 'Check the name of its field, and that every record has one.'
}

/** A time as a message quotes it. A small one is more likely a count than a day in 1970. */
export function showTime(time: number): string {
  return time > 1e10 && time < 1e14 ? `${time} (${new Date(time).toISOString()})` : String(time)
}
