// Pairs the records of two keyed streams whose times lie within bounds of each other. A pair is emitted when its
// second record comes, and a record is kept until the watermark rules out any further partner.
import type { OperationOf } from '../model/graph.js'
import { JOIN_SIDES } from '../model/step-states.js'
import type { Column } from '../state/column.js'
import { KeyedStore } from '../state/keyed-store.js'
import type { TimerQueue } from '../state/timer-queue.js'
import { passOver, timestampOf } from './late.js'
import type { Emit, Host, Operator } from './operator.js'
import { firstWhere } from './search.js'
import { Timetable } from './timetable.js'

interface Dated {
  timestamp: number
  record: unknown
}

type Pair = (record: unknown, partner: unknown) => unknown

export function intervalJoinOperator(
  { fromMs, toMs, late }: OperationOf<'intervalJoin'>,
  host: Host,
): Operator {
  const store = new KeyedStore()
  const timetable = new Timetable(store, host)
  const lefts = new Side(JOIN_SIDES.left, fromMs, toMs, store, timetable)
  const rights = new Side(JOIN_SIDES.right, -toMs, -fromMs, store, timetable)

  const joining =
    (own: Side, other: Side, pair: Pair): Emit =>
    (record) => {
      try {
        const timestamp = timestampOf(host)
        if (timestamp < timetable.watermark) return passOver(host, record, timetable.watermark, late)
        for (const partner of other.between(timestamp + own.fromMs, timestamp + own.toMs)) {
          host.stamp.timestamp = Math.max(timestamp, partner.timestamp)
          host.emit(pair(record, partner.record))
        }
        own.keep({ timestamp, record })
      } catch (error) {
        throw host.fail(error)
      }
    }
  return {
    ...timetable.parts,
    push: joining(lefts, rights, (left, right) => ({ left, right })),
    pushRight: joining(rights, lefts, (right, left) => ({ left, right })),
  }
}

/** One input's records, for each key in order of time. A timer stands on the oldest. */
class Side {
  private readonly column: Column<Dated[]>
  private readonly timers: TimerQueue

  /** A partner's time, less that of the record, lies from `fromMs` to `toMs`. */
  constructor(
    names: { records: string; timers: string },
    readonly fromMs: number,
    readonly toMs: number,
    store: KeyedStore,
    private readonly timetable: Timetable,
  ) {
    this.column = store.addColumn(names.records)
    const dueAt = (timestamp: number): number => Math.floor(timestamp + toMs) + 1
    this.timers = timetable.addTimers(names.timers, 'event', dueAt, () => this.dropExpired())
  }

  /** Both included. */
  between(first: number, last: number): Dated[] {
    const kept = this.column.peek() ?? []
    const start = firstWhere(kept, ({ timestamp }) => timestamp >= first)
    return kept.slice(
      start,
      firstWhere(kept, ({ timestamp }) => timestamp > last),
    )
  }

  keep(dated: Dated): void {
    const kept = this.column.peek() ?? []
    const at = firstWhere(kept, ({ timestamp }) => timestamp > dated.timestamp)
    if (at === kept.length) kept.push(dated)
    else kept.splice(at, 0, dated)
    this.column.set(kept)
    if (at > 0) return
    if (kept.length > 1) this.timers.delete(kept[1]!.timestamp)
    this.timers.set(dated.timestamp)
  }

  private dropExpired(): void {
    const kept = this.column.peek()!
    const { watermark } = this.timetable
    kept.splice(
      0,
      firstWhere(kept, ({ timestamp }) => timestamp + this.toMs >= watermark),
    )
    this.column.set(kept.length > 0 ? kept : undefined)
    if (kept.length > 0) this.timers.set(kept[0]!.timestamp)
  }
}
