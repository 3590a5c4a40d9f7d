// The Kafka jobs as whole processes, against a broker on the same machine.
import { join } from 'node:path'
import { Broker } from '../broker/broker.js'
import { describeEdits, EDITS, withEditFiles } from '../edits.js'
import { built, exampleJob, idleShareOf, secondsOf, STREAMRUN, WIKI_DIFFS } from '../processes.js'
import { compare, printTable, type BenchOptions } from '../report.js'
import { checkSameTotals, intoEmpty } from './wiki-diffs.js'

export async function kafka({ edits, runs }: BenchOptions): Promise<void> {
  const broker = await Broker.create()
  try {
    await broker.start()
    await withEditFiles(edits, async (input, scratch) => {
      const flags = ['-p', '8', '--brokers', broker.address, '--state-dir', join(scratch, 'state'), '--fresh']
      const [ours, plain] = [join(scratch, 'streamrun'), join(scratch, 'plain')]
      const diffs = [STREAMRUN, WIKI_DIFFS, ...flags]
      const toKafka = ['--output-topic', 'totals', '--create-topic']
      const consumer = [built('baselines/each-batch.js'), broker.address, 'wiki-edits', `${EDITS}`]

      const filling = await secondsOf([STREAMRUN, exampleJob('wiki-to-kafka'), ...flags, '--input', input])
      const times = await compare(runs, {
        'topic to files': intoEmpty(ours, [...diffs, '--bounded', '--output', ours]),
        'topic to topic, exactly once': () => secondsOf([...diffs, '--bounded', ...toKafka]),
        "topic to a file, by kafkajs's eachBatch": intoEmpty(plain, [...consumer, join(plain, 'totals')]),
      })
      checkSameTotals(ours, plain)
      await secondsOf([STREAMRUN, exampleJob('wiki-to-kafka'), ...flags, '--topic', 'few', '--count', '1000'])
      const idle = await compare(runs, { job: () => idleShareOf([...diffs, '--topic', 'few', ...toKafka]) })

      const ratioOf = (seconds: number): string => (seconds / times['topic to files'].seconds).toFixed(2)
      printTable(`wiki-diffs at -p 8, two million ${describeEdits(edits)} in eight partitions`, [
        ['', 'seconds', 'ratio'],
        ...Object.entries(times).map(([name, { seconds }]) => [name, seconds.toFixed(2), ratioOf(seconds)]),
        ['wiki-to-kafka, filling the topic once', filling.seconds.toFixed(2), ''],
        ['% of a core, idle between two topics', (100 * idle.job.share).toFixed(2), ''],
      ])
    })
  } finally {
    await broker.remove()
  }
}
