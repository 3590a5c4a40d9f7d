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
  private idleTime: IdleTime | undefined
  /** How long the subtask must be silent before it is idle or, without `idleAfter`, before it warns. */
  private readonly silenceMs: number
  private readonly tickMs: number
  /** The highest timestamp of the subtask's records. */
  private newest = -Infinity
  /** The last finite watermark that was emitted. */
  private sent = -Infinity
  /** The highest watermark that any subtask had reached in an earlier attempt. */
  private restored = -Infinity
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

  /**
   * The saved watermark counts only while no subtask is awaited. It is the highest of any subtask's, so the records
   * that another has yet to replay may lie before it.
   */
  restore({ watermark = -Infinity }: OperatorState): void {
    this.restored = watermark
    this.dueAt = this.context.clock.now() + this.tickMs
  }

  save(): OperatorState {
    return { watermark: Math.max(this.sent, this.own, this.restored) }
  }

  /** Takes over the time of the same subtask in the last attempt. A test does so, to which a restart takes no time. */
  continueFrom({ newest, restored, silentMs, wasHeard, dueAt, idleTime }: EventTimeOperator): void {
    this.newest = newest
    this.restored = restored
    this.silentMs = silentMs
    this.wasHeard = wasHeard
    this.dueAt = dueAt
    this.idleTime = idleTime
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
    const { sent } = this
    const now = this.context.clock.now()
    const { holdUps } = this.peers
    // Records that are held up on their way end the silence, just as one that has come does.
    if (holdUps !== this.holdUps) this.wasHeard = true
    this.holdUps = holdUps
    if (now >= this.dueAt) this.tick(now)
    else if (this.wasHeard && this.dueAt === Infinity) this.dueAt = now + this.tickMs
    this.update()
    return Number(this.sent > sent)
  }

  /** The watermark of the subtask's own records. */
  private get own(): number {
    return Math.floor(this.newest - this.strategy.maxDelayMs)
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
    const periodMs = silenceOf(this.tickMs, now - this.dueAt)
    this.silentMs = this.wasHeard ? 0 : this.silentMs + periodMs
    this.wasHeard = false
    this.update()
    this.idleTime?.noteTick(periodMs, this.isIdle && this.isSilent)
    this.dueAt = this.isSilent && !this.idleTime ? Infinity : now + this.tickMs
  }

  /** Posts the subtask's watermark, and emits the step's if that has risen. */
  private update(): void {
    const { strategy, peers, idleTime, own } = this
    const canIdle = strategy.idleAfterMs !== undefined
    const isAwaited = peers.hasInput && !this.hasEnded && !(canIdle && this.isSilent)
    const { lowest, highest } = peers.post(own, isAwaited)
    if (isAwaited && this.isSilent && own === lowest && own < highest) this.warnOfSilence(own, highest)
    this.isIdle = canIdle && lowest === Infinity
    const reached = Math.max(highest, this.restored)
    idleTime?.noteReached(reached)
    const watermark = lowest < Infinity ? lowest : (idleTime?.watermark ?? reached)
    if (watermark > this.sent) this.context.emitWatermark((this.sent = watermark))
  }

  private warnOfSilence(own: number, highest: number): void {
    const where = own === -Infinity ? 'before its first record' : `at ${showTime(own)}`
    this.context.warn(
      'hold',
      `holds event time back ${where}, since its subtask ${this.context.subtask.index} gets no records, while another is at ${showTime(highest)}. To go on without that subtask, give eventTime an idleAfter, or put rebalance() before it.`,
    )
  }
}
