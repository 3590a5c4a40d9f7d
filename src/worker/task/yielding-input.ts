// The input of a task whose head has pending work, such as timers. That work goes before further input, which keeps
// memory bounded. But it can take minutes, so a barrier or a stop that has waited long enough is fetched from behind it,
// by forcing the records in between on the head.
import type { PendingWork } from '../../operators/operator.js'
import type { PlanStep } from '../../plan/plan.js'
import type { Thread } from '../thread.js'
import type { ChannelInput } from './channel-input.js'
import type { TaskInput } from './task-input.js'

const BARRIER_PATIENCE_MS = 50
const STOP_PATIENCE_MS = 1000

export class YieldingInput implements TaskInput {
  /** How many items of pending work have been done. */
  private done = 0
  private lastCheckpoint = 0
  /**
   * When `poll` last compared the clock with its deadlines. A deadline that has passed since then still needs a turn.
   */
  private lookedAt = -Infinity

  constructor(
    private readonly input: ChannelInput,
    private readonly pendingWork: PendingWork,
    private readonly step: PlanStep,
    private readonly thread: Thread,
  ) {}

  get records(): number {
    return this.input.records
  }

  get bytes(): number {
    return this.input.bytes
  }

  get watermark(): number {
    return this.input.watermark
  }

  get activity(): number {
    return this.input.activity + this.done
  }

  /**
   * Whether the channels have ended and the pending work is done, or given up for a stop. What a stop leaves undone is
   * in the last checkpoint.
   */
  get ended(): boolean {
    return this.input.ended && (this.pendingWork.isDrained || performance.now() >= this.givesUpAt)
  }

  get isExhausted(): boolean {
    return this.input.isExhausted && this.pendingWork.isDrained
  }

  get isIdle(): boolean {
    return this.pendingWork.isIdle ?? (this.input.isIdle && this.pendingWork.isDrained)
  }

  get atBarrier(): boolean {
    return this.input.atBarrier
  }

  get alignmentMs(): number {
    return this.input.alignmentMs
  }

  get wakeAt(): number {
    const [now, time] = [performance.now(), this.thread.clock.now()]
    const dueAt = this.thread.isPaused(this.step) ? Infinity : this.pendingWork.dueAt
    const deadlines = [this.barrierOverdueAt, this.givesUpAt].filter((at) => at > this.lookedAt)
    return Math.min(now + dueAt - time, ...deadlines)
  }

  passBarrier(): void {
    this.lastCheckpoint = this.thread.checkpoint
    this.input.passBarrier()
  }

  poll(limit: number): boolean {
    const { input, pendingWork } = this
    const overdueAt = Math.min(this.barrierOverdueAt, this.givesUpAt)
    if (overdueAt < Infinity) this.lookedAt = performance.now()
    if (this.lookedAt >= overdueAt && input.poll(limit, true)) return true
    if (this.thread.isPaused(this.step)) return false
    const done = pendingWork.work(limit)
    this.done += done
    if (pendingWork.capacity <= 0) return done > 0
    const before = input.activity
    return input.poll(limit) || input.activity !== before || done > 0
  }

  /** When the barrier has waited long enough to be fetched; Infinity if no checkpoint is due. */
  private get barrierOverdueAt(): number {
    const { thread } = this
    return thread.checkpoint > this.lastCheckpoint ? thread.checkpointSeenAt + BARRIER_PATIENCE_MS : Infinity
  }

  /** When a stop no longer waits for the pending work; Infinity if there is no stop, or it drains. */
  private get givesUpAt(): number {
    const { stop } = this.thread
    return stop && !stop.drains ? stop.at + STOP_PATIENCE_MS : Infinity
  }
}
