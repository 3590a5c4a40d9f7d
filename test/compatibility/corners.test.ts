// The rarer parts of format 1, each in a store that the first release wrote.
import { appendFileSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, it } from 'vitest'
import { ascending, range } from '../support/checkpoints.js'
import { start, streamrun, until } from '../support/cli.js'
import { readParts } from '../support/files.js'
import { folderFor, isWritingFixtures, pack, unpack } from './archives.js'

const FAST = ['--checkpoint-interval', '50ms', '--restart', 'none']

describe('a run that was stopped with params, default uids and rare values', () => {
  const linesOf = (numbers) => numbers.map((n) => `{"n":${n},"padding":"${'x'.repeat(1000)}"}\n`).join('')
  const kind = (cwd, name) =>
    (existsSync(join(cwd, 'out')) ? readParts(join(cwd, 'out')) : []).flatMap(([its, value]) =>
      its === name ? [value] : [],
    )

  if (isWritingFixtures) {
    it('is written', async () => {
      const cwd = folderFor('corners-job.ts', {
        'lines/a-finished': linesOf([0]),
        'lines/b-divided': `${linesOf(range(200, 1))}bad\n${linesOf(range(400, 201))}bad\n`,
        'lines/c-unopened': linesOf([601]),
        // Only the first row tells how the others are meant.
        'table.csv': `n;price;day\n0;1,5;13/01/2020\n${range(299, 1)
          .map((n) => `${n};1,250;02/01/2020\n`)
          .join('')}`,
      })
      const stopWhen = async (condition, flags) => {
        const { child, done } = start(['job.ts', ...FAST, '--state-backend', 'lmdb', ...flags], {
          cwd,
          env: { WRITING: '1' },
        })
        await until(condition)
        child.kill('SIGINT')
        expect((await done).stderr).toContain('corners stopped')
      }
      await stopWhen(() => kind(cwd, 'line').length > 5, ['-p', '2', '--set-parallelism', 'source-4=3'])
      await stopWhen(() => existsSync(join(cwd, 'halted')), ['-p', '2'])
      pack('corners.tar.gz', cwd, ['.streamrun', 'lines', 'table.csv', 'out'])
    })
    return
  }

  function unpacked() {
    const cwd = folderFor('corners-job.ts')
    unpack('corners.tar.gz', cwd)
    rmSync(join(cwd, 'lines/a-finished'))
    return cwd
  }

  it.each(['heap', 'lmdb'])('goes on, on %s', async (backend) => {
    const cwd = unpacked()
    const { child, done } = start(['job.ts', ...FAST, '-p', '3', '--state-backend', backend], { cwd })
    const counts = { window: 1, states: 1, reduced: 1, generated: 400, line: 602, bad: 2, row: 300 }
    const hasAll = () => Object.entries(counts).every(([name, count]) => kind(cwd, name).length >= count)
    await until(() => child.exitCode !== null || hasAll())
    child.kill('SIGINT')
    const { code, stderr } = await done
    expect(code, stderr).toBe(0)

    expect(kind(cwd, 'states')).toEqual([
      { isIntact: true, expired: null, recent: range(800, 800), touched: [16, ...range(1599, 1)] },
    ])
    expect([kind(cwd, 'window'), kind(cwd, 'reduced')]).toEqual([[1600], [1_279_200]])
    expect(ascending(kind(cwd, 'generated'))).toEqual(range(400))
    expect(ascending(kind(cwd, 'line'))).toEqual(range(602))
    expect(kind(cwd, 'bad').sort()).toEqual(['line 201', 'line 602'])
    expect(kind(cwd, 'row').sort(([a], [b]) => a - b)).toEqual([
      [0, 1.5, Date.UTC(2020, 0, 13)],
      ...range(299, 1).map((n) => [n, 1.25, Date.UTC(2020, 0, 2)]),
    ])
  })

  it('knows its params', async () => {
    const { code, stderr } = await streamrun(['job.ts', '--number', '2', '--flag'], { cwd: unpacked() })
    expect([code, stderr]).toEqual([2, expect.stringContaining('with a different --number, --flag.')])
  })
})

describe('a state folder', () => {
  const run = (cwd, flags, env) =>
    streamrun(['job.ts', '-p', '1', '--restart', 'none', ...flags], { cwd, env })
  const fromEnded = (folder) => ['--state-dir', folder, '--from', 'ended']

  if (isWritingFixtures) {
    it('is written', async () => {
      const cwd = folderFor('runs-job.ts', { times: '1\n25\n' })
      expect((await run(cwd, ['--state-dir', 'ended'])).code).toBe(0)
      expect((await run(cwd, fromEnded('begun'), { CRASH_AT: 'barrier raised' })).code).toBe(1)
      expect((await run(cwd, fromEnded('continued'), { CRASH_AT: 'checkpoint stored' })).code).toBe(1)
      pack('runs.tar.gz', cwd, ['ended', 'begun', 'continued', 'times'])
    })
    return
  }

  it.each([
    ['whose run has ended begins anew', ['--state-dir', 'ended'], /^[^]*$/, '0:1\n0:2\n20:1\n40:1\n'],
    ['whose run has ended keeps its windows closed', fromEnded('new'), /from checkpoint/, '40:1\n'],
    [
      'without a checkpoint of its own knows its origin',
      ['--state-dir', 'begun'],
      /from checkpoint/,
      '40:1\n',
    ],
    ['that came from another is resumed by the same command', fromEnded('continued'), /Resuming/, '40:1\n'],
  ])('%s', async (_, flags, notice, output) => {
    const cwd = folderFor('runs-job.ts')
    unpack('runs.tar.gz', cwd)
    const origin = join(cwd, 'begun/.streamrun-origin')
    writeFileSync(origin, readFileSync(origin, 'utf8').replace(/(?<="folder":").*(?=\/ended\/)/, cwd))
    appendFileSync(join(cwd, 'times'), '3\n45\n')
    expect(await run(cwd, flags)).toMatchObject({
      code: 0,
      stdout: output,
      stderr: expect.stringMatching(notice),
    })
  })
})
