// What the two keyed-sum baselines share: the sum itself, and the way that a rate is taken.
import { WARM_UP_MS, type Change } from '../../src/bench/workload.js'

export class RunningSum {
  /** Kept, so that the compiler cannot leave the result unbuilt. */
  last: { user: string; total: number } | undefined
  private readonly totals = new Map<string, number>()

  add({ user, delta }: Change): void {
    const total = (this.totals.get(user) ?? 0) + delta
    this.totals.set(user, total)
    this.last = { user, total }
  }
}

/** Records a second after the warm-up. `step` does some records and says how many. */
export async function rateOf(durationMs: number, step: () => number | Promise<number>): Promise<number> {
  const runFor = async (ms: number): Promise<number> => {
    const start = performance.now()
    let records = 0
    while (performance.now() - start < ms) records += await step()
    return (1000 * records) / (performance.now() - start)
  }
  await runFor(WARM_UP_MS)
  return runFor(durationMs)
}
