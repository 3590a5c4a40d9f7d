// Pairs each record with the version of a row that was in force at its timestamp. A record waits, as keyed state, until
// the table's watermark has passed it, and the outgoing watermark waits behind it.
import { WAITING } from '../../graph/state-names.js'
import type { KeyedStore } from '../../state/keyed-store.js'
import { TimerQueue } from '../../state/timer-queue.js'
import { showTime } from '../../support/time.js'
import { HeldRecords } from '../held-records.js'
import { PATIENCE_MS } from '../idle-time.js'
import { timestampOf } from '../late.js'
import type { Operator, OperatorContext, OperatorState, PendingWork } from '../operator.js'
import type { VersionedTable, VersionReader } from './versioned-table.js'

export class VersionedLookup implements Operator, PendingWork, VersionReader {
  readonly pendingWork = this
  readonly store: KeyedStore
  answeredUpTo = -Infinity
  /** When the table will have held records up for long enough to warn; Infinity if it holds none up. */
  dueAt = Infinity
  private table!: VersionedTable
  private readonly timers: TimerQueue
  private readonly held: HeldRecords
  /** The highest finite watermark of the input. */
  private reached = -Infinity
  private hasEnded = false
  /** The last finite watermark that was emitted. */
  private sent = -Infinity
  private isOver = false
  /** How many checkpoints the subtask has saved for in this attempt, and what it had sent by the last. */
  private saved = { checkpoints: 0, sent: -Infinity }
  /** The table's watermark when records last began to wait for it; NaN while none waits. */
  private heldAt = NaN

  constructor(private readonly context: OperatorContext) {
    const store = (this.store = context.newStore())
    this.timers = new TimerQueue(store, store.column(WAITING.timers))
    this.held = new HeldRecords(store.column(WAITING.records), this.timers)
  }

  get capacity(): number {
    return this.isDue ? 0 : Infinity
  }

  get isDrained(): boolean {
    return this.hasEnded ? this.timers.earliest === Infinity : !this.isDue
  }

  get isIdle(): false | undefined {
    return this.timers.earliest < Infinity ? false : undefined
  }

  /** A checkpoint that the lookup has saved for, but the table has not, must keep what the lookup needed back then. */
  needsFrom(checkpoint: number): number {
    return checkpoint <= this.saved.checkpoints ? this.saved.sent : this.sent
  }

  restore({ watermark = -Infinity }: OperatorState): void {
    this.table = this.context.tableOf() as VersionedTable
    this.table.readers.push(this)
    this.table.store.shareWith(this.context.pressure)
    this.timers.open()
    this.onWatermark(watermark)
    this.answeredUpTo = Math.min(this.sent, this.table.reached - 1)
  }

  save(): OperatorState {
    this.saved = { checkpoints: this.saved.checkpoints + 1, sent: this.sent }
    return { watermark: this.reached }
  }

  readonly push = (record: unknown): void => {
    try {
      const timestamp = timestampOf(this.context)
      if (timestamp >= this.table.completeBefore) this.held.add(timestamp, record)
      else if (!this.answer(record, timestamp) && timestamp < this.table.droppedBefore)
        this.noteDropped(timestamp)
    } catch (error) {
      throw this.context.fail(error, { record })
    }
  }

  readonly onWatermark = (watermark: number): void => {
    if (watermark === Infinity) this.hasEnded = true
    else this.reached = Math.max(this.reached, watermark)
    this.passOn()
  }

  work(limit: number): number {
    const { context, timers } = this
    let done = 0
    try {
      for (; done < limit && this.isDue && !context.pressure.blocked; done++)
        timers.fireEarliest(this.release)
    } catch (error) {
      throw context.fail(error)
    }
    if (done > 0) this.passOn()
    this.watchTable()
    return done + this.table.work(limit)
  }

  private get isDue(): boolean {
    return this.timers.earliest < this.table.completeBefore
  }

  private readonly release = (timestamp: number): void => {
    for (const record of this.held.take(timestamp)) this.answer(record, timestamp)
  }

  /** Emits the record with its row. Returns false if it found no version, although the record is not late. */
  private answer(left: unknown, timestamp: number): boolean {
    const { context, table } = this
    const { key } = this.store
    const row = table.rowAt(key, timestamp)
    const isLate = timestamp < this.sent - table.keepMs
    if (row === undefined) {
      table.noteMiss(key, context)
      if (isLate) this.noteLate(timestamp)
    }
    if (timestamp > this.answeredUpTo) this.answeredUpTo = timestamp
    context.recordTime.timestamp = timestamp
    context.emit({ left, right: row ?? undefined })
    return row !== undefined || isLate
  }

  /** Emits the highest watermark that overtakes no waiting record. */
  private passOn(): void {
    const { earliest } = this.timers
    const watermark = Math.min(this.reached, Math.floor(earliest))
    if (watermark > this.sent) this.context.emitWatermark((this.sent = watermark))
    if (this.isOver || !this.hasEnded || earliest < Infinity) return
    this.isOver = true
    this.context.emitWatermark(Infinity)
  }

  /** Warns when records have waited for a while, and the table's watermark has not moved meanwhile. */
  private watchTable(): void {
    const { context, table } = this
    const { earliest } = this.timers
    const heldAt = earliest === Infinity || this.isDue ? NaN : table.reached
    if (!Object.is(heldAt, this.heldAt)) {
      this.heldAt = heldAt
      this.dueAt = Number.isNaN(heldAt) ? Infinity : context.clock.now() + PATIENCE_MS
    }
    if (this.dueAt === Infinity || context.clock.now() < this.dueAt) return
    this.dueAt = Infinity
    const where = heldAt === -Infinity ? 'has had no row from some split' : `stands at ${showTime(heldAt)}`
    context.warn(
      'hold',
      `holds records from ${showTime(earliest)} on, since the table "${table.uid}" is quiet and ${where}. To go on with the versions that it has, give its versions an idleAfter.`,
    )
  }

  /** A table keeps versions for the lookups that it has, so one that is added to the job later may find them gone. */
  private noteDropped(timestamp: number): void {
    const { context, table } = this
    context.totals.lateRecords++
    context.warn(
      'dropped',
      `finds no row for a record with the timestamp ${showTime(timestamp)}, and the table "${table.uid}" had dropped versions from before ${showTime(table.droppedBefore)} already. Raise keep in its versions. If the step is new, give it a table of its own, which loads them anew.`,
    )
  }

  private noteLate(timestamp: number): void {
    this.context.totals.lateRecords++
    this.context.warn(
      'late',
      `finds no row for a late record with the timestamp ${showTime(timestamp)}, which came at the watermark ${showTime(this.sent)}. Versions that old may have been dropped. Raise keep in the versions of the table "${this.table.uid}".`,
    )
  }
}
