// streamrun bench throughput|latency
import type { Command } from 'commander'
import { measureLatency, measureThroughput, type Workload } from '../bench/measure.js'
import { combinations, medianOfEach, SWEPT, type Combination } from '../bench/sweep.js'
import { SETTINGS } from '../model/settings-table.js'
import { kebabCase, numberWhere, positiveDuration, positiveNumber, readValue } from '../model/value-types.js'
import type { ValueType } from '../model/value-types.js'
import { newCommand } from './job-command.js'
import { count, table } from './text.js'

type Flags = Record<string, string | undefined>

interface Benchmark<F extends string> {
  measure: (combination: Combination, workload: Workload) => Promise<Record<F, number>>
  columns: Record<F, [heading: string, format: (value: number) => string]>
}

const wholeNumber = numberWhere('a whole number above 0', (value) => Number.isInteger(value) && value > 0)
const milliseconds = (ms: number): string => ms.toFixed(2)

export async function benchCommand(args: string[]): Promise<void> {
  const bench = newCommand('streamrun bench').description(
    'Runs a keyed sum under every combination of the listed settings',
  )
  withSweepFlags(bench.command('throughput').description('records a second, flat out')).action(
    (flags: Flags) =>
      sweep(flags, { measure: measureThroughput, columns: { recordsPerSecond: ['records/s', count] } }),
  )
  withSweepFlags(bench.command('latency').description("from a record's scheduled time to the sink"))
    .option('--rate <n>', 'records a second', '100000')
    .action((flags: Flags) => {
      const rate = readValue(positiveNumber, flags.rate, '--rate')
      return sweep(flags, {
        measure: (combination, workload) => measureLatency(combination, workload, rate),
        columns: {
          recordsPerSecond: ['records/s', count],
          p50Ms: ['p50 ms', milliseconds],
          p99Ms: ['p99 ms', milliseconds],
          p999Ms: ['p99.9 ms', milliseconds],
        },
      })
    })
  await bench.parseAsync(args, { from: 'user' })
}

function withSweepFlags(command: Command): Command {
  for (const name of SWEPT) command.option(SETTINGS[name].flag.replace(/<.*>/, '<list>'), SETTINGS[name].help)
  return command
    .option('--duration <duration>', 'how long each run is measured, after its warm-up', '2s')
    .option('--runs <n>', 'runs of each combination, of which the median is shown', '1')
    .option('--keys <n>', 'different string keys', '10000')
    .option('--json', 'print JSON instead of a table')
}

async function sweep<F extends string>(flags: Flags, { measure, columns }: Benchmark<F>): Promise<void> {
  const read = <V>(name: string, type: ValueType<V>, given = flags[name]): V =>
    readValue(type, given, `--${kebabCase(name)}`)
  const all = combinations((name) =>
    flags[name]?.split(',').map((item) => read<unknown>(name, SETTINGS[name].type, item)),
  )
  const workload = { durationMs: read('duration', positiveDuration), keys: read('keys', wholeNumber) }
  const runs = read('runs', wholeNumber)

  let started = 0
  const figures = await medianOfEach(all, runs, (combination) => {
    process.stderr.write(`Run ${++started} of ${runs * all.length}: ${describe(combination)}\n`)
    return measure(combination, workload)
  })
  if (flags.json) {
    const results = all.map((combination, i) => ({ ...combination, ...figures[i] }))
    return void process.stdout.write(`${JSON.stringify(results, null, 2)}\n`)
  }
  const names = Object.keys(columns) as F[]
  const headings = [...SWEPT.map(kebabCase), ...names.map((name) => columns[name][0])]
  const rows = all.map((combination, i) => [
    ...SWEPT.map((name) => String(combination[name])),
    ...names.map((name) => columns[name][1](figures[i]![name])),
  ])
  process.stdout.write(table([headings, ...rows], SWEPT.length))
}

function describe(combination: Combination): string {
  return SWEPT.map((name) => `--${kebabCase(name)} ${combination[name]}`).join(' ')
}
