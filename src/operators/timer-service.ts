// Keeps the time of one keyed subtask: takes in watermarks, runs what they and processing time make due, and passes a
// watermark on only when all that was due before it has run.
import type { Clock } from '../contracts/time.js'
import type { KeyedStore } from '../state/keyed-store.js'
import { TimerQueue } from '../state/timer-queue.js'
import { preciseTimeMs } from '../support/time.js'
import type { Operator, OperatorContext, PendingWork } from './operator.js'

/** A series of things to run at given times, such as the timers of one state. */
export interface Schedule {
  /** The time, on the schedule's clock, from which it has something to run; Infinity if it has nothing. */
  readonly dueAt: number
  /**
   * Whether the schedule only frees state. A cleanup emits nothing, so running it at the end of the input does not move
   * event time on.
   */
  readonly isCleanup?: boolean
  runNext(): void
}

/** The longest pause in processing timers. After a round of them, the input gets as long as they took, up to this. */
const LONGEST_PAUSE_MS = 10

export class TimerService implements PendingWork {
  /** The input watermark. It is Infinity once the input has ended, which makes every timer due, on both clocks. */
  watermark = -Infinity
  /** How far event time is known to have come. It is saved, and so never Infinity: a later run may read more. */
  reached = -Infinity
  /** The time before which every event timer has run, cleanups aside. It is never Infinity. */
  settled = -Infinity
  /**
   * The watermark at which an earlier run's input ended; -Infinity if none did. What that run kept for late records is
   * gone.
   */
  closedBefore = -Infinity
  /** Whether the restored state may be ahead of the watermark, since that was forgotten. */
  isTimeReset = false
  /** The last watermark that was emitted. */
  private sent = -Infinity
  /**
   * When a source read the record that last moved the watermark. The latency of event timers' output counts from it.
   */
  private watermarkReadAt = 0
  /** Processing time, as last read. All that was due by then runs before it is read again. */
  private now = -Infinity
  /** Whether work was due when processing time was last read. */
  private isCatchingUp = false
  /** The processing time before which `now` stands still, to give the input its turn. */
  private pausedUntil = -Infinity
  private readonly timers: Record<Clock, Schedule[]> = { event: [], processing: [] }
  private readonly chores: Record<Clock, Schedule[]> = { event: [], processing: [] }
  private readonly queues: TimerQueue[] = []

  constructor(
    readonly store: KeyedStore,
    private readonly context: OperatorContext,
    private readonly holdMs = 0,
  ) {}

  /** The members of `Operator` that the timer service implements, for an operator to spread into itself. */
  get parts(): Pick<Operator, 'store' | 'pendingWork' | 'onWatermark' | 'save' | 'restore'> {
    return {
      store: this.store,
      pendingWork: this,
      onWatermark: (watermark) => this.onWatermark(watermark),
      save: () => ({
        watermark: this.reached,
        closedBefore: this.watermark === Infinity ? this.reached : this.closedBefore,
      }),
      restore: ({ watermark = -Infinity, closedBefore = -Infinity, isTimeReset = false }) => {
        this.isTimeReset = isTimeReset
        this.closedBefore = closedBefore
        for (const queue of this.queues) queue.open()
        this.onWatermark(watermark)
      },
    }
  }

  /**
   * Adds timers that are kept as the state `name`. `dueAt` maps a timer's time to the time at which it is due. `fire`
   * is called with the timer's key as the current one.
   */
  addTimers(
    name: string,
    clock: Clock,
    dueAt: (time: number) => number,
    fire: (time: number) => void,
  ): TimerQueue {
    const queue = this.addQueue(name)
    this.add(clock, new TimerSchedule(queue, dueAt, fire, false))
    return queue
  }

  /** Adds timers that only free state, kept as the state `name`. Each runs `afterMs` after its time. */
  addCleanups(name: string, clock: Clock, afterMs: number, clean: (time: number) => void): TimerQueue {
    const queue = this.addQueue(name)
    this.add(clock, new TimerSchedule(queue, (time) => time + afterMs, clean, true))
    return queue
  }

  add(clock: Clock, schedule: Schedule): void {
    this.timers[clock].push(schedule)
  }

  /** Adds a schedule that emits nothing, so it holds no watermark back, and the end of the input does not hasten it. */
  addChore(clock: Clock, schedule: Schedule): void {
    this.chores[clock].push(schedule)
  }

  get isDrained(): boolean {
    return this.nextDue() === undefined
  }

  get capacity(): number {
    return this.isDrained ? Infinity : 0
  }

  get dueAt(): number {
    return Math.max(
      Math.min(dueAtOf(this.timers.processing), dueAtOf(this.chores.processing)),
      this.pausedUntil,
    )
  }

