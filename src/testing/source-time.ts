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
    const isAdvancing = this.strategy?.advancesWhenIdle && now >= this.idleAt
    const watermark = isAdvancing ? Math.floor(this.reached + now - this.reachedAt) : this.reached
    return (this.highest = Math.max(this.highest, watermark))
  }

  noteRecord(now: number): void {
    this.heardAt = now
  }

  noteEnd(): void {
    this.heardAt = -Infinity
  }

  raise(watermark: number, now: number): void {
    if (watermark <= this.reached) return
    this.reached = watermark
    this.reachedAt = now
  }
}
