// Measures silence in ticks, and lets event time go on during it.

const TICKS_TO_SILENCE = 8
const SHORTEST_TICK_MS = 5
const LONGEST_TICK_MS = 1000
/** A tick that comes later than this found the thread busy or held back, which says nothing about the input. */
const TOLERATED_DELAY_MS = 20

/** Without `idleAfter`, input that has been silent this long may be named as what holds time back. */
export const PATIENCE_MS = 5000

/** Returns how often to look at input that counts as silent after `silenceMs`. */
export function tickMsOf(silenceMs: number): number {
  return Math.min(Math.max(silenceMs / TICKS_TO_SILENCE, SHORTEST_TICK_MS), LONGEST_TICK_MS)
}

/** Returns how much silence a tick stands for, if it has come `delayMs` after it was due. */
export function silenceOf(tickMs: number, delayMs: number): number {
  return delayMs <= Math.max(tickMs, TOLERATED_DELAY_MS) ? tickMs + delayMs : 0
}

/**
 * The watermark of `advanceWhenIdle`: where the records have left it, plus the time that the input has been idle since.
 * It does not jump to the wall clock, which would make the rest of a paused replay late.
 */
export class IdleTime {
  private base = -Infinity
  /** The silence since the record that moved time last. It is 0 until the input has become idle. */
  private idleMs = 0
  /** The sum of the whole ticks since that record; undefined during the tick in which it came. */
  private unmovedMs: number | undefined = undefined

  constructor(private readonly idleAfterMs: number) {}

  get watermark(): number {
    return Math.floor(this.base + this.idleMs)
  }

  /** Notes the highest watermark that records, or a restore, have given. */
  noteReached(watermark: number): void {
    if (watermark <= this.base) return
    this.base = watermark
    this.idleMs = 0
    this.unmovedMs = undefined
  }

  /**
   * Adds a tick that stands for `periodMs`. The first idle one stands for all the silence that it took to become so.
   * Input whose splits have ended is idle at once, and must still wait that long, or time would outrun the wall clock.
   */
  noteTick(periodMs: number, isIdle: boolean): void {
    this.unmovedMs = this.unmovedMs === undefined ? 0 : this.unmovedMs + periodMs
    if (!isIdle || periodMs === 0 || this.unmovedMs < this.idleAfterMs) return
    this.idleMs = this.idleMs === 0 ? this.idleAfterMs : this.idleMs + periodMs
  }
}
