// Properties of the parsers that we wrote. With FUZZ_MINUTES each goes on for that long, with seed after seed.
import { setImmediate as eventLoopTurn } from 'node:timers/promises'
import fc from 'fast-check'

const FUZZ_MS = 60_000 * Number(process.env.FUZZ_MINUTES ?? 0)

/** The options of such a test. */
export const FUZZED = { timeout: FUZZ_MS + 120_000 }

export async function fuzz(property) {
  const { seed, numRuns } = fc.readConfigureGlobal()
  const end = performance.now() + FUZZ_MS
  let rounds = 0
  do {
    fc.assert(property, { seed: seed + rounds++ })
    await eventLoopTurn()
  } while (performance.now() < end)
  if (FUZZ_MS > 0) console.log(`${rounds * numRuns} cases, with the seeds ${seed} to ${seed + rounds - 1}`)
}
