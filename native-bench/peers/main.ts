// npm run bench:peers -- [NAME...] [--quick] [--json FILE] [--chart FILE] [--edits FILE]
import { writeFileSync } from 'node:fs'
import { cpus, totalmem } from 'node:os'
import { Argument, Command } from 'commander'
import { count } from '../../src/cli/text.js'
import { describeEdits, withEditFiles } from '../edits.js'
import { printTable } from '../report.js'
import { chartOf } from './chart.js'
import { setUpEngines } from './engines.js'
import { acrossTimeouts, firstResult, millionKeys, peakMemory } from './side-by-side.js'
import { compareOn, CORES, WORKLOADS, type Trials, type WorkloadResult } from './throughput.js'

const PARTS = [...Object.keys(WORKLOADS), 'latency', 'first-result', 'memory', 'million-keys']

const command = new Command('npm run bench:peers --')
  .addArgument(new Argument('[names...]', 'what to compare (default: all)').choices(PARTS))
  .option('--quick', 'one run of each, on fewer records')
  .option('--json <file>', 'write all figures there')
  .option('--chart <file>', 'write the chart of throughput against latency there, as SVG')
  .option('--edits <file>', 'JSON Lines of real edits, plain or gzipped (default: invented ones)')
  .parse()
const {
  quick,
  json,
  chart,
  edits: sample,
} = command.opts<{ quick?: true; json?: string; chart?: string; edits?: string }>()
const wants = (part: string): true | undefined =>
  command.args.length === 0 || command.args.includes(part) || undefined

// Now, so that a bad path does not waste the run.
for (const file of [json, chart]) if (file) writeFileSync(file, '')

await withEditFiles(sample, async (edits, scratch) => {
  const engines = await setUpEngines(scratch)
  const trials: Trials = { engines, edits, runs: quick ? 1 : 3, share: quick ? 0.5 : 1 }
  const workloads: WorkloadResult[] = []
  for (const name of Object.keys(WORKLOADS).filter(wants)) workloads.push(await compareOn(name, trials))
  const ratios = workloads.map(({ recordsPerSecond: { streamrun, flink } }) => streamrun / flink)
  const results = {
    versions: engines.versions,
    hardware: { cpu: cpus()[0]?.model, cores: CORES, memoryBytes: totalmem() },
    edits: describeEdits(sample),
    workloads,
    geometricMeanOverFlink: ratios.reduce((product, ratio) => product * ratio, 1) ** (1 / ratios.length),
    bufferTimeouts: wants('latency') && (await acrossTimeouts(trials)),
    firstResult: wants('first-result') && (await firstResult(trials)),
    peakMemory: wants('memory') && (await peakMemory(trials)),
    millionKeys: wants('million-keys') && (await millionKeys(trials)),
  }
  if (json) writeFileSync(json, `${JSON.stringify(results, null, 2)}\n`)
  if (chart && results.bufferTimeouts) writeFileSync(chart, chartOf(results.bufferTimeouts))
  if (workloads.some(({ outputsMatch }) => !outputsMatch)) process.exitCode = 1

  if (workloads.length > 0) printWorkloads(workloads, results.geometricMeanOverFlink)
  if (results.bufferTimeouts) {
    printTable('The keyed sum: flat out, and its latency in ms at 100,000 records/s', [
      ['buffer timeout', 'records/s', 'p50', 'p99', 'p99.9'],
      ...results.bufferTimeouts.map(({ engine, bufferTimeout, recordsPerSecond, p50Ms, p99Ms, p999Ms }) => [
        `${engine}, ${bufferTimeout}`,
        count(recordsPerSecond),
        ...[p50Ms, p99Ms, p999Ms].map((ms) => ms.toFixed(2)),
      ]),
    ])
  }
  const others = (['firstResult', 'peakMemory', 'millionKeys'] as const).flatMap((part) => {
    const { streamrun = {}, flink } = (results[part] ?? {}) as Record<string, Record<string, number>>
    return Object.entries(streamrun).map(([name, own]) => [
      `${part}: ${name}`,
      ...[own, flink![name]!].map((value) => (value < 10 ? value.toFixed(2) : count(value))),
      (own / flink![name]!).toFixed(2),
    ])
  })
  if (others.length > 0)
    printTable('Start, memory and checkpoints', [['', 'streamrun', 'Flink', 'ratio'], ...others])
})

function printWorkloads(workloads: WorkloadResult[], mean: number): void {
  printTable(`Records a second. The geometric mean over Flink's is ${mean.toFixed(2)}`, [
    [
      '',
      'streamrun',
      'Flink',
      'ratio',
      'its windows',
      'ratio',
      'its shortcut',
      'ratio',
      'Bytewax',
      'ratio',
      'outputs',
    ],
    ...workloads.map(
      ({
        name,
        outputsMatch,
        recordsPerSecond: { streamrun, flink, flinkWindows, flinkShortcut, bytewax },
      }) => [
        name,
        count(streamrun),
        ...[flink, flinkWindows, flinkShortcut, bytewax].flatMap((rate) =>
          rate ? [count(rate), (streamrun / rate).toFixed(2)] : ['', ''],
        ),
        outputsMatch ? 'match' : 'DIFFER',
      ],
    ),
  ])
}
