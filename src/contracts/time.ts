// How a job declares event time.
//
// A watermark W is a whole number, and says that no record timestamped before W is still expected. So a window is
// over when the watermark reaches its end, and a timer is due when the watermark has passed it.
import type { Duration } from './duration.js'

/** Which time to go by: the timestamps of the records ('event'), or the machine's wall clock ('processing'). */
export type Clock = 'event' | 'processing'

/**
 * How a source's records get their timestamps. From these comes the watermark: the time before which no more records
 * are expected, which closes windows and fires event timers. Each split (a file, a partition) has a watermark that
 * trails its newest timestamp by `maxDelay`, and the source goes by the lowest.
 */
export interface EventTime<T> {
  /** Returns the time at which the record's event happened, in epoch milliseconds. */
  timestamp(this: void, record: T): number
  /** How far out of order a split's records may be. Default: 0. */
  maxDelay?: Duration | undefined
  /** How long a split may have nothing to read before it stops holding the watermark back. Default: forever. */
  idleAfter?: Duration | undefined
  /**
   * Whether time goes on at the pace of the wall clock while every split is idle, so that the last windows and timers
   * do not wait for the next record. This needs `idleAfter`. Default: false.
   */
  advanceWhenIdle?: boolean | undefined
  /**
   * How far a split may run ahead of the source's slowest split before it waits. This bounds what later steps hold in
   * state. Default: no limit.
   */
  maxDrift?: Duration | undefined
  /**
   * How far a timestamp may be ahead of the wall clock. A record beyond that is a bad record, and moves no watermark.
   * Default: no limit, so one wrong timestamp can make all later records late.
   */
  maxAhead?: Duration | undefined
}
