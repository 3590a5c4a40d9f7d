// Follows a message whose decoder has returned a promise.
import { remind } from '../../../support/warnings.js'

/** How long a decoder may take before the user is told of it, and how often that is checked again. */
const QUIET_MS = 10_000

export class PendingRecord {
  /** The record or the error, once the decoder has given one. */
  outcome: { record: unknown } | { error: unknown } | undefined = undefined
  /** Resolves when there is an outcome. It never rejects. */
  readonly settled: Promise<void>
  private readonly timer: NodeJS.Timeout

  /** `isExplained` tells whether the format is warning of an outage by itself. */
  constructor(decoding: Promise<unknown>, place: string, isExplained: () => boolean) {
    this.timer = setInterval(() => {
      if (!isExplained()) remind('kafka decoder', `Still waiting for the format's decoder, on ${place}.`)
    }, QUIET_MS).unref()
    this.settled = decoding
      .then(
        (record) => void (this.outcome = { record }),
        (error: unknown) => void (this.outcome = { error }),
      )
      .then(() => this.close())
  }

  close(): void {
    clearInterval(this.timer)
  }
}
