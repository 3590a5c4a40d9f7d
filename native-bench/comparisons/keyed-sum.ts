// The generated keyed sum on two threads, against a bare loop and against postMessage.
import { measureThroughput } from '../../src/bench/measure.js'
import { count } from '../../src/cli/text.js'
import type { JobConfig } from '../../src/model/settings.js'
import { built, runNode } from '../processes.js'
import { compare, printTable, type BenchOptions } from '../report.js'

const WORKLOAD = { keys: 10_000, durationMs: 2000 }

export async function keyedSum({ runs }: BenchOptions): Promise<void> {
  const engine = (config: JobConfig) => () =>
    measureThroughput({ threads: 2, parallelism: 2, ...config }, WORKLOAD)
  const baseline = (name: string) => async () => {
    const args = [built(`baselines/${name}.js`), String(WORKLOAD.keys), String(WORKLOAD.durationMs)]
    return { recordsPerSecond: Number(await runNode(args)) }
  }
  const rates = await compare(runs, {
    '-p 2': engine({}),
    '-p 8': engine({ parallelism: 8 }),
    '-p 2 --buffer-timeout off': engine({ bufferTimeout: 'off' }),
    '-p 2 --serializer msgpack': engine({ serializer: 'msgpack' }),
    'bare loop, one thread': baseline('bare-loop'),
    'batched postMessage': baseline('post-message'),
  })
  const rows = Object.entries(rates).map(([name, { recordsPerSecond }]) => [
    name,
    count(recordsPerSecond),
    (recordsPerSecond / rates['-p 2'].recordsPerSecond).toFixed(2),
  ])
  printTable('Keyed sum, 10,000 string keys, two threads', [['', 'records/s', 'ratio'], ...rows])
}
