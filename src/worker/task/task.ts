// One subtask of one chain. It runs in turns: a turn pushes records through the chain for about a millisecond.
import type { BufferTimeout } from '../../config/settings.js'
import type { Totals } from '../../contracts/report.js'
import type { Backpressure } from '../../exchange/backpressure.js'
import { ChannelWriter } from '../../exchange/channel-writer.js'
import { FrameKind } from '../../exchange/frame.js'
import type { TaskLoad } from '../../metrics/load.js'
import type { TaskSample } from '../../metrics/samples.js'
import type { Combiner } from '../../operators/windows/combiner.js'
import type { RestoredSegment, Wait } from '../../protocol/worker-messages.js'
import type { Occupation, TaskMeter } from '../instruments/task-meter.js'
import { awaitCall, type ChainedOperator } from './chained-operator.js'
import { FlushTimer } from './flush-timer.js'
import type { SubtaskCheckpointer } from './subtask-checkpointer.js'
import type { TaskInput } from './task-input.js'

export const TURN_MS = 1
/**
 * The most records in a stride, which is one poll. Reading the clock costs as much as a cheap record, so it is read
 * only once a stride.
 */
const LONGEST_STRIDE = 512

interface TaskParts {
  /** The task's index among all tasks of the job, chain after chain. */
  number: number
  input: TaskInput
  /** The chain's operators, the head first. */
  chain: ChainedOperator[]
  /** The writers of all channels that leave the chain. */
  channels: ChannelWriter[]
  combiners: Combiner[]
  checkpointer: SubtaskCheckpointer
  pressure: Backpressure
  bufferTimeout: BufferTimeout
  /** Undefined unless the job is observed. */
  meter: TaskMeter | undefined
  /** Whether a later step has paused the chain's head. */
  isPaused(): boolean
}

/**
 * Drives one input through one chain of operators. All tasks of a worker share its thread, so no method may block.
 *
 * The worker calls `restore` and `open`. The scheduler then calls `turn` until the attempt closes, with `commit` in
 * between, and last the worker calls `close`.
 */
export class Task {
  private phase: 'running' | 'finishing' | 'finished' = 'running'
  /** Flushes the combiners and the outgoing channels. */
  private readonly frames: FlushTimer
  /** Flushes the operators that buffer their output. */
  private readonly sinks: FlushTimer
  /** How many records to ask of each poll. It adapts, so that a poll takes a fraction of a turn. */
  private stride = 1
  /**
   * The input's `activity` after the last turn. -1 makes the first turn count as work, since a restore may have left a
   * watermark to send.
   */
  private activitySeen = -1
  private isIdle = false
  private isLoaded = false
  private workMs = 0
  /** Whether the last turn left input waiting. */
  private hasMore = false

  constructor(private readonly parts: TaskParts) {
    this.frames = new FlushTimer(parts.bufferTimeout, [...parts.combiners, ...parts.channels])
    const operators = parts.chain.map((chained) => chained.operator)
    this.sinks = new FlushTimer(
      'auto',
      operators.filter((operator) => 'flush' in operator),
    )
  }

  /** The task's record counts, which the scheduler publishes after each round of turns. */
  get totals(): Totals {
    return this.parts.chain[0]!.context.totals
  }

  get number(): number {
    return this.parts.number
  }

  get isKeyed(): boolean {
    return this.parts.chain[0]!.operator.store !== undefined
  }

  get load(): TaskLoad {
    const { input, chain } = this.parts
    const heldMs = Math.max(...chain.map(({ operator }) => operator.heldMs ?? 0))
    return { records: input.records, workMs: this.workMs, heldMs }
  }

  /** Whether the task has finished and passed on all its output. When all have, the worker says `finished`. */
  get done(): boolean {
    return this.phase === 'finished' && !this.parts.pressure.blocked
  }

  /**
   * When the task needs a turn even if nobody rings the doorbell, by `performance.now`; Infinity if never. The
   * scheduler must not sleep beyond it.
   */
  get wakeAt(): number {
    const { input, pressure } = this.parts
    const mayRun = this.phase === 'running' && !pressure.blocked
    return Math.min(mayRun ? input.wakeAt : Infinity, this.frames.dueAt, this.sinks.dueAt)
  }

  /** Returns the task's metrics. The observer calls it for each sample, and only a task with a meter may be asked. */
  read(): TaskSample {
    const { meter, input, chain, channels } = this.parts
    return meter!.read(input, chain, channels, this.done)
  }

  /** What the task is waiting for or working through now. Undefined if it is idle, or held back by later tasks. */
  get wait(): Wait | undefined {
    const { chain } = this.parts
    const subtask = chain[0]!.context.subtask.index
    for (const chained of chain) {
      const call = chained.operator.pendingCall ?? chained.pendingCall
      if (!call) continue
      const { method, since, outage } = call
      return { uid: chained.step.uid, subtask, call: { method, ms: performance.now() - since, outage } }
    }
    const { step } = this.head
    if (step.feeds && !this.isLoaded && this.phase === 'running')
      return { uid: step.uid, subtask, call: undefined, isLoading: true }
    const isBusy = this.occupation(this.hasMore) === 'busy'
    return isBusy ? { uid: step.uid, subtask, call: undefined } : undefined
  }

  /** Whether records may be waiting in the task, or before it, for something other than their turn. */
  get isHeldUp(): boolean {
    const { input, pressure, chain } = this.parts
    if (this.phase !== 'running') return false
    const isCalling = chain.some(({ operator }) => operator.pendingCall)
    return input.isBehind === true || pressure.blocked || isCalling || this.parts.isPaused()
  }

