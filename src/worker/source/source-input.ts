// The input of a source task. It reads the splits that were dealt to one subtask of the source.
import type { Source, SourceOutput, Split, SplitReader } from '../../contracts/source.js'
import type { OperationOf } from '../../graph/graph.js'
import type { SourceSample } from '../../metrics/samples.js'
import type { Emit, OperatorContext, OperatorState } from '../../operators/operator.js'
import { labelOf } from '../../plan/plan.js'
import { fromSaved, toSavedValue } from '../../protocol/saved-value.js'
import type { SplitProgress } from '../../protocol/task-snapshot.js'
import { WatermarkBoard } from '../../protocol/watermark-board.js'
import type { SourceShare } from '../../protocol/worker-spec.js'
import { show, StreamrunError } from '../../support/errors.js'
import { preciseTimeMs } from '../../support/time.js'
import type { TaskMeter } from '../instruments/task-meter.js'
import type { ChainedOperator } from '../task/chained-operator.js'
import type { TaskInput } from '../task/task-input.js'
import type { Thread } from '../thread.js'
import { RateLimiter } from './rate-limiter.js'
import { OwnOutput, ReaderOutput } from './source-output.js'
import { sampleOf } from './source-sample.js'
import { SourceWatermarks } from './source-watermarks.js'
import { TableLoading } from './table-loading.js'

type Reader = SplitReader<unknown>

const SLOW_OPEN_MS = 30_000

export class SourceInput implements TaskInput {
  /** Always true, since a source can place a barrier between any two turns. */
  readonly atBarrier = true
  readonly alignmentMs = 0
  readonly bytes = 0
  private readonly source: Source<unknown>
  private readonly context: OperatorContext
  private readonly output: ReaderOutput
  private readonly rateLimiter: RateLimiter | undefined
  private readonly watermarks: SourceWatermarks | undefined
  /** Undefined unless the source fills a table. */
  private readonly loading: TableLoading | undefined
  private readonly emitBetweenTurns: Emit | undefined
  /** When the rate limiter will allow the next read; Infinity if it did not hold the last poll back. */
  private limitedUntil = Infinity
  /** The index, in the source's list, of the next split that falls to this subtask. */
  private nextSplit: number
  private readonly unopened: number[] = []
  /** How many splits are being opened, read or closed. */
  private active = 0
  private isClosed = false
  /** The open readers, each with the index of its split. */
  private readonly open = new Map<Reader, number>()
  /** The output of each open reader. */
  private readonly outputs = new WeakMap<Reader, OwnOutput>()
  /** The last positions of the splits that were closed since the last barrier. */
  private readonly closedAt: SplitProgress[] = []
  /** Open readers with no call pending, in the order of their turns. */
  private readonly idle: Reader[] = []

  constructor(
    { source, watermarkStrategy }: OperationOf<'source'>,
    private readonly share: SourceShare,
    private readonly chained: ChainedOperator,
    private readonly thread: Thread,
    meter: TaskMeter | undefined,
  ) {
    const context = (this.context = chained.context)
    this.source = source
    this.nextSplit = context.subtask.index
    this.output = new ReaderOutput(context, source.onBadRecord ?? 'fail')
    this.emitBetweenTurns = meter?.betweenTurns(context.emit, context.recordTime)
    const rate = thread.spec.trial?.rate ?? source.rate
    this.rateLimiter =
      rate === undefined
        ? undefined
        : new RateLimiter(rate, context.subtask.index, share.readers, thread.spec.replayMs)
    this.watermarks =
      watermarkStrategy &&
      new SourceWatermarks(
        watermarkStrategy,
        new WatermarkBoard(share.board),
        share.splits,
        this.output,
        chained,
        thread,
      )
    this.takeSplits()
    const { feeds } = chained.step
    this.loading =
      feeds &&
      new TableLoading(
        feeds,
        this.unopened.map((index) => [index, this.idOf(index)]),
        this,
        thread,
      )
    if (this.hasReadAll) this.watermarks?.end()
  }

  get records(): number {
    return this.output.taken
  }

  get watermark(): number {
    return this.watermarks?.watermark ?? -Infinity
  }

  get activity(): number {
    return this.output.taken + (this.watermarks?.advances ?? 0)
  }

