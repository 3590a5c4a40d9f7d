// The event time of one subtask of a source. It posts the watermarks of its own splits to the board, and emits the
// watermark of the whole source.
import type { SourceOutput } from '../../contracts/source.js'
import type { WatermarkStrategy } from '../../graph/graph.js'
import type { SplitSample } from '../../metrics/samples.js'
import { IdleTime, PATIENCE_MS, silenceOf, tickMsOf } from '../../operators/idle-time.js'
import type { OperatorState } from '../../operators/operator.js'
import { include, watermarkOf, type WatermarkBoard } from '../../protocol/watermark-board.js'
import type { ChainedOperator } from '../task/chained-operator.js'
import { operatorStateFor } from '../task/operator-states.js'
import type { Thread } from '../thread.js'
import { SplitWatermark, type SplitContext } from './split-watermark.js'

export class SourceWatermarks {
  /** How often the watermark has risen. */
  advances = 0
  watermark = -Infinity
  isIdle = false
  /** When silence is next counted, by `performance.now`; Infinity if there is no split to watch. */
  tickAt = Infinity
  /** The subtask's splits that have not ended, by their index in the source's list. */
  private readonly splits = new Map<number, SplitWatermark>()
  private readonly around: SplitContext
  private readonly silenceMs: number
  private readonly tickMs: number
  /** Undefined without `advanceWhenIdle`. */
  private readonly idleTime: IdleTime | undefined
  private highest = -Infinity
  /** The watermark beyond which a split must wait for slower ones; Infinity if there is no limit. */
  private driftLimit = Infinity
  /** Whether the board has changed in a way that the other threads must be woken for. */
  private hasNews = false

  /** `known` is the source's list of splits, as far as this thread has heard. */
  constructor(
    private readonly watermarkStrategy: WatermarkStrategy,
    private readonly board: WatermarkBoard,
    private readonly known: readonly unknown[],
    output: SourceOutput<unknown>,
    private readonly chained: ChainedOperator,
    private readonly thread: Thread,
  ) {
    // The watermark is updated before a record that is behind, or timing would decide whether that record is late.
    this.around = { watermarkStrategy, context: chained.context, output, onBehind: () => this.update() }
    this.silenceMs = watermarkStrategy.idleAfterMs ?? PATIENCE_MS
    this.tickMs = tickMsOf(this.silenceMs)
    if (!watermarkStrategy.advancesWhenIdle) return
    this.idleTime = new IdleTime(this.silenceMs)
    this.idleTime.noteReached(
      operatorStateFor(thread.spec.memos, chained.step.uid, chained.context.subtask).watermark!,
    )
  }

  /** Returns how far time has gone on while the source was idle, which its splits' timestamps do not show. */
  save(): OperatorState | undefined {
    return this.idleTime && { watermark: this.idleTime.watermark }
  }

  /** Whether every subtask of the source has read all its splits. */
  get hasEnded(): boolean {
    return this.board.hasEnded
  }

  /**
   * Adds a split, which holds the watermark back from now on, opened or not. `newest` is its restored highest
   * timestamp.
   */
  add(index: number, id: string, newest = -Infinity): void {
    this.splits.set(index, new SplitWatermark(id, newest, this.around))
  }

  of(index: number): SplitWatermark {
    return this.splits.get(index)!
  }

  /** The indexes of the subtask's splits that have not ended. */
  get indexes(): number[] {
    return [...this.splits.keys()]
  }

  read(index: number): Pick<SplitSample, 'status' | 'watermark'> {
    const split = this.of(index)
    const { watermark, isUnopened } = split
    if (!split.isSilentFor(this.silenceMs)) return { watermark, status: isUnopened ? 'unopened' : 'reading' }
    return { watermark, status: this.watermarkStrategy.idleAfterMs === undefined ? 'silent' : 'idle' }
  }

  isTooFarAhead(index: number): boolean {
    return this.of(index).watermark > this.driftLimit
  }

  remove(index: number): void {
    this.highest = Math.max(this.highest, this.of(index).watermark)
    this.splits.delete(index)
  }

  /** Posts that the subtask has no split left, and will get none. */
  end(): void {
    this.update()
    this.board.postEnd()
    this.hasNews = true
  }

  /**
   * Counts silence if that is due, updates the watermark, and wakes all threads if the board has changed. Called at the
   * end of each turn. Time in which the subtask could not read (`mayRead` is false) is not silence.
   */
  tick(mayRead: boolean): void {
    const now = performance.now()
    if (now >= this.tickAt) {
      const periodMs = mayRead ? silenceOf(this.tickMs, now - this.tickAt) : 0
      for (const split of this.splits.values()) split.countSilence(periodMs)
      this.tickAt = Infinity
      this.update()
      this.idleTime?.noteTick(periodMs, this.isIdle)
    }
    if (this.tickAt === Infinity && (this.idleTime || this.hasSplitToWatch())) this.tickAt = now + this.tickMs
    this.update()
    if (this.hasNews) this.thread.ringAll()
    this.hasNews = false
  }

  /** Posts the subtask's event time, and emits the whole source's watermark if it has risen. */
  update(): void {
    const { board, chained } = this
    this.post()
    const whole = board.read()
    this.driftLimit = whole.slowest + this.watermarkStrategy.maxDriftMs
    // A split that this thread has not heard of yet may be older than all the others.
    if (board.splits !== this.known.length) return
    this.isIdle = whole.lowest === Infinity && this.watermarkStrategy.idleAfterMs !== undefined
    this.idleTime?.noteReached(whole.highest)
    const watermark = this.isIdle && this.idleTime ? this.idleTime.watermark : watermarkOf(whole)
    if (watermark <= this.watermark) return
    this.advances++
    chained.onWatermark((this.watermark = watermark))
  }

  private post(): void {
    const own = { lowest: Infinity, highest: this.highest, silentSplit: -1, slowest: Infinity }
    const canIdle = this.watermarkStrategy.idleAfterMs !== undefined
    for (const [index, split] of this.splits) {
      const { watermark } = split
      const isSilent = split.isSilentFor(this.silenceMs)
      if (!isSilent || !canIdle) include(own, watermark, isSilent ? index : -1)
      // An unopened split may be waiting for the others to end, so they must not wait for it.
      if (!isSilent && !split.isUnopened && watermark > -Infinity)
        own.slowest = Math.min(own.slowest, watermark)
      own.highest = Math.max(own.highest, watermark)
      // Thousands of files may be waiting behind the one that is being read.
      if (watermark === -Infinity && split.isUnopened) break
    }
    this.highest = own.highest
    if (this.board.post(this.chained.context.subtask.index, own)) this.hasNews = true
  }

  private hasSplitToWatch(): boolean {
    for (const split of this.splits.values())
      if (!split.isUnopened && !split.isSilentFor(this.silenceMs)) return true
    return false
  }
}