  get awaitedTime(): number {
    let earliest = Infinity
    for (const schedule of this.timers.event)
      if (!schedule.isCleanup) earliest = Math.min(earliest, schedule.dueAt)
    return Math.ceil(earliest)
  }

  work(limit: number): number {
    const { context } = this
    if (this.isDrained) this.readClock()
    let done = 0
    try {
      for (let due; done < limit && !context.pressure.blocked && (due = this.nextDue());)
        done += this.run(due, limit - done)
    } catch (error) {
      throw context.fail(error)
    }
    if (done > 0) this.passOn()
    return done
  }

  /** Runs what the schedule has due, until `limit` or back-pressure stops it. Returns how many it ran. */
  private run(schedule: Schedule, limit: number): number {
    const { recordTime, pressure } = this.context
    const isEvent = this.timers.event.includes(schedule)
    const movesTime = isEvent && this.watermark === Infinity && !schedule.isCleanup
    let { dueAt } = schedule
    // The kinds of event timers need not take turns, since the watermark waits for the earliest of them all.
    const until = isEvent ? Math.min(this.watermark, Number.MAX_VALUE) : dueAt
    recordTime.readAt = isEvent ? this.watermarkReadAt : preciseTimeMs()
    let done = 0
    do {
      if (movesTime) this.reached = Math.max(this.reached, Math.ceil(dueAt))
      recordTime.timestamp = NaN
      schedule.runNext()
    } while (++done < limit && !pressure.blocked && (dueAt = schedule.dueAt) <= until)
    return done
  }

  private addQueue(name: string): TimerQueue {
    const queue = new TimerQueue(this.store, this.store.column(name))
    this.queues.push(queue)
    return queue
  }

  /**
   * Moves `now` on, but only after a pause if timers have just run. Without the pause, timers that keep setting the
   * next could shut the input out for good.
   */
  private readClock(): void {
    if (this.dueAt === Infinity && !this.isCatchingUp) return
    const now = this.context.clock.now()
    if (this.isCatchingUp) this.pausedUntil = now + Math.min(now - this.now, LONGEST_PAUSE_MS)
    if (now >= this.pausedUntil) this.now = now
    this.isCatchingUp = !this.isDrained
  }

  private onWatermark(watermark: number): void {
    if (watermark <= this.watermark) return
    this.watermark = watermark
    this.watermarkReadAt = this.context.recordTime.readAt
    if (watermark < Infinity) this.reached = watermark
    this.passOn()
  }

  /** Emits the highest watermark before which every event timer has run, less `holdMs`. */
  private passOn(): void {
    const { timers, context } = this
    this.settled = Math.max(this.settled, Math.min(this.reached, this.awaitedTime - 1))
    const isOver =
      this.watermark === Infinity && Math.min(dueAtOf(timers.event), dueAtOf(timers.processing)) === Infinity
    const watermark = isOver ? Infinity : this.settled - this.holdMs
    if (watermark <= this.sent) return
    // Later steps get the last finite watermark too, since that is what they save.
    if (isOver && this.settled - this.holdMs > this.sent) context.emitWatermark(this.settled - this.holdMs)
    context.emitWatermark((this.sent = watermark))
  }

  private nextDue(): Schedule | undefined {
    const { timers, chores, watermark, now } = this
    return (
      firstDue(timers.event, watermark) ??
      earliestBy(chores.event, this.settled) ??
      earliestBy(timers.processing, watermark === Infinity ? watermark : now) ??
      earliestBy(chores.processing, now)
    )
  }
}

class TimerSchedule implements Schedule {
  constructor(
    private readonly queue: TimerQueue,
    private readonly dueAtOf: (time: number) => number,
    private readonly fire: (time: number) => void,
    readonly isCleanup: boolean,
  ) {}

  get dueAt(): number {
    return this.dueAtOf(this.queue.earliest)
  }

  runNext(): void {
    this.queue.fireEarliest(this.fire)
  }
}

function dueAtOf(schedules: Schedule[]): number {
  let earliest = Infinity
  for (const schedule of schedules) earliest = Math.min(earliest, schedule.dueAt)
  return earliest
}

function firstDue(schedules: Schedule[], now: number): Schedule | undefined {
  for (const schedule of schedules) {
    const { dueAt } = schedule
    if (dueAt <= now && dueAt < Infinity) return schedule
  }
  return undefined
}

/**
 * Returns the schedule that is due earliest, or undefined if none is due by `now`. In a tie, the one added first wins.
 */
function earliestBy(schedules: Schedule[], now: number): Schedule | undefined {
  let earliest: Schedule | undefined
  let earliestAt = Infinity
  for (const schedule of schedules) {
    const { dueAt } = schedule
    if (dueAt > now || dueAt >= earliestAt) continue
    earliest = schedule
    earliestAt = dueAt
  }
  return earliest
}
