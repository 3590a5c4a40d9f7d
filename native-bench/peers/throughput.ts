// Records a second on each workload, with every engine at its best parallelism.
import { linkSync, mkdirSync, readdirSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { join } from 'node:path'
import { inScratchFolder } from '../../src/bench/samples.js'
import { median } from '../../src/bench/sweep.js'
import { count } from '../../src/cli/text.js'
import { EDITS } from '../edits.js'
import { ofAllRows, ofDigests, ofLastTotals } from './checksums.js'
import type { Engines } from './engines.js'
import { linesOf, steadyRateOf, type Command, type Flags } from './process.js'

export const CORES = availableParallelism()

/** Records for two cores, enough to keep Flink busy for about half a minute. Bytewax gets fewer. */
export const WORKLOADS: Record<string, { records: number; bytewaxRecords?: number; combines?: boolean }> = {
  'keyed-sum': { records: 120e6, bytewaxRecords: 12e6 },
  'wiki-diffs': { records: 24e6, bytewaxRecords: 4e6 },
  'cart-analytics': { records: 30e6 },
  q1: { records: 600e6 },
  q3: { records: 300e6 },
  q5: { records: 100e6, combines: true },
  q7: { records: 150e6, combines: true },
  q8: { records: 300e6 },
  q11: { records: 100e6, combines: true },
}

export interface Trials {
  engines: Engines
  /** A folder of edits. */
  edits: string
  runs: number
  /** Of each workload's records. */
  share: number
}

export interface WorkloadResult {
  name: string
  records: number
  outputsMatch: boolean
  checksum: string
  recordsPerSecond: { streamrun: number; flink: number; bytewax: number | null; flinkCombined?: number }
  parallelism: Record<string, number>
  /** Every run at that parallelism. */
  runs: Record<string, number[]>
}

interface Run {
  rate: number
  checksum: string
}

export async function compareOn(name: string, trials: Trials): Promise<WorkloadResult> {
  const { engines, runs, share } = trials
  const { records: full, bytewaxRecords, combines } = WORKLOADS[name]!
  const sized = (records: number): number => EDITS * Math.ceil((share * records) / EDITS)
  const [records, fewer] = [sized(full), sized(bytewaxRecords ?? 0)]
  const choices = [...new Set(runs > 1 ? [CORES, 1, 2 * CORES] : [CORES, 1])]
  const sides = [
    new Side('streamrun', [...engines.streamrun, name], records, [CORES]),
    new Side('flink', [...engines.flink(), name], records, choices),
    ...(combines
      ? [
          new Side(
            'flinkCombined',
            [...engines.flink(), `${name}-combined`],
            records,
            choices.slice(0, runs > 1 ? 2 : 1),
          ),
        ]
      : []),
    ...(fewer > 0 ? [new Side('bytewax', [...engines.bytewax, name], fewer, choices.slice(0, 2))] : []),
  ]
  for (let round = 0; round < runs; round++) for (const side of sides) await side.run(name, trials.edits)

  const expected = new Map([[records, sides[0]!.checksums[0]!]])
  if (fewer > 0)
    expected.set(fewer, (await runOnce(name, sides[0]!.command, fewer, {}, trials.edits)).checksum)
  const bySide = <V>(valueOf: (side: Side) => V): Record<string, V> =>
    Object.fromEntries(sides.map((side) => [side.name, valueOf(side)]))
  return {
    name,
    records,
    outputsMatch: sides.every((side) =>
      side.checksums.every(
        (checksum) => checksum === expected.get(side.records) && !checksum.startsWith('0 '),
      ),
    ),
    checksum: expected.get(records)!,
    recordsPerSecond: {
      bytewax: null,
      ...bySide(({ rates }) => Math.round(median(rates))),
    } as WorkloadResult['recordsPerSecond'],
    parallelism: bySide(({ choices }) => choices[0]!),
    runs: bySide(({ rates }) => rates),
  }
}

/** One engine on one workload. Its first round tries each parallelism, and later ones keep the best. */
class Side {
  readonly rates: number[] = []
  readonly checksums: string[] = []

  constructor(
    readonly name: string,
    readonly command: Command,
    readonly records: number,
    public choices: number[],
  ) {}

  async run(workload: string, edits: string): Promise<void> {
    let best = { rate: 0, parallelism: 0 }
    for (const parallelism of this.choices) {
      const { rate, checksum } = await runOnce(workload, this.command, this.records, { parallelism }, edits)
      console.warn(`${workload}, ${this.name} at ${parallelism}: ${count(rate)} records/s; ${checksum}`)
      this.checksums.push(checksum)
      if (rate > best.rate) best = { rate, parallelism }
    }
    this.rates.push(best.rate)
    this.choices = [best.parallelism]
  }
}

export function runOnce(
  workload: string,
  command: Command,
  records: number,
  flags: Flags,
  edits: string,
): Promise<Run> {
  return inScratchFolder(async (scratch) => {
    const [input, output] = [join(scratch, 'in'), join(scratch, 'out')]
    const readsFiles = workload === 'wiki-diffs'
    const writesFiles = readsFiles || workload === 'cart-analytics'
    if (readsFiles) linkEdits(edits, input, records / EDITS)
    const lines = await linesOf(command, {
      ...(readsFiles ? { input } : { count: records }),
      ...(writesFiles && { output }),
      ...flags,
    })
    const checksum = writesFiles ? await (readsFiles ? ofLastTotals : ofAllRows)(output) : ofDigests(lines)
    return { rate: steadyRateOf(lines), checksum }
  })
}

function linkEdits(edits: string, folder: string, copies: number): void {
  mkdirSync(folder)
  for (let copy = 0; copy < copies; copy++) {
    for (const name of readdirSync(edits)) linkSync(join(edits, name), join(folder, `${copy}-${name}`))
  }
}
