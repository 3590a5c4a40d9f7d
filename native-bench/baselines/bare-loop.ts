// The keyed sum as one loop on one thread, with no exchange at all.
import { changes } from '../../src/bench/workload.js'
import { rateOf, RunningSum } from './running-sum.js'

const STEP = 10_000

const [keys, durationMs] = process.argv.slice(2).map(Number) as [number, number]
const change = changes(keys)
const sum = new RunningSum()
let next = 0

function step(): number {
  const first = next
  for (let index = first; index < first + STEP; index++) sum.add(change(index))
  next += STEP
  return STEP
}

console.log(await rateOf(durationMs, step))
