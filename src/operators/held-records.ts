// Keeps records as keyed state until their time comes, and gives them back in the order of their timestamps.
import type { HeldNames } from '../graph/state-names.js'
import type { Column } from '../state/column.js'
import { withEntry, withoutEntry, type SmallMap } from '../state/small-map.js'
import type { TimerQueue } from '../state/timer-queue.js'
import type { RecordTime } from '../support/time.js'
import type { Emit } from './operator.js'
import type { TimerService } from './timer-service.js'

/** The waiting records of all keys. The methods act on the store's current key. */
export class HeldRecords {
  /** `timers` gets a timer at each timestamp. Whoever fires one must `take` its records. */
  constructor(
    private readonly column: Column<SmallMap<unknown[]>>,
    private readonly timers: TimerQueue,
  ) {}

  /** Holds each record until the watermark has passed its timestamp plus `waitMs`, and then gives it to `release`. */
  static untilWatermark(
    names: HeldNames,
    timerService: TimerService,
    waitMs: number,
    recordTime: RecordTime,
    release: Emit,
  ): HeldRecords {
    const dueAt = (timestamp: number): number => Math.floor(timestamp + waitMs) + 1
    const timers = timerService.addTimers(names.timers, 'event', dueAt, (timestamp) => {
      for (const record of held.take(timestamp)) {
        recordTime.timestamp = timestamp
        release(record)
      }
    })
    const held: HeldRecords = new HeldRecords(timerService.store.column(names.records), timers)
    return held
  }

  add(timestamp: number, record: unknown): void {
    const byTime = this.column.get()
    const records = byTime?.get(timestamp)
    if (records) return void records.push(record)
    this.column.set(withEntry(byTime, timestamp, [record]))
    this.timers.set(timestamp)
  }

  /** Removes the records with this timestamp, and returns them in the order in which they came. */
  take(timestamp: number): unknown[] {
    const byTime = this.column.peek()
    const records = byTime?.get(timestamp)
    if (records) this.column.set(withoutEntry(byTime, timestamp))
    return records ?? []
  }

  /** Forgets the records with this timestamp, if there are any. */
  drop(timestamp: number): void {
    if (this.take(timestamp).length > 0) this.timers.delete(timestamp)
  }
}
