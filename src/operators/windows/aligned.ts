// Tumbling, sliding and calendar windows. Time is cut into panes, so that each window is a whole number of them. A record
// is added to its one pane, however many windows overlap there; a window's result is its panes, merged.
//
//   panes      0   1   2   3   4   5        window n begins at pane n × slide
//   window 0   └───────────┘
//   window 1           └───────────┘
import type { AlignedSpec, CalendarSpec, Windowing } from '../../graph/windows.js'
import { LoneEntry, withEntry, type SmallMap } from '../../state/small-map.js'
import { handleLate } from '../late.js'
import type { OperatorContext } from '../operator.js'
import { EarlyResults } from './early.js'
import { gridOf, type PaneGrid } from './pane-grid.js'
import { PaneQueue } from './pane-queue.js'
import { TimeWindow } from './window.js'

/**
 * The fewest overlapping windows, and the fewest panes of a key, for which a `PaneQueue` is used. With fewer, it is as
 * quick to merge each window's panes anew.
 */
const QUEUE_FROM = 4

/** The windows of one subtask. A key's contents are its accumulators, by pane. */
export class AlignedWindow extends TimeWindow<AlignedSpec | CalendarSpec, SmallMap> {
  private readonly grid: PaneGrid
  private readonly early: EarlyResults | undefined
  /** The length of a window, in panes. */
  private readonly size: number
  /** The distance between the starts of two windows, in panes. */
  private readonly slide: number
  /**
   * The pane queues, by slot, of keys whose next window has its timer. They follow from the panes, so are not saved.
   */
  private readonly queues = new Map<number, PaneQueue>()
  /** The latest end of any window that has fired. A record before it may change a pane that a queue has merged. */
  private lastEnd = -Infinity

  constructor(windowing: Windowing<AlignedSpec | CalendarSpec>, context: OperatorContext) {
    super(windowing, context, windowing.latenessMs)
    this.grid = gridOf(windowing.windows)
    this.size = this.grid.size
    this.slide = this.grid.slide
    const { earlyMs } = windowing
    if (earlyMs !== undefined)
      this.early = new EarlyResults(earlyMs, this.timerService, context.clock, (panes, time) =>
        this.emitEarly(panes, time),
      )
  }

  protected resume(): void {
    if (this.windowing.latenessMs > 0) this.lastEnd = this.cleanups.findLatest()
  }

  protected addAt(time: number, record: unknown, watermark: number): void {
    const pane = this.grid.paneAt(time)
    if (this.isInGap(pane)) return
    if (time < watermark && this.endOf(this.lastWith(pane)) + this.windowing.latenessMs <= watermark) {
      return handleLate(this.context, record, watermark, this.windowing.late)
    }
    if (time < watermark && this.ends.earliest <= watermark) this.endOverdue(watermark)
    const sofar = this.column.get()?.get(pane)
    this.update(pane, sofar, this.aggregator.add(sofar, record), watermark)
    if (time < this.lastEnd) this.reopen(pane, watermark)
    if (time < watermark) this.emitAgain(pane, watermark)
  }

  protected addPartial(accumulator: unknown, earliest: number): void {
    const pane = this.grid.paneAt(earliest)
    if (this.isInGap(pane)) return
    const sofar = this.column.get()?.get(pane)
    this.update(pane, sofar, this.joined(sofar, accumulator), this.timerService.watermark)
    if (earliest < this.lastEnd) this.reopen(pane, this.timerService.watermark)
  }

  /**
   * Notes a change to a pane of which some window has fired. After a reset of time that window may be open again, and
   * then needs its timer back.
   */
  private reopen(pane: number, watermark: number): void {
    this.queues.delete(this.store.slot)
    this.setTimerFor(pane, watermark)
  }

  /**
   * Fires the current key's windows that are due. A barrier may force records in while windows are due, and those
   * windows must not get a record that came too late for them.
   */
  private endOverdue(watermark: number): void {
    for (let end; (end = this.ends.earliestOfKey) <= watermark;) {
      this.ends.delete(end)
      this.onEnd(end)
    }
  }

  /** Whether the pane belongs to no window, as happens when the slide is greater than the size. */
  private isInGap(pane: number): boolean {
    return this.slide > this.size && this.firstWith(pane) > this.lastWith(pane)
  }

  private update(pane: number, sofar: unknown, accumulator: unknown, watermark: number): void {
    if (accumulator !== sofar) this.column.set(withEntry(this.column.peek(), pane, accumulator))
    if (sofar === undefined) this.setTimerFor(pane, watermark)
    this.early?.note(pane)
  }

  /** Sets the timer of the pane's first open window, or a cleanup if none is open. Each window sets the next one's. */
  private setTimerFor(pane: number, watermark: number): void {
    const next = Math.max(this.firstWith(pane), this.firstEndingAfter(watermark))
    if (next <= this.lastWith(pane)) this.ends.set(this.endOf(next))
    else this.cleanups.set(this.endOf(this.lastWith(pane)))
  }

  /** Emits new results for the pane's windows that have ended but are kept for late records. */
  private emitAgain(pane: number, watermark: number): void {
    const first = Math.max(this.firstWith(pane), this.firstEndingAfter(watermark - this.windowing.latenessMs))
    const last = Math.min(this.lastWith(pane), this.firstEndingAfter(watermark) - 1)
    for (let window = first; window <= last; window++) {
      const end = this.endOf(window)
      if (!this.ends.has(end)) this.emitWindow(window, end, this.merged(this.panesOf(window), -Infinity))
    }
  }

