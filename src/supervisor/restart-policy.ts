// Whether a failed attempt is followed by another, and how soon.
import type { Failure } from '../model/errors.js'
import type { RestartStrategy } from '../model/settings.js'

/** After each failure in a row. The fifth is the last. */
const BACKOFF_MS = [100, 300, 900, 2700]

export class RestartPolicy {
  private failures = 0

  constructor(private readonly strategy: RestartStrategy = { kind: 'backoff' }) {}

  /** A checkpoint has stored something new, so the next failure is not the same one again. */
  noteProgress(): void {
    if (this.strategy.kind === 'backoff') this.failures = 0
  }

  /** Gives undefined to give up. */
  delayAfter(failure: Failure): number | undefined {
    const { strategy } = this
    if (failure.permanent) return undefined
    const earlier = this.failures++
    if (strategy.kind === 'backoff') return BACKOFF_MS[earlier]
    return earlier < strategy.restarts ? strategy.delayMs : undefined
  }
}
