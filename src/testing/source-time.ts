// The event time of one source in a test. It outlasts restarts, as the source's records do.
import type { WatermarkStrategy } from '../graph/graph.js'

export class SourceTime {
  /** The watermark that records, or the test itself, have set. */
  private reached = -Infinity
  /** The highest watermark that the source has had. */
  private highest = -Infinity
  /** When `reached` last rose, by the test's clock. */
  private reachedAt: number
  /** When the source last gave a record; -Infinity once the test has read it to its end. */
  private heardAt: number
  /** How far time has gone on since `reached` rose, in spells of idleness that a record has ended. */
  private advancedMs = 0

  constructor(
    private readonly strategy: WatermarkStrategy | undefined,
    now: number,
  ) {
    this.reachedAt = this.heardAt = now
  }

  /** When the source becomes idle, unless it gives a record first. */
  get idleAt(): number {
    return this.heardAt === -Infinity ? -Infinity : this.heardAt + (this.strategy?.idleAfterMs ?? Infinity)
  }

  watermarkAt(now: number): number {
    const watermark = Math.floor(this.reached + this.advancedBy(now))
    return (this.highest = Math.max(this.highest, watermark))
  }

  noteRecord(now: number): void {
    this.advancedMs = this.advancedBy(now)
    this.heardAt = now
  }

  noteEnd(): void {
    this.heardAt = -Infinity
  }

  raise(watermark: number, now: number): void {
    if (watermark <= this.reached) return
    this.reached = watermark
    this.reachedAt = now
    this.advancedMs = 0
  }

  /** Counts as `IdleTime` does: `idleAfter` once, and then only the time in which the source is idle. */
  private advancedBy(now: number): number {
    if (!this.strategy?.advancesWhenIdle) return 0
    const idleAfterMs = this.strategy.idleAfterMs!
    const since = Math.max(this.idleAt, this.reachedAt + idleAfterMs)
    return now < since ? this.advancedMs : (this.advancedMs || idleAfterMs) + now - since
  }
}
