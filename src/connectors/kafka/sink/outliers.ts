// Picks the messages to try on a topic whose limits the user may not see, before they get into a checkpoint: the first
// without a key, and any that is larger, older or further ahead than all that the topic has been found to take.
import { batchOf, soleBatchBytes, type OutgoingRecord } from '../wire/batch-builder.js'
import type { Compression } from '../../../support/compression.js'

export interface Outlier {
  /** A batch that holds the message alone. */
  bytes: Buffer
  /** The record, as an error should quote it. */
  description: string
}

/** What any topic is assumed to take, so that most output needs no trial. */
const [USUAL_BYTES, USUAL_SKEW_MS] = [1024, 60_000]

export class Outliers {
  /** The highest of each measure so far: the lack of a key, size, age and lead. */
  private readonly highest = [0, USUAL_BYTES, USUAL_SKEW_MS, USUAL_SKEW_MS]
  /** The untried message with the highest of each measure, by the measure's place in `highest`. */
  private readonly untried = new Map<number, Outlier>()

  constructor(private readonly compression: Compression) {}

  note(message: OutgoingRecord, now: number, describe: () => string): void {
    const leadMs = message.timestamp - now
    this.measure(0, Number(message.key === null), message, describe)
    this.measure(1, soleBatchBytes(message), message, describe)
    this.measure(2, -leadMs, message, describe)
    this.measure(3, leadMs, message, describe)
  }

  take(): Outlier[] {
    const outliers = [...this.untried.values()]
    this.untried.clear()
    return outliers
  }

  private measure(place: number, value: number, message: OutgoingRecord, describe: () => string): void {
    if (value <= this.highest[place]!) return
    this.highest[place] = value
    this.untried.set(place, { bytes: batchOf([message], this.compression), description: describe() })
  }
}