  /**
   * Whether the source is stopped or has been read. With event time, the subtask stays until the whole source has been
   * read, to pass on the other subtasks' watermarks.
   */
  get ended(): boolean {
    return this.isStopped || (this.watermarks?.hasEnded ?? this.hasReadAll)
  }

  get isExhausted(): boolean {
    return this.thread.stop?.drains ?? true
  }

  get isIdle(): boolean {
    return this.watermarks?.isIdle ?? false
  }

  get isBehind(): boolean {
    return this.open.size < this.active || [...this.open.keys()].some((reader) => reader.isBehind)
  }

  get isLoaded(): boolean {
    return this.loading?.isDone ?? false
  }

  get wakeAt(): number {
    return Math.min(this.limitedUntil, this.watermarks?.tickAt ?? Infinity, this.loading?.wakeAt ?? Infinity)
  }

  poll(limit: number): boolean {
    this.limitedUntil = Infinity
    this.output.isBetweenTurns = false
    if (this.ended) return false
    try {
      while (this.unopened.length > 0 && !(this.source.sequential && this.active > 0)) this.openNext()
      return this.idle.length > 0 && !this.thread.isPaused(this.chained.step) && this.readNext(limit)
    } catch (error) {
      throw this.context.fail(error)
    }
  }

  endTurn(mayRead: boolean): void {
    this.output.isBetweenTurns = true
    const wasEmpty = this.isEmpty
    if (this.takeSplits()) {
      if (wasEmpty) Atomics.add(this.share.readers, 0, 1)
      this.context.wake()
    }
    try {
      if (this.loading?.isDone === false) this.loading.update(this.open)
    } catch (error) {
      throw this.context.fail(error)
    }
    this.watermarks?.tick(mayRead && !this.thread.isPaused(this.chained.step))
  }

  positions(): SplitProgress[] {
    return [
      ...this.closedAt.splice(0),
      ...[...this.open].map(([reader, split]) => this.progressOf(reader, split)),
    ]
  }

  save(): OperatorState | undefined {
    return this.watermarks?.save()
  }

  readSplits(): SourceSample {
    const readers = new Map([...this.open].map(([reader, index]) => [index, reader]))
    const indexes = this.watermarks?.indexes ?? [...readers.keys(), ...this.unopened]
    const splits = indexes.map((index) => ({
      id: this.idOf(index),
      reader: readers.get(index),
      time: this.watermarks?.read(index),
    }))
    return sampleOf(splits, this.context)
  }

  async close(): Promise<void> {
    this.isClosed = true
    this.watermarks?.update()
    this.output.close(this.thread.stop !== undefined)
    // The readers close all at once, since from now on a pending read may move its position past records that go
    // nowhere.
    await Promise.all([...this.open.keys()].map(async (reader) => this.closeReader(reader)))
  }

  private idOf(index: number): string {
    return fromSaved(this.share.splits[index]!).split.id
  }

  /** Whether a stop ends the source. One that drains lets a table load first, since it fires timers that read the table. */
  private get isStopped(): boolean {
    const { stop } = this.thread
    return stop !== undefined && !(stop.drains && this.loading?.isDone === false)
  }

  private get isEmpty(): boolean {
    return this.active + this.unopened.length === 0
  }

  private get hasReadAll(): boolean {
    return this.isEmpty && !this.source.discover
  }

  /** Queues the new splits that fall to this subtask. Returns whether there were any. */
  private takeSplits(): boolean {
    const { splits } = this.share
    const hasNew = this.nextSplit < splits.length
    for (; this.nextSplit < splits.length; this.nextSplit += this.context.subtask.parallelism) {
      const saved = splits[this.nextSplit]!
      this.unopened.push(this.nextSplit)
      this.watermarks?.add(this.nextSplit, fromSaved(saved).split.id, saved.newest)
    }
    return hasNew
  }

