// What being watched costs the keyed sum, whose records are the cheapest.
import { setTimeout as sleep } from 'node:timers/promises'
import type { Browser } from 'playwright-core'
import { collectSamples, inScratchFolder } from '../../src/bench/samples.js'
import { count } from '../../src/cli/text.js'
import { launchBrowser } from '../browser.js'
import { built, runNode, STREAMRUN } from '../processes.js'
import { compare, printTable, type BenchOptions } from '../report.js'

const JOB = built('../src/bench/throughput-job.js')
const DURATION = '8s'
/** A browser is busy with itself for a while after its start. */
const SETTLE_MS = 5000

export async function dashboard({ runs }: BenchOptions): Promise<void> {
  const browser = await launchBrowser()
  await sleep(SETTLE_MS)
  const results = await compare(runs, {
    'Without --ui': () => rateOf([]),
    'With --ui': () => rateOf(['--ui', '0']),
    'With the page open': () => rateOf(['--ui', '0'], browser),
  }).finally(() => browser.close())
  const base = results['Without --ui'].rate
  printTable('dashboard: the keyed sum, with the browser on the same cores', [
    ['', 'records/s', 'ratio'],
    ...Object.entries(results).map(([name, { rate }]) => [name, count(rate), (rate / base).toFixed(3)]),
  ])
}

async function rateOf(flags: string[], browser?: Browser): Promise<{ rate: number }> {
  const page = await browser?.newPage()
  const rates = await collectSamples((samples) =>
    inScratchFolder((state) => {
      const params = [
        '--keys',
        '10000',
        '--duration-ms',
        DURATION,
        '--samples',
        samples,
        '--state-dir',
        state,
      ]
      return runNode([STREAMRUN, JOB, ...params, ...flags], (child) =>
        child.stderr!.on('data', (chunk: Buffer) => {
          const [, url] = /The dashboard is at (\S+)/.exec(chunk.toString()) ?? []
          if (url) void page?.goto(url)
          if (chunk.includes('until Ctrl-C')) child.kill()
        }),
      )
    }),
  )
  await page?.close()
  return { rate: rates.reduce((sum, rate) => sum + rate, 0) }
}
