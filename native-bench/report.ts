// Running cases side by side, and printing them.
import Benchmark from 'benchmark'
import { medianOfEach } from '../src/bench/sweep.js'
import { table } from '../src/cli/text.js'

export interface BenchOptions {
  edits: string | undefined
  runs: number
  chart: string | undefined
}

export function printTable(title: string, rows: string[][]): void {
  console.log(`${title}\n\n${table(rows, 1)}`)
}

/** Each case does `operations` operations a call. Prints the median time of one, and its ratio to the first's. */
export function runSuite(title: string, operations: number, cases: Record<string, () => unknown>): void {
  const results: [name: string, ns: number][] = []
  const suite = new Benchmark.Suite()
  for (const [name, run] of Object.entries(cases)) suite.add(name, run, { maxTime: 1.5 })
  suite.on('cycle', ({ target }: { target: Benchmark }) => {
    if (target.error) throw target.error
    const sorted = target.stats.sample.toSorted((a, b) => a - b)
    results.push([target.name!, (1e9 * sorted[sorted.length >> 1]!) / operations])
  })
  suite.run()
  const rows = results.map(([name, ns]) => [name, ns.toFixed(1), (ns / results[0]![1]).toFixed(2)])
  printTable(title, [['', 'ns each', 'ratio'], ...rows])
}

/** Runs the cases in turn, `runs` times over, and gives the medians by name. */
export async function compare<N extends string, F extends string>(
  runs: number,
  cases: Record<N, () => Promise<Record<F, number>>>,
): Promise<Record<N, Record<F, number>>> {
  const names = Object.keys(cases) as N[]
  const medians = await medianOfEach(names, runs, (name) => cases[name]())
  return Object.fromEntries(names.map((name, i) => [name, medians[i]])) as Record<N, Record<F, number>>
}
