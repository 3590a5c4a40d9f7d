// What a job costs besides its records: time to start, memory, and CPU while idle.
import { mkdirSync, readdirSync, rmSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { describeEdits, withEditFiles } from '../edits.js'
import { built, idleShareOf, peakMemoryOf, secondsOf, STREAMRUN, WIKI_DIFFS } from '../processes.js'
import { compare, printTable, type BenchOptions } from '../report.js'

const SLOW_SINK_MS = 8000

export function footprint({ edits, runs }: BenchOptions): Promise<void> {
  return withEditFiles(edits, async (input, scratch) => {
    const flags = ['-p', '8', '--state-dir', join(scratch, 'state'), '--fresh']
    const job = [STREAMRUN, WIKI_DIFFS, ...flags]
    const output = join(scratch, 'out')
    const tenfold = repeated(input, 10, join(scratch, 'tenfold'))
    const reading = (folder: string) => () =>
      peakMemoryOf([...job, '--input', folder, '--output', output]).finally(() =>
        rmSync(output, { recursive: true }),
      )
    const slowSinkJob = [STREAMRUN, built('comparisons/slow-sink-job.js'), ...flags, '--input', tenfold]

    const { empty } = await compare(runs, {
      empty: () => secondsOf([...job, '--count', '0', '--output', '-']),
    })
    const memory = await compare(runs, {
      [`peak MB, two million ${describeEdits(edits)}`]: reading(input),
      'peak MB, twenty million': reading(tenfold),
      'peak MB, twenty million into a slow sink': () => peakMemoryOf(slowSinkJob, SLOW_SINK_MS),
    })
    const idle = await idleShareOf([...job, '--input', '-', '--output', '-'])
    printTable('Footprint at -p 8, all processes together', [
      ['seconds for an empty job', empty.seconds.toFixed(2)],
      ...Object.entries(memory).map(([name, { megabytes }]) => [name, megabytes.toFixed(0)]),
      ['% of a core, waiting on stdin', (100 * idle.share).toFixed(2)],
    ])
  })
}

function repeated(input: string, times: number, folder: string): string {
  mkdirSync(folder)
  for (let i = 0; i < times; i++) {
    for (const name of readdirSync(input)) symlinkSync(join(input, name), join(folder, `${i}-${name}`))
  }
  return folder
}
