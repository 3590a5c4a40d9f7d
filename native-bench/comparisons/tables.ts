// Tables: a lookup against a hand-written `connect`, and the memory that a large table takes on lmdb.
import { inScratchFolder } from '../../src/bench/samples.js'
import { count } from '../../src/cli/text.js'
import { built, ownMegabytesOf, processingMsOf, runNode, STREAMRUN } from '../processes.js'
import { compare, printTable, type BenchOptions } from '../report.js'

const JOB = built('comparisons/lookup-job.js')
const ROWS = 1_000_000
const ORDERS = 10_000_000
const MANY_ROWS = 10_000_000
const SAMPLE_MS = 50

export async function lookups({ runs }: BenchOptions): Promise<void> {
  const by = (by: string) => (): Promise<{ ms: number }> =>
    processingMsOf(JOB, { parallelism: 2, params: { by, rows: ROWS, orders: ORDERS } })
  const results = await compare(runs, {
    connect: by('connect'),
    lookup: by('table'),
    'broadcast lookup': by('broadcast'),
  })
  printTable(`${count(ORDERS)} orders and ${count(ROWS)} customers at -p 2, loading included`, [
    ['', 'orders/s', 'ratio'],
    ...Object.entries(results).map(([name, { ms }]) => [
      name,
      count((1000 * ORDERS) / ms),
      (results.connect.ms / ms).toFixed(2),
    ]),
  ])
}

export function hugeTable(): Promise<void> {
  return inScratchFolder(async (state) => {
    const params = ['--by', 'table', '--rows', `${MANY_ROWS}`, '--orders', `${ROWS}`]
    const start = performance.now()
    let peak = 0
    await runNode(
      [STREAMRUN, JOB, ...params, '-p', '2', '--state-backend', 'lmdb', '--state-dir', state],
      (child) => {
        const timer = setInterval(() => (peak = Math.max(peak, ownMegabytesOf(child.pid!))), SAMPLE_MS)
        child.on('exit', () => clearInterval(timer))
      },
    )
    printTable(`Loading ${count(MANY_ROWS)} rows on lmdb at -p 2, and looking up ${count(ROWS)}`, [
      ['seconds', count((performance.now() - start) / 1000)],
      ['peak MB of own memory', count(peak)],
    ])
  })
}