  get head(): ChainedOperator {
    return this.parts.chain[0]!
  }

  /** Loads a restored segment. The worker offers every segment to every task before `open`; other tasks' are skipped. */
  restore(segment: RestoredSegment): void {
    this.parts.checkpointer.load(segment)
  }

  /** Restores and opens the operators, and has the sinks recover. The worker awaits it once, before the first turn. */
  async open(): Promise<void> {
    await this.parts.checkpointer.restore()
    await this.callEach('open')
    await this.parts.checkpointer.recover()
  }

  /**
   * Runs the task for about `TURN_MS`, and saves it if a checkpoint is due. The scheduler calls it in every round, even
   * after the task has finished, since it still takes part in checkpoints. Returns true if the task has more to do
   * right away, in which case the thread must not sleep.
   */
  turn(): boolean {
    const { input, pressure, checkpointer } = this.parts
    const mayRun = pressure.relieve()
    const more = this.phase === 'running' && this.run(mayRun)
    if (!checkpointer.isDue || !input.atBarrier) return more
    this.passBarrier()
    return true
  }

  /**
   * Flushes the output that `auto` holds. The scheduler calls it when the thread has run out of work. A blocked task
   * has not run out, and flushing would only make its batches small.
   */
  idle(): void {
    if (this.parts.pressure.blocked) return
    this.frames.idle()
    this.sinks.idle()
  }

  /** Has the sinks commit what they prepared. The worker calls it between turns, on the `commit` message. */
  commit(): Promise<void> {
    return this.parts.checkpointer.commit()
  }

  /** Closes the operators. The worker calls it after the `close` message, unless the attempt has failed. */
  close(): Promise<void> {
    return this.callEach('close')
  }

  private run(mayRun: boolean): boolean {
    const { input, channels, meter } = this.parts
    const start = performance.now()
    meter?.beginTurn(start)
    const more = (this.hasMore = mayRun && this.poll(start))
    input.endTurn?.(mayRun)
    // Activity is compared rather than noted while polling, since an asynchronous source also emits between turns.
    const hasWorked = input.activity !== this.activitySeen
    if (hasWorked) {
      this.activitySeen = input.activity
      this.frames.start(start)
      this.sinks.start(start)
    }
    if (input.isIdle !== this.isIdle) {
      this.isIdle = !this.isIdle
      for (const channel of channels) channel.setIdle(this.isIdle)
      this.frames.start(start)
    }
    if (input.isLoaded && !this.isLoaded) {
      this.isLoaded = true
      this.signal(FrameKind.Loaded)
    }
    const now = performance.now()
    if (hasWorked) this.workMs += now - start
    this.frames.tick(now)
    this.sinks.tick(now)
    if (input.ended) this.finish()
    meter?.endTurn(now, hasWorked, this.occupation(more))
    return more
  }

  /** Returns what the time until the task's next turn counts as. */
  private occupation(hasMore: boolean): Occupation {
    const { parts } = this
    const { pressure, chain } = parts
    if (this.phase !== 'running') return 'idle'
    if (pressure.isBlockedBy(ChannelWriter) || parts.isPaused()) return 'back-pressured'
    return hasMore || pressure.blocked || (chain[0]!.operator.pendingWork?.capacity ?? 1) <= 0
      ? 'busy'
      : 'idle'
  }

  private passBarrier(): void {
    const { input, checkpointer } = this.parts
    // The barrier goes out first, so that later tasks can align while this one saves. A task that has ended sends none:
    // a channel's end stands for all later barriers.
    if (this.phase === 'running') this.signal(FrameKind.Barrier)
    checkpointer.save(input)
    input.passBarrier?.()
  }

  private signal(kind: Exclude<FrameKind, FrameKind.Records>): void {
    for (const combiner of this.parts.combiners) combiner.flush()
    for (const channel of this.parts.channels) channel.signal(kind)
  }

  private poll(start: number): boolean {
    const { input, pressure } = this.parts
    for (let before = start; ;) {
      const more = input.poll(this.stride)
      const now = performance.now()
      const tookMs = now - before
      if (tookMs > TURN_MS) this.stride = Math.ceil((this.stride * TURN_MS) / (2 * tookMs))
      else if (more && tookMs < TURN_MS / 4) this.stride = Math.min(2 * this.stride, LONGEST_STRIDE)
      if (!more || pressure.blocked) return false
      if (now - start >= TURN_MS) return true
      before = now
    }
  }

  private finish(): void {
    const { input, chain } = this.parts
    const { context } = chain[0]!
    this.phase = 'finishing'
    const last = input.isExhausted ? FrameKind.End : FrameKind.Stop
    const inputClosed = input.close?.()
    this.signal(last)
    this.frames.flush()
    this.sinks.flush()
    awaitCall(chain[0]!, 'close', () => inputClosed)
      .then(() => this.callEach('finish'))
      .then(
        () => {
          this.phase = 'finished'
          context.wake()
        },
        (error: unknown) => context.fail(error),
      )
  }

  private async callEach(method: 'open' | 'finish' | 'close'): Promise<void> {
    // What an operator calls finish is the close of a user's handlers.
    const name = method === 'open' ? method : 'close'
    for (const chained of this.parts.chain) await awaitCall(chained, name, () => chained.operator[method]?.())
  }
}
