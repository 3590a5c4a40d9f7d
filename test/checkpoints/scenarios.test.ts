// Cases that other engines have got wrong.
import {
  appendFileSync,
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { describe, expect, it } from 'vitest'
import { ascending, engineOf, project, range, STORE } from '../support/checkpoints.js'
import { until } from '../support/cli.js'
import { fromJsonl } from '../support/files.js'

const SLEEP = `import { setTimeout as sleep } from 'node:timers/promises';`
const FAST = ['--checkpoint-interval', '20ms']

/** A line `a` counts a, and a line `-a` deletes its count. */
const COUNTS = `.uid('words').keyBy((word) => word.replace('-', '')).state({ count: valueState({ initial: 0 }) })
  .process({ onRecord(word, { key, state, emit }) {
    if (word !== key) return state.count.clear()
    state.count.set(state.count.get() + 1)
    emit([key, state.count.get()])
  } }).uid('counts').write(fileSink('out', jsonl())).uid('out')`

/** A replayable source that follows a file for ever. */
const FOLLOW = `{ name: 'follow', splits: () => [{ id: 'words' }], open: (_, next = 0) => ({
  async read(output) {
    const words = hookFs.readFileSync('words', 'utf8').split('\\n').slice(next, -1)
    for (const word of words) { output.emit(word); next++ }
    await sleep(5)
    return 'more'
  },
  position: () => next,
}) }`

const numbers = (options) =>
  `flow.read(generate((i) => i, ${options})).uid('numbers').keyBy((n) => n % 10).reduce((_, n) => n).uid('last')`
const TO_FILES = `.write(fileSink('out', jsonl())).uid('out')`

describe('checkpoints complete', () => {
  it.each(['exactly-once', 'at-least-once'])('behind a fast source and a slow sink, %s', async (mode) => {
    const job = project(
      `${numbers('{}')}.rebalance().write({ name: 'slow', open: () => ({ write: () => sleep(10) }) })`,
      { top: SLEEP },
    )
    await job.runUntil(
      () => job.stored() >= 4,
      ['-p', '4', '--checkpoint-mode', mode, '--report', 'report.json', ...FAST],
    )
    // The rings alone would hold a million.
    expect(job.report().recordsIn).toBeLessThan(3000)
  })

  it('after some sources have ended, and commit their rows', async () => {
    const job = project(`flow.read(fromArray([-1, -2])).write(fileSink('ended', jsonl()))
      flow.read(fromArray([-3])).union(flow.read(generate((i) => i, { rate: 100 }))).keyBy((n) => n).reduce((n) => n)${TO_FILES}`)
    await job.runUntil(() => job.rows('ended').length === 2 && job.rows().length > 10, ['-p', '3', ...FAST])
    const before = job.stored()
    await job.runUntil(() => job.stored() > before + 3, ['-p', '2', ...FAST])
    expect([job.rows('ended'), job.rows().filter((n) => n < 0)]).toEqual([[-1, -2], [-3]])
  })

  it('at the end of the input, whatever the interval', async () => {
    const job = project(numbers('{ count: 10 }') + TO_FILES)
    await job.ok(['job.ts', '--checkpoint-interval', '1d', '--report', 'report.json'])
    expect(ascending(job.rows())).toEqual(range(10))
    expect(job.report().checkpoints).toEqual([
      {
        id: 1,
        atMs: expect.any(Number),
        bytes: expect.any(Number),
        durationMs: expect.any(Number),
        intervalMs: 86_400_000,
      },
    ])
  })

  it('with more state than one message or transaction takes, and a crash between two of those', async () => {
    const job =
      project(`flow.read(generate((i) => i, { count: 400 })).keyBy((n) => n % 200).state({ s: valueState({ initial: '' }) })
      .process({ onRecord(n, { state }) { state.s.set(state.s.get() + String(n).padEnd(200_000)) } })`)
    const { stderr } = await job.ok(['job.ts', '-p', '1', '--checkpoint-interval', '1h'], {
      env: { CRASH_AT: 'segments written', CRASH_TIME: '2' },
    })
    expect(stderr).toContain('Attempt 2 begins again')
    const stored = (await job.state('test')).map(({ value }) => value.trim().split(/ +/).map(Number))
    expect(stored.sort(([a], [b]) => a - b)).toEqual(range(200).map((n) => [n, n + 200]))
  })

  it('without leaving empty files', async () => {
    const job = project(`flow.read(${FOLLOW})${COUNTS}`, { top: SLEEP, files: { words: 'a\n' } })
    await job.runUntil(() => job.stored() > 10, ['-p', '8', ...FAST])
    expect(readdirSync(job.path('out')).map((name) => statSync(job.path(`out/${name}`)).size)).toEqual([8])
  })
})

describe('after a crash', () => {
  it('a checkpoint that half the subtasks had handed in never existed', async () => {
    const job = project(numbers('{ count: 100 }') + TO_FILES)
    const flags = ['-p', '4', '--threads', '1', '--restart', 'none']
    const crashed = await job.run(flags, { env: { CRASH_AT: 'snapshot handed in', CRASH_TIME: '6' } })
    expect([crashed.code, job.rows(), existsSync(job.path(STORE))]).toEqual([1, [], false])
    await job.ok(['job.ts'])
    expect(ascending(job.rows())).toEqual(range(100))
    expect(readdirSync(job.path('out')).filter((name) => name.startsWith('.'))).toEqual([])
  })

  it('a count of 5 at the checkpoint, and 3 more, is 8', async () => {
    const job = project(`flow.read(${FOLLOW})${COUNTS}`, { top: SLEEP, files: { words: 'a\n'.repeat(5) } })
    const { child, sees, done } = job.start(['--checkpoint-interval', '1h', '--report', 'report.json'])
    await sees('stderr', / 5 in, 5 out/)
    await job.ok(['savepoint', 'test'])
    appendFileSync(job.path('words'), 'a\n'.repeat(3))
    await sees('stderr', / 8 in, 8 out/)
    expect(job.rows()).toHaveLength(5)
    process.kill(engineOf(child), 'SIGKILL')
    await sees('stderr', /Attempt 2 resumes from checkpoint 1[^]* 8 in, 8 out/)
    child.kill('SIGTERM')
    expect((await done).code).toBe(0)
    expect(job.rows()).toEqual(range(8, 1).map((count) => ['a', count]))
    expect(job.report()).toMatchObject({ status: 'stopped', attempts: 2, recordsIn: 8, recordsOut: 8 })
  })

  it('at-least-once loses nothing', async () => {
    const job = project(numbers('{ count: 6000, rate: 6000 }') + TO_FILES)
    const env = { CRASH_AT: 'checkpoint stored', CRASH_TIME: '5' }
    const { stderr } = await job.ok(['job.ts', '-p', '4', '--checkpoint-mode', 'at-least-once', ...FAST], {
      env,
    })
    expect([stderr, ascending([...new Set(job.rows())])]).toEqual([
      expect.stringContaining('Attempt 2 resumes'),
      range(6000),
    ])
  })

  it('printSink has lost nothing that was waiting for its reader', async () => {
    const job = project(
      `${numbers('{ count: 3000, rate: 1500 }')}.map((n) => [n, 'x'.repeat(400)]).write(printSink())`,
    )
    const { child, done } = job.start(['-p', '2', '--checkpoint-interval', '1ms'])
    child.stdout.pause()
    await until(async () => {
      const before = job.stored()
      await sleep(500)
      return before > 0 && job.stored() === before
    })
    process.kill(engineOf(child), 'SIGKILL')
    child.stdout.resume()
    const printed = (await done).stdout.match(/(?<=\[)\d+(?=,"x{400}"\]\n)/g).map(Number)
    expect(ascending([...new Set(printed)])).toEqual(range(3000))
  })

  it('a checkpoint that is restored twice has its output once', async () => {
    const job = project(numbers('{ count: 100 }') + TO_FILES)
    for (const CRASH_AT of ['checkpoint stored', 'sink recovered']) {
      expect((await job.run(['-p', '3', '--restart', 'none'], { env: { CRASH_AT } })).code).toBe(1)
      expect(job.rows()).toHaveLength(CRASH_AT === 'sink recovered' ? 100 : 0)
      rmSync(job.path('crashed'))
    }
    await job.ok(['job.ts'])
    expect(ascending(job.rows())).toEqual(range(100))
  })

  it('a new checkpoint is committed although the sink has committed one with a higher id', async () => {
    const job = project(numbers('{ count: 3000, rate: 3000 }') + TO_FILES)
    await job.runUntil(() => job.stored() >= 5, FAST)
    const [old] = JSON.parse((await job.ok(['checkpoints', 'test', '--json'])).stdout)
    const read = (await job.state(`test@${old.id}`, '--uid', 'numbers')).map(({ position }) => position)
    const before = job.rows().length

    const flags = ['--from', `.streamrun/test@${old.id}`, '--restart', 'none', ...FAST]
    expect((await job.run(flags, { env: { CRASH_AT: 'checkpoint stored' } })).code).toBe(1)
    expect((await job.ok(['job.ts', ...flags])).stderr).toContain(
      `Resuming the unfinished run from checkpoint ${old.id + 1}`,
    )
    expect(ascending(job.rows().slice(before))).toEqual(range(3000).filter((n) => n >= read[n % read.length]))
  })

  it('output that waits for its commit follows a project that was moved', async () => {
    const job = project(numbers('{ count: 100 }') + TO_FILES)
    await job.run(['--restart', 'none'], { env: { CRASH_AT: 'checkpoint stored' } })
    const moved = project('')
    cpSync(job.cwd, moved.cwd, { recursive: true })
    await moved.ok(['job.ts'])
    expect([job.rows(), ascending(moved.rows())]).toEqual([[], range(100)])
  })

  it('a pending commit does not go to a sink that has since been added in its place', async () => {
    const sink = (name) => `rows.write({ name: '${name}', open: () => ({
      write() {}, prepare: () => 'rows', commit: (rows) => console.log('${name} takes', rows) }) })`
    const jobWith = (...sinks) => `const rows = ${numbers('{ count: 1 }')}; ${sinks.join(';')}`
    const job = project(jobWith(sink('orders')))
    await job.run(['--restart', 'none'], { env: { CRASH_AT: 'checkpoint stored' } })
    job.edit(jobWith(sink('audit'), sink('orders')))
    expect(await job.run()).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining('No step of the job takes uncommitted output of "sink-1" (orders)'),
    })
    job.edit(jobWith(sink('audit'), `${sink('orders')}.uid('sink-1')`))
    expect((await job.ok(['job.ts'])).stdout).toBe('orders takes rows\n')
  })

  it('the count of slow values survives', async () => {
    const job = project(
      `${numbers('{ count: 100 }')}.map((n) => new Set([n])).rebalance().write(discardSink())`,
    )
    await job.ok(['job.ts', '--no-chaining', '--report', 'report.json'])
    const { slowValues } = job.report()
    await job.ok(['job.ts', '--no-chaining', '--report', 'report.json'], {
      env: { CRASH_AT: 'checkpoint stored' },
    })
    expect(slowValues).toBeGreaterThan(0)
    expect(job.report()).toMatchObject({ attempts: 2, slowValues })
  })

  it("a user's transactional sink gets each record once, and its calls in order", async () => {
    const sink = `{ name: 'db', open({ owner }) {
      let batch = []
      const log = (...entry) => hookFs.appendFileSync('log', JSON.stringify([owner, ...entry]) + '\\n')
      return {
        write: (n) => void batch.push(BigInt(n)),
        prepare: async () => ({ id: crypto.randomUUID(), batch: batch.splice(0) }),
        commit: async ({ id, batch }) => { await sleep(3); log('commit', id, batch.map(Number)) },
        rollBack: () => log('rollBack'),
        close: () => log('close'),
      }
    } }`
    const job = project(`${numbers('{ count: 2000, rate: 4000 }')}.write(${sink})`, { top: SLEEP })
    await job.ok(['job.ts', '-p', '3', ...FAST], { env: { CRASH_AT: 'sink committed', CRASH_TIME: '2' } })
    const log = fromJsonl(readFileSync(job.path('log'), 'utf8'))
    const commits = log.filter(([, call]) => call === 'commit')
    const table = new Map(commits.map(([, , id, batch]) => [id, batch]))
    expect(ascending([...table.values()].flat())).toEqual(range(2000))
    expect(commits.length).toBeGreaterThan(table.size)
    expect(log.map(([, call]) => call).join(' ')).toMatch(
      /^rollBack (commit )+rollBack (commit )+close close close$/,
    )
    expect(new Set(log.map(([owner]) => owner)).size).toBe(1)
  })
})

it('counts survive two rescales, and a deleted key stays deleted', async () => {
  const job = project(`flow.read(fileSource('words', lines()))${COUNTS}`, {
    files: { words: 'a\nb\nc\na\nb\nb\n' },
  })
  const goOn = (words, parallelism) => {
    appendFileSync(job.path('words'), words)
    return job.ok(['job.ts', '-p', parallelism, '--from', 'test'])
  }
  await job.ok(['job.ts', '-p', '2'])
  await goOn('-c\n', '2')
  await goOn('', '3')
  rmSync(job.path('out'), { recursive: true })
  await goOn('a\nb\n', '1')
  expect(job.rows()).toEqual([
    ['a', 3],
    ['b', 4],
  ])
  expect((await job.state('test')).map(({ key }) => key).sort()).toEqual(['a', 'b'])
  writeFileSync(job.path('words'), 'c\n')
  expect((await job.run(['--from', 'test'])).stderr).toMatch(/Cannot resume reading words: it has shrunk/)
})