  private openNext(): void {
    this.active++
    const index = this.unopened.shift()!
    const { split, position } = fromSaved(this.share.splits[index]!)
    this.watermarks?.of(index).noteCall()
    const opening = this.source.open(split, position, { feedsTable: this.loading !== undefined })
    this.after(this.warningIfSlow(split, opening), (reader) => {
      if (typeof reader?.read !== 'function') {
        throw new StreamrunError(
          `The source's open must return an object with read(), but gave ${show(reader)}.`,
        )
      }
      if (reader.position !== undefined && typeof reader.position !== 'function') {
        throw new StreamrunError(
          `The reader's position must be a function, as in position: () => offset, but is a ${typeof reader.position}.`,
        )
      }
      if (this.isClosed) return this.after(reader.close?.(), () => {})
      if (!reader.position)
        this.thread.report({ type: 'cannot replay', step: labelOf(this.chained.step), split: split.id })
      this.watermarks?.of(index).noteOpened(reader)
      this.open.set(reader, index)
      this.outputs.set(
        reader,
        new OwnOutput(reader, this.context.origin, this.watermarks?.of(index) ?? this.output),
      )
      this.idle.push(reader)
    })
  }

  /** Warns if a reader takes long to open. Checkpoints go on meanwhile, so nothing else would show it. */
  private warningIfSlow({ id }: Split, opening: Reader | Promise<Reader>): Reader | Promise<Reader> {
    if (!(opening instanceof Promise)) return opening
    const predicate = `has waited ${SLOW_OPEN_MS / 1000} s for open() of its split ${id}, and reads nothing of that meanwhile. Give that call a timeout.`
    const timer = setTimeout(() => this.context.warn('slow open', predicate), SLOW_OPEN_MS)
    return opening.finally(() => clearTimeout(timer))
  }

  private readNext(limit: number): boolean {
    const { output, rateLimiter, watermarks, idle } = this
    const next = this.nextInTurn()
    if (next < 0) return false
    const allowed = rateLimiter ? rateLimiter.allowance(performance.now(), output.taken, limit) : limit
    if (allowed === 0) {
      this.limitedUntil = rateLimiter!.resumeAt
      return false
    }
    output.quota = output.taken + allowed
    const reader = next === 0 ? idle.shift()! : idle.splice(next, 1)[0]!
    const index = this.open.get(reader)!
    const splitWatermark = watermarks?.of(index)
    splitWatermark?.noteCall()
    this.after(this.read(reader, this.outputs.get(reader)!), (status) => {
      splitWatermark?.noteAnswer()
      if (status === 'more') this.idle.push(reader)
      else if (status === 'end') this.after(this.closeReader(reader), () => this.splitEnded(index))
      else
        throw new StreamrunError(`The source's read must return 'more' or 'end', but gave ${show(status)}.`)
    })
    return true
  }

  /** Returns the index in `idle` of the reader to read next, or -1 if all have to wait for slower splits. */
  private nextInTurn(): number {
    const { watermarks, idle, open } = this
    if (!watermarks?.isTooFarAhead(open.get(idle[0]!)!)) return 0
    // The other subtasks may have moved on since the last turn, and will not ring the doorbell again for that.
    watermarks.update()
    return idle.findIndex((reader) => !watermarks.isTooFarAhead(open.get(reader)!))
  }

  private read(reader: Reader, into: SourceOutput<unknown>): ReturnType<Reader['read']> {
    const { output, context, emitBetweenTurns } = this
    if (!emitBetweenTurns) return reader.read(into)
    output.next = context.emit
    context.recordTime.readAt = preciseTimeMs()
    const answer = reader.read(into)
    output.next = emitBetweenTurns
    context.recordTime.readAt = 0
    return answer
  }

  private closeReader(reader: Reader): void | Promise<void> {
    const split = this.open.get(reader)
    if (split === undefined) return
    this.open.delete(reader)
    this.closedAt.push(this.progressOf(reader, split))
    return reader.close?.()
  }

  private splitEnded(index: number): void {
    if (this.isClosed) return
    this.active--
    this.watermarks?.remove(index)
    this.loading?.noteEnded(index)
    if (this.isEmpty) Atomics.sub(this.share.readers, 0, 1)
    if (this.hasReadAll) this.watermarks?.end()
  }

  private progressOf(reader: Reader, split: number): SplitProgress {
    const position = toSavedValue('A position', reader.position?.())
    return { split, position, newest: this.watermarks?.of(split).newest }
  }

  /** Calls `next` with a result: at once if it is a plain value, and when it resolves if it is a promise. */
  private after<T>(result: T | Promise<T>, next: (value: T) => void): void {
    if (!(result instanceof Promise)) return next(result)
    result.then(next).then(
      () => this.context.wake(),
      // Closing a reader at a stop may well make its pending read fail.
      (error: unknown) => this.isStopped || this.context.fail(error),
    )
  }
}
