// One subtask of one chain. It runs in turns: a turn pumps records through the chain for about a millisecond.
import type { Backpressure } from '../exchange/backpressure.js'
import type { ChannelWriter } from '../exchange/channel-writer.js'
import type { BufferTimeout } from '../model/settings.js'
import type { Host, Operator } from '../operators/operator.js'
import type { Feed } from './feed.js'
import { FlushTimer } from './flush-timer.js'

export const TURN_MS = 1
/** Reading the clock costs as much as a cheap record, so it is read once a stride. */
const LONGEST_STRIDE = 512

export interface Stage {
  operator: Operator
  host: Host
}

interface TaskParts {
  feed: Feed
  /** The head first. */
  stages: Stage[]
  channels: ChannelWriter[]
  pressure: Backpressure
  bufferTimeout: BufferTimeout
}

export class Task {
  private phase: 'running' | 'closing' | 'closed' = 'running'
  private readonly frames: FlushTimer
  private readonly sinks: FlushTimer
  private stride = 1
  private recordsSeen = 0

  constructor(private readonly parts: TaskParts) {
    this.frames = new FlushTimer(parts.bufferTimeout, parts.channels)
    const operators = parts.stages.map((stage) => stage.operator)
    this.sinks = new FlushTimer(
      'auto',
      operators.filter((operator) => 'flush' in operator),
    )
  }

  get done(): boolean {
    return this.phase === 'closed' && !this.parts.pressure.blocked
  }

  /** When it needs a turn, even if nobody rings the doorbell. */
  get wakeAt(): number {
    const { feed, pressure } = this.parts
    return Math.min(pressure.blocked ? Infinity : feed.wakeAt, this.frames.dueAt, this.sinks.dueAt)
  }

  open(): Promise<void> {
    return this.callEach('open')
  }

  /** Says whether it has more to do right away. */
  turn(): boolean {
    const { feed, pressure } = this.parts
    const mayRun = pressure.relieve()
    if (this.phase !== 'running') return false
    const start = performance.now()
    const more = mayRun && this.pump(start)
    // Compared rather than noted while pumping, since an asynchronous source also emits between turns.
    if (feed.records !== this.recordsSeen) {
      this.recordsSeen = feed.records
      this.frames.start(start)
      this.sinks.start(start)
    }
    const now = performance.now()
    this.frames.tick(now)
    this.sinks.tick(now)
    if (feed.ended) this.close()
    return more
  }

  /** The thread has run out of work. A blocked task has not, and flushing would only make its batches small. */
  idle(): void {
    if (this.parts.pressure.blocked) return
    this.frames.idle()
    this.sinks.idle()
  }

  commit(): Promise<void> {
    return this.callEach('commit')
  }

  private pump(start: number): boolean {
    const { feed, pressure } = this.parts
    for (let before = start; ;) {
      const more = feed.pump(this.stride)
      const now = performance.now()
      const tookMs = now - before
      if (tookMs > TURN_MS) this.stride = Math.ceil((this.stride * TURN_MS) / (2 * tookMs))
      else if (more && tookMs < TURN_MS / 4) this.stride = Math.min(2 * this.stride, LONGEST_STRIDE)
      if (!more || pressure.blocked) return false
      if (now - start >= TURN_MS) return true
      before = now
    }
  }

  private close(): void {
    const { feed, stages, channels } = this.parts
    const { host } = stages[0]!
    this.phase = 'closing'
    const feedClosed = feed.close?.()
    this.frames.flush()
    this.sinks.flush()
    for (const channel of channels) channel.end()
    Promise.resolve(feedClosed)
      .then(() => this.callEach('finish'))
      .then(
        () => {
          this.phase = 'closed'
          host.wake()
        },
        (error: unknown) => host.fail(error),
      )
  }

  private async callEach(method: 'open' | 'finish' | 'commit'): Promise<void> {
    for (const { operator, host } of this.parts.stages) {
      try {
        await operator[method]?.()
      } catch (error) {
        throw host.fail(error)
      }
    }
  }
}