  /** Emits the results so far of the open windows that contain any of the panes, which must be in order. */
  private emitEarly(panes: number[], now: number): void {
    const { watermark } = this.timerService
    if (watermark === Infinity) return
    let window = this.firstEndingAfter(this.isEventTime ? watermark : now)
    for (const pane of panes) {
      for (window = Math.max(window, this.firstWith(pane)); window <= this.lastWith(pane); window++) {
        const accumulator = this.merged(this.panesOf(window), -Infinity)
        if (accumulator !== undefined) this.emitSoFar(this.startOf(window), this.endOf(window), accumulator)
      }
    }
  }

  protected onEnd(end: number): void {
    const window = this.endingAt(end)
    const firstShared = (window + 1) * this.slide
    const isKept = this.windowing.latenessMs > 0
    this.lastEnd = Math.max(this.lastEnd, end)
    const lone = this.column.peek()
    if (lone instanceof LoneEntry && !isKept) return this.endLone(lone, window, end)
    let lastPane: number
    const queue = this.queueAt(window)
    if (queue) {
      lastPane = queue.last
      this.emitWindow(window, end, queue.merged)
      if (!queue.dropBefore(firstShared)) this.queues.delete(this.store.slot)
    } else {
      const panes = this.panesOf(window)
      lastPane = panes.at(-1)!
      this.emitWindow(window, end, this.merged(panes, isKept ? -Infinity : firstShared))
    }
    if (lastPane >= firstShared) this.ends.set(this.endOf(window + 1))
    if (isKept) this.cleanups.set(end)
    else this.cleanUp(end)
  }

  /**
   * Ends a window of a key that has one pane, with no lateness allowed. This is the fast path for the commonest case.
   */
  private endLone({ key: pane, value: accumulator }: LoneEntry, window: number, end: number): void {
    if (pane < (window + 1) * this.slide) {
      this.column.set(undefined)
      this.emitWindow(window, end, accumulator)
    } else {
      this.ends.set(this.endOf(window + 1))
      this.emitWindow(window, end, this.aggregator.copy(accumulator))
    }
  }

  /** Drops the panes whose last window is the one that ends at `end`. */
  protected cleanUp(end: number): void {
    const first = this.endingAt(end) * this.slide
    const dropped = this.panesIn(first, first + Math.min(this.slide, this.size))
    if (dropped.length === 0) return
    const accumulators = this.column.get()!
    if (accumulators instanceof LoneEntry || dropped.length === accumulators.size) this.column.set(undefined)
    else for (const pane of dropped) accumulators.delete(pane)
  }

  /**
   * Returns the current key's pane queue, filled up to the window's end; undefined if a queue would not pay.
   * Accumulators that are objects get none: they may grow with their records, and a queue holds many merges.
   */
  private queueAt(window: number): PaneQueue | undefined {
    const { slot } = this.store
    const accumulators = this.column.peek()!
    if (this.size < QUEUE_FROM * this.slide || accumulators instanceof LoneEntry) return undefined
    let queue = this.queues.get(slot)
    // A key that has been on disk comes back with a new map of accumulators, and needs a new queue.
    if (queue?.accumulators === accumulators) {
      const end = window * this.slide + this.size
      for (const pane of this.panesIn(end - this.slide, end)) queue.add(pane)
      return queue
    }
    if (accumulators.size < QUEUE_FROM || typeof accumulators.values().next().value === 'object')
      return undefined
    queue = new PaneQueue(this.aggregator, accumulators, this.panesOf(window))
    this.queues.set(slot, queue)
    return queue
  }

  /** Merges the panes' accumulators. Panes from `firstNeeded` on are needed again, and so are copied first. */
  private merged(panes: number[], firstNeeded: number): unknown {
    const { aggregator } = this
    const accumulators = this.column.peek()!
    let merged: unknown
    for (const pane of panes) {
      const accumulator =
        pane < firstNeeded ? accumulators.get(pane) : aggregator.copy(accumulators.get(pane))
      merged = this.joined(merged, accumulator)
    }
    return merged
  }

  private emitWindow(window: number, end: number, accumulator: unknown): void {
    this.emit(this.startOf(window), end, accumulator)
  }

  private panesOf(window: number): number[] {
    return this.panesIn(window * this.slide, window * this.slide + this.size)
  }

  /**
   * Returns the current key's panes that have records, from `first` up to but without `end`, in order. It walks the
   * range or the key's panes, whichever is shorter.
   */
  private panesIn(first: number, end: number): number[] {
    const accumulators = this.column.peek()
    if (!accumulators) return []
    if (accumulators instanceof LoneEntry)
      return accumulators.key >= first && accumulators.key < end ? [accumulators.key] : []
    const panes: number[] = []
    if (2 * accumulators.size < end - first) {
      for (const pane of accumulators.keys()) if (pane >= first && pane < end) panes.push(pane)
      return panes.sort((a, b) => a - b)
    }
    for (let pane = first; pane < end; pane++) if (accumulators.has(pane)) panes.push(pane)
    return panes
  }

  /** Returns the first window that contains the pane. */
  private firstWith(pane: number): number {
    return Math.floor((pane - this.size) / this.slide) + 1
  }

  /** Returns the last window that contains the pane. */
  private lastWith(pane: number): number {
    return Math.floor(pane / this.slide)
  }

  private firstEndingAfter(time: number): number {
    return this.firstWith(this.grid.paneAt(time))
  }

  private endingAt(end: number): number {
    return this.firstWith(this.grid.paneBefore(end))
  }

  private startOf(window: number): number {
    return this.grid.startOf(window * this.slide)
  }

  private endOf(window: number): number {
    return this.grid.startOf(window * this.slide + this.size)
  }
}
