// Pairs the records of two keyed streams whose times lie within bounds of each other. A pair is emitted when its
// second record comes, and a record is kept until the watermark rules out any further partner. In an outer join,
// a record that has found none by then comes out alone.
import type { JoinOperation } from '../graph/graph.js'
import { joinStateNames } from '../graph/state-names.js'
import type { Mapping } from '../state/collections.js'
import type { Column } from '../state/column.js'
import type { KeyedStore } from '../state/keyed-store.js'
import type { TimerQueue } from '../state/timer-queue.js'
import { HeldRecords } from './held-records.js'
import { handleLate, timestampOf } from './late.js'
import type { Emit, Operator, OperatorContext } from './operator.js'
import { TimerService } from './timer-service.js'

interface Timestamped {
  timestamp: number
  record: unknown
}

type Pair = (record: unknown, partner: unknown) => unknown

const asLeft: Pair = (left, right) => ({ left, right })
const asRight: Pair = (right, left) => ({ left, right })

export function joinOperator(join: JoinOperation, context: OperatorContext): Operator {
  const { fromMs, toMs, late } = join
  const [left, right] = [joinStateNames(join, 'left'), joinStateNames(join, 'right')]
  const store = context.newStore()
  // A lone record has its own timestamp, and comes out as much later as its last partner could have been.
  const holdMs = Math.ceil(Math.max(0, left.lone ? toMs : 0, right.lone ? -fromMs : 0))
  const timerService = new TimerService(store, context, holdMs)
  const alone = (names: typeof left, waitMs: number, pair: Pair): HeldRecords | undefined =>
    names.lone &&
    HeldRecords.untilWatermark(names.lone, timerService, waitMs, context.recordTime, (record) =>
      context.emit(pair(record, undefined)),
    )
  const lefts = new Side(left, fromMs, toMs, store, timerService, alone(left, toMs, asLeft))
  const rights = new Side(right, -toMs, -fromMs, store, timerService, alone(right, -fromMs, asRight))

  const joining =
    (own: Side, other: Side, pair: Pair): Emit =>
    (record) => {
      try {
        const timestamp = timestampOf(context)
        if (timestamp < timerService.watermark)
          return handleLate(context, record, timerService.watermark, late)
        let isPaired = false
        other.forEachBetween(timestamp + own.fromMs, timestamp + own.toMs, (partner) => {
          isPaired = true
          // Records of one key and timestamp have the same partners.
          other.lone?.drop(partner.timestamp)
          context.recordTime.timestamp = Math.max(timestamp, partner.timestamp)
          context.emit(pair(record, partner.record))
        })
        own.keep({ timestamp, record })
        if (!isPaired) own.lone?.add(timestamp, record)
      } catch (error) {
        throw context.fail(error, { record })
      }
    }
  return {
    ...timerService.parts,
    push: joining(lefts, rights, asLeft),
    pushRight: joining(rights, lefts, asRight),
  }
}

/**
 * One input's records, in time buckets as wide as the bounds. However out of order records come, the partners of one
 * lie in at most two buckets.
 */
class Side {
  private readonly column: Column<Mapping<number, Timestamped[]>>
  /** The timers that drop buckets, one set at the end of each bucket. */
  private readonly cleanups: TimerQueue
  private readonly bucketMs: number

  /** `fromMs` and `toMs` bound a partner's timestamp minus that of this side's record. */
  constructor(
    names: { records: string; cleanups: string },
    readonly fromMs: number,
    readonly toMs: number,
    store: KeyedStore,
    timerService: TimerService,
    /** The records that have no partner yet; undefined if this side's never come out alone. */
    readonly lone: HeldRecords | undefined,
  ) {
    this.column = store.column(names.records)
    this.bucketMs = Math.floor(toMs - fromMs) + 1
    this.cleanups = timerService.addCleanups(names.cleanups, 'event', toMs, (end) =>
      this.drop(end / this.bucketMs - 1),
    )
  }

  /** Visits the current key's records with timestamps from `first` to `last`, both included. */
  forEachBetween(first: number, last: number, visit: (entry: Timestamped) => void): void {
    const buckets = this.column.peek()
    if (!buckets) return
    for (let bucket = this.bucketAt(first); bucket <= this.bucketAt(last); bucket++) {
      for (const entry of buckets.get(bucket) ?? []) {
        if (entry.timestamp >= first && entry.timestamp <= last) visit(entry)
      }
    }
  }

  keep(entry: Timestamped): void {
    const buckets = this.column.peek() ?? new Map<number, Timestamped[]>()
    const bucket = this.bucketAt(entry.timestamp)
    const kept = buckets.get(bucket)
    this.column.set(buckets)
    if (kept) return void kept.push(entry)
    buckets.set(bucket, [entry])
    this.cleanups.set((bucket + 1) * this.bucketMs)
  }

  private drop(bucket: number): void {
    const buckets = this.column.peek()!
    buckets.delete(bucket)
    this.column.set(buckets.size > 0 ? buckets : undefined)
  }

  private bucketAt(time: number): number {
    return Math.floor(time / this.bucketMs)
  }
}
