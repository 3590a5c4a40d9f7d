// Avro from a topic, as whole processes: a job against kafkajs's consumer with its registry client.
import { deepStrictEqual } from 'node:assert'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { inScratchFolder } from '../../src/bench/samples.js'
import { Broker } from '../broker/broker.js'
import { built, secondsOf, STREAMRUN } from '../processes.js'
import { LocalRegistry } from '../registry/registry.js'
import { compare, printTable, type BenchOptions } from '../report.js'
import { intoEmpty } from './wiki-diffs.js'

const ORDERS = 2_000_000
const BASELINE = 'kafkajs with @kafkajs/confluent-schema-registry'

export async function avro({ runs }: BenchOptions): Promise<void> {
  const broker = await Broker.create()
  const registry = new LocalRegistry()
  try {
    await Promise.all([broker.start(), registry.start()])
    await inScratchFolder(async (scratch) => {
      const places = ['--brokers', broker.address, '--registry', registry.url]
      const job = [
        STREAMRUN,
        built('comparisons/avro-job.js'),
        ...places,
        '--state-dir',
        join(scratch, 'state'),
        '--fresh',
      ]
      const [ours, plain] = [join(scratch, 'streamrun'), join(scratch, 'plain')]
      const consumer = [built('baselines/each-avro-batch.js'), broker.address, registry.url, `${ORDERS}`]

      const filling = await secondsOf([...job, '--fill', `${ORDERS}`])
      const times = await compare(runs, {
        [BASELINE]: intoEmpty(plain, [...consumer, join(plain, 'totals')]),
        'streamrun at -p 1': intoEmpty(ours, [...job, '-p', '1', '--output', ours]),
        'streamrun at -p 2': intoEmpty(ours, [...job, '-p', '2', '--output', ours]),
      })
      deepStrictEqual(totalsIn(ours), totalsIn(plain))

      const speedOf = (seconds: number): string => (times[BASELINE].seconds / seconds).toFixed(2)
      printTable("Each customer's running total, from two million Avro orders in eight partitions", [
        ['', 'seconds', 'times as fast'],
        ...Object.entries(times).map(([name, { seconds }]) => [name, seconds.toFixed(2), speedOf(seconds)]),
        ['filling the topic once', filling.seconds.toFixed(2), ''],
      ])
    })
  } finally {
    await Promise.all([broker.remove(), registry.stop()])
  }
}

/** Returns each customer's last total, which is also the largest. */
function totalsIn(folder: string): Map<string, number> {
  const totals = new Map<string, number>()
  for (const name of readdirSync(folder).filter((name) => !name.startsWith('.'))) {
    for (const line of readFileSync(join(folder, name), 'utf8').split('\n').filter(Boolean)) {
      const { customer, cents } = JSON.parse(line) as { customer: string; cents: number }
      totals.set(customer, Math.max(totals.get(customer) ?? 0, cents))
    }
  }
  return totals
}
