// Parquet: the files that a job leaves when it is killed again and again, and the rows a second written and read.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { parquetMetadata, parquetReadObjects } from 'hyparquet'
import { inScratchFolder } from '../../src/bench/samples.js'
import { count } from '../../src/cli/text.js'
import { built, processingMsOf, runNode, STREAMRUN } from '../processes.js'
import { compare, printTable, type BenchOptions } from '../report.js'
import { orderOf, regionOf } from './parquet-job.js'

const JOB = built('comparisons/parquet-job.js')
const SECONDS = 120
const RATE = 50_000
const KILLS = 10
const MOST_FILES = 6
const TIMED_ROWS = 5_000_000

export function rolling(): Promise<void> {
  return inScratchFolder(async (scratch) => {
    const rows = SECONDS * RATE
    const folder = join(scratch, 'out')
    const params = ['--to', 'write', '--folder', folder, '--count', `${rows}`, '--rate', `${RATE}`]
    const args = [STREAMRUN, JOB, ...params, '-p', '2', '--state-dir', join(scratch, 'state')]
    // The kills come at uneven times, so that they fall on different moments of a checkpoint.
    for (let kill = 0; kill < KILLS; kill++)
      await runAndKill(args, (1000 * SECONDS * (0.75 + 0.037 * kill)) / (KILLS + 1))
    await runNode(args)
    const { files, groups, bytes } = await check(folder, rows)
    printTable(`${SECONDS} s of orders into Parquet at -p 2, in three partitions, killed ${KILLS} times`, [
      ['rows, each exactly once', count(rows)],
      ['files', count(files)],
      ['row groups', count(groups)],
      ['MB', count(bytes / 1e6)],
    ])
    if (files > MOST_FILES) throw new Error(`There are ${files} files, which is more than ${MOST_FILES}.`)
  })
}

export async function parquet({ runs }: BenchOptions): Promise<void> {
  const at = (parallelism: number) => (): Promise<{ write: number; read: number }> =>
    inScratchFolder(async (folder) => {
      const rate = async (to: string): Promise<number> =>
        (1000 * TIMED_ROWS) /
        (await processingMsOf(JOB, { parallelism, params: { to, folder, count: TIMED_ROWS } })).ms
      return { write: await rate('write'), read: await rate('read') }
    })
  const results = await compare(runs, { '-p 1': at(1), '-p 2': at(2) })
  printTable(`${count(TIMED_ROWS)} orders of six fields in Parquet, with snappy`, [
    ['', 'written/s', 'read/s'],
    ...Object.entries(results).map(([name, { write, read }]) => [name, count(write), count(read)]),
  ])
}

/** The job gets a process group of its own, so that the command and its engine die at once. */
async function runAndKill(args: string[], afterMs: number): Promise<void> {
  const child = spawn(process.execPath, args, { detached: true, stdio: 'ignore' })
  const exit = once(child, 'exit')
  await sleep(afterMs)
  if (child.exitCode !== null)
    throw new Error(`The job ended with code ${child.exitCode} before it was killed.`)
  process.kill(-child.pid!, 'SIGKILL')
  await exit
}

/** Reads the files with hyparquet's own reader, and throws unless each order is there once, unchanged and in its place. */
async function check(
  folder: string,
  rows: number,
): Promise<{ files: number; groups: number; bytes: number }> {
  const seen = new Uint8Array(rows)
  const totals = { files: 0, groups: 0, bytes: 0 }
  for (const partition of readdirSync(folder)) {
    for (const name of readdirSync(join(folder, partition))) {
      const file = new Uint8Array(readFileSync(join(folder, partition, name))).buffer
      const metadata = parquetMetadata(file)
      let rowEnd = 0
      for (const { num_rows } of metadata.row_groups) {
        const rowStart = rowEnd
        rowEnd += Number(num_rows)
        for (const row of await parquetReadObjects({ file, metadata, rowStart, rowEnd })) {
          const id = row.id as number
          const found: Record<string, unknown> = {
            ...row,
            at: Number(row.at),
            coupon: row.coupon ?? undefined,
          }
          const isRight = Object.entries(orderOf(id)).every(([field, value]) => found[field] === value)
          if (!isRight || partition !== `region=${regionOf(id)}` || seen[id]!++ !== 0)
            throw new Error(`Order ${id} in ${partition}/${name} is wrong or repeated.`)
        }
      }
      totals.files++
      totals.groups += metadata.row_groups.length
      totals.bytes += file.byteLength
    }
  }
  if (seen.includes(0)) throw new Error(`Order ${seen.indexOf(0)} is missing.`)
  return totals
}
