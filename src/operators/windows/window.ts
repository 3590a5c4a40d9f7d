// Provides what every kind of window is built on: its state, its timer service, and the emitting of its results.
import { copyOf } from '../../codec/copy.js'
import type { Clock } from '../../contracts/time.js'
import type { WindowResult } from '../../contracts/windows.js'
import { WINDOW_CLEANUPS, WINDOW_ENDS, windowStateName } from '../../graph/state-names.js'
import type { Windowing, WindowSpec } from '../../graph/windows.js'
import type { Column } from '../../state/column.js'
import type { KeyedStore } from '../../state/keyed-store.js'
import type { TimerQueue } from '../../state/timer-queue.js'
import { handleLate, timestampOf } from '../late.js'
import type { Operator, OperatorContext } from '../operator.js'
import { TimerService } from '../timer-service.js'
import { aggregatorOf, type Aggregator } from './aggregator.js'

/** The aggregations whose results hold the very records that the window keeps. */
const GIVES_RECORDS = ['collect', 'top', 'cogroup']

/** The base of all window operators. `Contents` is what one key has in its windows. */
export abstract class Window<Spec extends WindowSpec, Contents> {
  protected readonly store: KeyedStore
  protected readonly column: Column<Contents>
  protected readonly timerService: TimerService
  protected readonly aggregator: Aggregator
  /** Which input the current record has come from, in a window over connected streams. */
  private readonly input = { isRight: false }

  constructor(
    protected readonly windowing: Windowing<Spec>,
    protected readonly context: OperatorContext,
  ) {
    this.store = context.newStore()
    this.column = this.store.column(windowStateName(windowing))
    this.timerService = new TimerService(this.store, context)
    this.aggregator = aggregatorOf(windowing.aggregation, this.input)
  }

  get operator(): Operator {
    const push = (record: unknown): void => {
      try {
        this.add(record)
      } catch (error) {
        throw this.context.fail(error, { record })
      }
    }
    const pushRight = (record: unknown): void => {
      this.input.isRight = true
      push(record)
      this.input.isRight = false
    }
    return { ...this.timerService.parts, push, pushRight }
  }

  protected abstract add(record: unknown): void

  protected joined(sofar: unknown, later: unknown): unknown {
    return sofar === undefined ? later : this.aggregator.merge(sofar, later)
  }

  protected emit(start: number, end: number, accumulator: unknown, timestamp = Math.ceil(end) - 1): void {
    const { context, store, windowing } = this
    const { key } = store
    const value = this.aggregator.result(accumulator)
    const result: WindowResult<unknown, unknown> =
      windowing.earlyMs === undefined ? { key, start, end, value } : { key, start, end, value, final: true }
    context.recordTime.timestamp = timestamp
    context.emit(result)
  }

  protected emitSoFar(start: number, end: number, accumulator: unknown): void {
    const { context, store } = this
    const result = this.aggregator.result(accumulator)
    // A later step may change the records, which the window still needs for its final result.
    const value = GIVES_RECORDS.includes(this.windowing.aggregation.kind) ? copyOf(result) : result
    context.recordTime.timestamp = end - 1
    context.emit({ key: store.key, start, end, value, final: false } satisfies WindowResult<unknown, unknown>)
  }
}

/**
 * The base of windows over time. Timers in both `ends` and `cleanups` are set at a window's end; a cleanup runs
 * `keptMs` after that.
 */
export abstract class TimeWindow<Spec extends WindowSpec & { clock: Clock }, Contents> extends Window<
  Spec,
  Contents
> {
  protected readonly ends: TimerQueue
  protected readonly cleanups: TimerQueue
  protected readonly isEventTime: boolean

  constructor(windowing: Windowing<Spec>, context: OperatorContext, keptMs: number) {
    super(windowing, context)
    const { clock } = windowing.windows
    this.isEventTime = clock === 'event'
    this.ends = this.timerService.addTimers(
      WINDOW_ENDS,
      clock,
      (end) => end,
      (end) => this.onEnd(end),
    )
    this.cleanups = this.timerService.addCleanups(WINDOW_CLEANUPS, clock, keptMs, (end) => this.cleanUp(end))
  }

  override get operator(): Operator {
    return {
      ...super.operator,
      open: () => this.resume(),
      pushPartial: ({ accumulator, earliest, latest }) => {
        try {
          this.addPartial(accumulator, earliest, latest)
        } catch (error) {
          throw this.context.fail(error)
        }
      },
    }
  }

  protected add(record: unknown): void {
    const { context, timerService } = this
    // Nothing is late in processing time.
    if (!this.isEventTime) return this.addAt(context.clock.now(), record, -Infinity)
    const timestamp = timestampOf(context)
    if (timestamp < timerService.closedBefore)
      handleLate(context, record, timerService.watermark, this.windowing.late)
    else this.addAt(timestamp, record, timerService.watermark)
  }

  /** Looks over the restored state, before the first record. */
  protected abstract resume(): void
  protected abstract addAt(time: number, record: unknown, watermark: number): void
  protected abstract addPartial(accumulator: unknown, earliest: number, latest: number): void
  protected abstract onEnd(end: number): void
  protected abstract cleanUp(end: number): void
}
