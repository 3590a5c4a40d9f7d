// How timers scale, and what sliding costs a window.
import { count } from '../../src/cli/text.js'
import { built, processingMsOf } from '../processes.js'
import { compare, printTable, type BenchOptions } from '../report.js'

const JOB = built('comparisons/time-job.js')
const TIMERS = [125_000, 250_000, 500_000, 1_000_000]
const WINDOW_RECORDS = 20_000_000

export async function timers({ runs }: BenchOptions): Promise<void> {
  const nLogN = (n: number): number => n * Math.log(n)
  for (const [title, keys] of [
    ['a key each', 2 ** 31],
    ['all on one key', 1],
  ] as const) {
    const cases = TIMERS.map(
      (records) =>
        [count(records), () => processingMsOf(JOB, { parallelism: 1, params: { records, keys } })] as const,
    )
    const times = Object.entries(await compare(runs, Object.fromEntries(cases)))
    const rows = times.map(([name, { ms }], i) => [
      name,
      count(ms),
      (ms / times[0]![1].ms).toFixed(1),
      (nLogN(TIMERS[i]!) / nLogN(TIMERS[0]!)).toFixed(1),
    ])
    printTable(`Timers set and then deleted, ${title}`, [['live timers', 'ms', 'ratio', 'n log n'], ...rows])
  }
}

export async function windows({ runs }: BenchOptions): Promise<void> {
  for (const keys of [100, 10_000]) {
    const sliding = (slide: string) => () =>
      processingMsOf(JOB, { parallelism: 2, params: { records: WINDOW_RECORDS, keys, slide } })
    const times = await compare(runs, { tumbling: sliding('60s'), 'sliding by 1 s': sliding('1s') })
    const rows = Object.entries(times).map(([name, { ms }]) => [
      name,
      ((1e6 * ms) / WINDOW_RECORDS).toFixed(0),
      (ms / times.tumbling.ms).toFixed(2),
    ])
    printTable(`Counts in windows of 60 s, ${count(keys)} keys, 100,000 records to a second of event time`, [
      ['', 'ns a record', 'ratio'],
      ...rows,
    ])
  }
}
