// Counters in shared memory. Each thread writes its own, and the engine's main thread adds them up.
import { NO_TOTALS, type Totals } from '../model/report.js'

const NAMES = Object.keys(NO_TOTALS) as (keyof Totals)[]

export class Counters {
  private readonly cells: Float64Array

  constructor(readonly memory = new SharedArrayBuffer(NAMES.length * Float64Array.BYTES_PER_ELEMENT)) {
    this.cells = new Float64Array(memory)
  }

  /** Threads count in a plain object, and publish it between turns. */
  publish(totals: Totals): void {
    NAMES.forEach((name, i) => (this.cells[i] = totals[name]))
  }

  static sum(all: readonly Counters[]): Totals {
    const totals = { ...NO_TOTALS }
    for (const { cells } of all) NAMES.forEach((name, i) => (totals[name] += cells[i]!))
    return totals
  }
}
