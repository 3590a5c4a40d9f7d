// Gives records timestamps and watermarks in the middle of a stream. Each subtask is to its step what a split is to a
// source: it posts a watermark that trails its newest record, and all subtasks send on the lowest of those.
import type { OperationOf, WatermarkStrategy } from '../graph/graph.js'
import { show } from '../support/errors.js'
import { isTime, notATime, showTime } from '../support/time.js'
import { onErrorOf, type OnError } from './failed-records.js'
import { IdleTime, PATIENCE_MS, silenceOf, tickMsOf } from './idle-time.js'
import {
  assertSync,
  type Operator,
  type OperatorContext,
  type OperatorState,
  type PendingWork,
  type TimePeers,
} from './operator.js'

export class EventTimeOperator implements Operator, PendingWork {
  readonly pendingWork = this
  readonly capacity = Infinity
  readonly isDrained = true
  /** When silence is next counted; Infinity once there is no more need to. */
  dueAt = Infinity
  /** Whether no subtask of the step holds time back. */
  isIdle = false
  private readonly strategy: WatermarkStrategy
  private readonly peers: TimePeers
  private readonly onError: OnError
  private readonly idleTime: IdleTime | undefined
  /** How long the subtask must be silent before it is idle or, without `idleAfter`, before it warns. */
  private readonly silenceMs: number
  private readonly tickMs: number
  /** The highest timestamp of the subtask's records. */
  private newest = -Infinity
  /** The last finite watermark that was emitted. */
  private sent = -Infinity
  private silentMs = 0
  private wasHeard = false
  private holdUps = 0
  private hasEnded = false

  constructor(
    { watermarkStrategy, onError }: OperationOf<'eventTime'>,
    private readonly context: OperatorContext,
  ) {
    this.strategy = watermarkStrategy
    this.peers = context.timePeers()
    this.onError = onErrorOf(onError, context)
    this.silenceMs = watermarkStrategy.idleAfterMs ?? PATIENCE_MS
    this.tickMs = tickMsOf(this.silenceMs)
    this.idleTime = watermarkStrategy.advancesWhenIdle ? new IdleTime(this.silenceMs) : undefined
  }

  restore({ watermark = -Infinity }: OperatorState): void {
    this.assume(watermark)
    this.dueAt = this.context.clock.now() + this.tickMs
  }

  save(): OperatorState {
    return { watermark: this.sent }
  }

  /** Goes on as if a record had raised the subtask's watermark this far. */
  assume(watermark: number): void {
    this.newest = Math.max(this.newest, watermark + this.strategy.maxDelayMs)
  }

  readonly push = (record: unknown): void => {
    const { context } = this
    let timestamp: number
    this.wasHeard = true
    try {
      timestamp = this.timestampOf(record)
    } catch (error) {
      context.recordTime.timestamp = NaN
      return this.onError(error, record)
    }
    if (timestamp > this.newest) this.newest = timestamp
    // The watermark goes out before a record that is behind it, or timing would decide whether that record is late.
    else if (timestamp < this.newest - this.strategy.maxDelayMs) this.update()
    context.recordTime.timestamp = timestamp
    context.emit(record)
  }

  /** Takes only the end from the input, since the step's own watermarks replace all others. */
  readonly onWatermark = (watermark: number): void => {
    if (watermark < Infinity) return
    this.hasEnded = true
    this.dueAt = Infinity
    this.update()
    this.context.emitWatermark(Infinity)
  }

  work(): number {
    if (this.hasEnded) return 0
    const now = this.context.clock.now()
    if (now >= this.dueAt) this.tick(now)
    else if (this.wasHeard && this.dueAt === Infinity) this.dueAt = now + this.tickMs
    return Number(this.update())
  }

  private get isSilent(): boolean {
    return !this.wasHeard && this.silentMs >= this.silenceMs
  }

  private timestampOf(record: unknown): number {
    const { timestampOf, maxAheadMs } = this.strategy
    const timestamp = assertSync(timestampOf(record), 'timestamp')
    // These are plain errors, so that onError can take them.
    if (!isTime(timestamp)) throw new Error(notATime(`The timestamp of ${show(record)}`, timestamp).message)
    if (maxAheadMs < Infinity && timestamp > Date.now() + maxAheadMs)
      throw new Error(
        `The timestamp ${showTime(timestamp)} is further ahead of the clock than maxAhead allows.`,
      )
    return timestamp
  }

  private tick(now: number): void {
    const { holdUps } = this.peers
    const periodMs = silenceOf(this.tickMs, now - this.dueAt)
    this.silentMs = this.wasHeard || holdUps !== this.holdUps ? 0 : this.silentMs + periodMs
    this.wasHeard = false
    this.holdUps = holdUps
    this.update()
    if (this.isIdle && this.isSilent) this.idleTime?.noteIdle(periodMs)
    this.dueAt = this.isSilent && !this.idleTime ? Infinity : now + this.tickMs
  }

  /** Posts the subtask's watermark, and emits the step's if that has risen. Returns whether it has. */
  private update(): boolean {
    const { strategy, peers, idleTime } = this
    const canIdle = strategy.idleAfterMs !== undefined
    const own = Math.floor(this.newest - strategy.maxDelayMs)
    const isAwaited = peers.hasInput && !this.hasEnded && !(canIdle && this.isSilent)
    const { lowest, highest } = peers.post(own, isAwaited)
    if (isAwaited && this.isSilent && own === lowest && own < highest) this.warnOfSilence(own, highest)
    this.isIdle = canIdle && lowest === Infinity
    idleTime?.noteReached(highest)
    const watermark = lowest < Infinity ? lowest : (idleTime?.watermark ?? highest)
    if (watermark <= this.sent) return false
    this.context.emitWatermark((this.sent = watermark))
    return true
  }

  private warnOfSilence(own: number, highest: number): void {
    const where = own === -Infinity ? 'before its first record' : `at ${showTime(own)}`
    this.context.warn(
      'hold',
      `holds event time back ${where}, since its subtask ${this.context.subtask.index} gets no records, while another is at ${showTime(highest)}. To go on without that subtask, give eventTime an idleAfter, or put rebalance() before it.`,
    )
  }
}
