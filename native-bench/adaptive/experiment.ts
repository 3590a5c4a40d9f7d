// The adaptive interval's four strategies, against the longest fixed interval that meets the target at peak load.
import { writeFileSync } from 'node:fs'
import { inScratchFolder } from '../../src/bench/samples.js'
import { count } from '../../src/cli/text.js'
import type { Settings } from '../../src/model/settings.js'
import { runJob } from '../../src/supervisor/run-job.js'
import { Broker } from '../broker/broker.js'
import { exampleJob } from '../processes.js'
import { compare, printTable, type BenchOptions } from '../report.js'
import { chartOf } from './chart.js'
import { TaskFeed } from './task-feed.js'
import { runTrial, type Step, type Trial } from './trial.js'

const TARGET_MS = 5000
const STEPS: Step[] = [
  [50, 0.05],
  [25, 0.7],
  [50, 0.05],
  [30, 0.25],
  [15, 0.7],
  [40, 0.05],
]
const CALIBRATION_EVENTS = 3_000_000

const ADAPTING = { recoveryTime: TARGET_MS, metricInterval: 1000 }
const STRATEGIES: Record<string, Partial<Settings>> = {
  '--allow-range 0.3': { ...ADAPTING, allowRange: 0.3 },
  '--change-interval 5s': { ...ADAPTING, changeInterval: 5000 },
  both: { ...ADAPTING, allowRange: 0.3, changeInterval: 5000 },
  'both and --debounce': { ...ADAPTING, allowRange: 0.3, changeInterval: 5000, debounce: true },
}

/** Each trial has as many kills as there are `runs`. */
export async function adaptive({ runs, chart }: BenchOptions): Promise<void> {
  const broker = await Broker.create()
  try {
    await broker.start()
    const brokers = broker.address
    const { capacity, startMs } = await calibrate(brokers)
    const peak = Math.max(...STEPS.map(([, share]) => share))
    const fixedMs = Math.round((TARGET_MS - startMs) / peak / 100) * 100
    const cases = { [`a fixed ${fixedMs / 1000} s`]: { checkpointInterval: fixedMs }, ...STRATEGIES }
    const trials: Record<string, Trial> = {}
    for (const [seed, [name, settings]] of Object.entries(cases).entries()) {
      trials[name] = await runTrial({ brokers, steps: STEPS, capacity, kills: runs, seed }, settings)
    }
    const fixed = Object.values(trials)[0]!.checkpoints.length
    const rows = Object.entries(trials).map(([name, { checkpoints, recoveries }]) => [
      name,
      `${checkpoints.length}`,
      (checkpoints.length / fixed).toFixed(2),
      `${recoveries.filter(({ took }) => 1000 * took <= TARGET_MS).length} of ${recoveries.length}`,
      Math.max(...recoveries.map(({ took }) => took)).toFixed(1),
    ])
    const title = `task-durations takes ${count(capacity)} records/s, and starts in ${count(startMs)} ms`
    printTable(title, [
      ['', 'checkpoints', 'ratio', `recoveries within ${TARGET_MS / 1000} s`, 'longest'],
      ...rows,
    ])
    if (chart) writeFileSync(chart, chartOf(STEPS, trials, TARGET_MS / 1000))
  } finally {
    await broker.remove()
  }
}

/** From a full topic, as in a replay. */
async function calibrate(brokers: string): Promise<{ capacity: number; startMs: number }> {
  const feed = await TaskFeed.open(brokers, 'calibration')
  await feed.send(CALIBRATION_EVENTS)
  const once = (): ReturnType<typeof calibrate> =>
    inScratchFolder(async (scratch) => {
      const params = { brokers, topic: feed.topic, bounded: true, output: `${scratch}/out` }
      const options = { parallelism: 2, stateDir: `${scratch}/state`, params }
      const { recordsIn, processingMs, durationMs } = await runJob(exampleJob('task-durations'), options)
      return { capacity: (1000 * recordsIn) / processingMs, startMs: durationMs - processingMs }
    })
  return (await compare(3, { once })).once
}
