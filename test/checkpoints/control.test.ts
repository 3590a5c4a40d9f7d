import { mkdirSync, readdirSync, readFileSync, renameSync, statSync, symlinkSync } from 'node:fs'
import { connect } from 'node:net'
import { describe, expect, it } from 'vitest'
import { ascending, contentsOf, engineOf, project, range } from '../support/checkpoints.js'
import { until } from '../support/cli.js'

const FAST = ['--checkpoint-interval', '20ms']

/** Each row is a number, how many its key has seen, and the step's parallelism. */
const COUNTING = `flow.read(generate((i) => i, { count: Number(process.env.COUNT ?? Infinity), rate: 2000 })).uid('numbers').parallelism(1)
  .keyBy((n) => n % 50).state({ seen: valueState({ initial: 0 }) })
  .process({ onRecord(n, { state, emit, subtask }) { state.seen.set(state.seen.get() + 1); emit([n, state.seen.get(), subtask.parallelism]) } }).uid('counts')
  .write(fileSink('out', jsonl())).uid('out')`

function expectEachOnce(rows) {
  const counted = rows.map(([n, seen]) => [n, seen]).sort(([a], [b]) => a - b)
  expect(counted).toEqual(range(rows.length).map((n) => [n, Math.floor(n / 50) + 1]))
}

async function running(flags = FAST, body = COUNTING, more = {}) {
  const job = project(body)
  const command = job.start(flags, more)
  await command.sees('stderr', /[1-9][\d,]* in, /)
  return { job, ...command }
}

describe('savepoint', () => {
  it('writes a whole copy that can be moved, while the job goes on', async () => {
    const { job, done } = await running()
    const { stdout, stderr } = await job.ok(['savepoint', 'test'])
    expect([stdout, stderr]).toEqual([
      expect.stringContaining(job.path('.streamrun/test/savepoints/savepoint-')),
      '',
    ])
    const [{ position }] = await job.state(stdout.trim(), '--uid', 'numbers')
    await until(() => job.rows().length > position)
    await job.ok(['stop', 'test'])
    expect((await done).code).toBe(0)

    const elsewhere = project(COUNTING)
    renameSync(stdout.trim(), elsewhere.path('moved.v1'))
    const before = contentsOf(elsewhere.path('moved.v1'))
    await elsewhere.ok(['job.ts', '--from', 'moved.v1', '-p', '5', '--serializer', 'json'], {
      env: { COUNT: String(position + 200) },
    })
    expectEachOnce([...job.rows().filter(([n]) => n < position), ...elsewhere.rows()])
    expect([elsewhere.rows().length, contentsOf(elsewhere.path('moved.v1'))]).toEqual([200, before])
  })

  it('warns of steps without a uid, whose default ones do restore', async () => {
    const { job } = await running(['--savepoint-dir', 'saves'], COUNTING.replace(".uid('counts')", ''))
    const { stdout, stderr } = await job.ok(['savepoint', '.streamrun/test'])
    expect(stdout).toContain(job.path('saves/savepoint-'))
    expect(stderr).toMatch(/^warning: .*no uid.*: "keyedProcess-1" \(process\)\. /)
    await job.ok(['stop', 'test'])
    job.edit(COUNTING.replace(".uid('counts')", '').replace('.keyBy', '.map((n) => n).parallelism(1).keyBy'))
    await job.ok(['job.ts'], { env: { COUNT: String(job.rows().length + 100) } })
    expectEachOnce(job.rows())
  })

  it('refuses a folder that will not do, and neither harms nor stops the job', async () => {
    const { job, done } = await running()
    for (const [args, message] of [
      [['savepoint', 'test', '.streamrun/test/run-7'], /keeps for a run/],
      [['savepoint', 'test', 'out'], /out is taken, and a savepoint never overwrites/],
      [['stop', 'test', '--savepoint', 'job.ts'], /job\.ts is taken/],
      [['stop', 'test', '--savepoint', 'job.ts/below/it'], /Cannot write to .*a part of the path is a file/],
      [['savepoint', 'test', 'x'.repeat(250)], /Cannot write a savepoint to .*choose another folder/],
    ]) {
      expect(await job.command(args)).toMatchObject({ code: 1, stderr: expect.stringMatching(message) })
    }
    mkdirSync(job.path('empty'))
    symlinkSync('empty', job.path('link'))
    expect((await job.ok(['stop', 'test', '--savepoint', 'link'])).stdout).toBe(`${job.path('empty')}\n`)
    expect(await done).toMatchObject({ code: 0, stderr: expect.not.stringContaining('Attempt') })
    expect(await job.state('empty', '--uid', 'numbers')).toMatchObject([{ position: job.rows().length }])
  })

  it('is still taken if the engine dies in the middle of it', async () => {
    const { job, done } = await running(['--checkpoint-interval', '1h'], COUNTING, {
      env: { CRASH_AT: 'segments written', CRASH_TIME: '2' },
    })
    await job.ok(['stop', 'test', '--savepoint', 'saved'])
    expect((await done).stderr).toContain('Attempt 2 resumes')
    await job.ok(['job.ts', '--from', 'saved'], { env: { COUNT: String(job.rows().length + 100) } })
    expectEachOnce(job.rows())
  })
})

describe('rescale', () => {
  it.each(['20ms', 'off'])('goes on at each new parallelism, with the interval %s', async (interval) => {
    const { job, done, sees } = await running(['-p', '2', '--checkpoint-interval', interval])
    for (const flags of [
      ['-p', '7'],
      ['--set-parallelism', 'counts=3'],
      ['-p', '1'],
    ])
      await job.ok(['rescale', 'test', ...flags])
    await sees('stderr', /Attempt 4 resumes from checkpoint \d+, at -p 1/)
    expect(await job.command(['rescale', 'test', '--set-parallelism', 'nope=2'])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("the job's uids are numbers, counts, out"),
    })
    await job.ok(['stop', 'test'])
    expect((await done).code).toBe(0)
    expectEachOnce(job.rows())
    expect(ascending([...new Set(job.rows().map(([, , parallelism]) => parallelism))])).toEqual([2, 3, 7])
  })
})

describe('list', () => {
  it('shows a job while it runs, and while it can be resumed', async () => {
    const { job, child } = await running(['-p', '3', ...FAST])
    const listed = async () => JSON.parse((await job.ok(['list', '--json'])).stdout)
    expect(await listed()).toMatchObject([
      {
        job: 'test',
        status: 'running',
        pid: child.pid,
        enginePid: engineOf(child),
        attempt: 1,
        parallelism: 3,
      },
    ])
    await job.ok(['stop', 'test'])
    expect((await job.ok(['list'])).stdout).toMatch(
      new RegExp(`\ntest +resumable +\\.streamrun/test +${job.stored()}\n$`),
    )
    await job.ok(['job.ts'], { env: { COUNT: '0' } })
    expect(await listed()).toEqual([])
  })
})

describe('checkpoints and state', () => {
  it('list the last three checkpoints, which --no-incremental makes whole', async () => {
    const body = `flow.read(generate((i) => i, { count: 20_000 })).union(flow.read(generate((i) => i, { rate: 100 })))
      .keyBy((n) => n).reduce((n) => n).write(fileSink('out', jsonl()))`
    const job = project(body)
    await job.runUntil(() => job.stored() > 3 && job.rows().length > 20_050, FAST)
    const kept = async () => JSON.parse((await job.ok(['checkpoints', 'test', '--json'])).stdout)
    const incremental = await kept()
    expect(incremental.map(({ id }) => id)).toEqual(range(3, job.stored() - 2))
    expect(incremental[2].bytes).toBeLessThan(incremental[2].stateBytes / 10)
    await job.runUntil(() => job.stored() > incremental[2].id + 2, ['--no-incremental', ...FAST])
    for (const { bytes, stateBytes } of await kept()) expect(bytes).toBeGreaterThan(stateBytes)
    expect((await job.ok(['checkpoints', 'test'])).stdout).toMatch(
      /^id +time +bytes written.*\n(\d+ +20\d\d-.*\n){3}$/,
    )
  })

  it('show every kind of key and value, without the job', async () => {
    const job = project(
      `flow.read(fromArray([7, '7', ['a', 1], null])).keyBy((key) => key).state({ one: valueState(), list: listState(), map: mapState() })
        .process({ onRecord(key, { state }) {
          state.one.set({ money: new Money(5n), tags: new Set([key]) })
          if (key === null) { state.list.add(1); state.map.set([2], new Date(0)) }
        } }).uid('all')`,
      { top: `class Money { constructor(public cents) {} }; registerClass('Money', Money);` },
    )
    await job.ok(['job.ts'])
    const one = (key) => ({ uid: 'all', state: 'one', key, value: { money: { cents: '5' }, tags: [key] } })
    expect(await job.state('test')).toHaveLength(6)
    expect(await job.state('test', '--key', '7')).toEqual([one('7'), one(7)])
    expect(await job.state('test', '--key', '"7"')).toEqual([one('7')])
    expect(await job.state('test', '--key', '["a", 1]', '--uid', 'all')).toEqual([one(['a', 1])])
    expect((await job.state('test', '--key', 'null')).map(({ value }) => value).slice(1)).toEqual([
      [1],
      [[[2], '1970-01-01T00:00:00.000Z']],
    ])
    expect((await job.command(['state', 'test', '--uid', 'nope'])).stderr).toContain(
      'There is for: source-1, all',
    )
  })
})

describe('the control channel', () => {
  it('lies in a folder that only its owner can enter, and no param is stored as text', async () => {
    const job = project(COUNTING, { options: `params: { token: param.string('') },` })
    mkdirSync(job.path('shared/.control'), { recursive: true, mode: 0o777 })
    await job.runUntil(
      () => job.stored('shared/run-1') > 0,
      ['--state-dir', 'shared', '--token', 'hunter2', ...FAST],
    )
    for (const folder of ['.control', 'run-1'])
      expect(statSync(job.path(`shared/${folder}`)).mode & 0o777).toBe(0o700)
    for (const file of Object.keys(contentsOf(job.path('shared'))))
      expect(readFileSync(job.path(`shared/${file}`), 'latin1')).not.toContain('hunter2')
  })

  it('outlives nonsense, and a client that says nothing', async () => {
    const { job, done } = await running()
    const folder = job.path('.streamrun/test/.control')
    const socket = `${folder}/${readdirSync(folder).find((name) => name.startsWith('supervisor'))}`
    for (const text of ['{', 'null', '{"type":"dance"}'])
      expect(String(await connect(socket).end(text).toArray())).toContain('failure')
    const silent = connect(socket).on('error', () => {})
    await job.ok(['stop', 'test'])
    expect((await done).code).toBe(0)
    silent.destroy()
  })

  it('says so when there is no such job, or it is not running', async () => {
    const job = project(COUNTING)
    for (const args of [
      ['stop'],
      ['savepoint'],
      ['rescale', '-p', '2'],
      ['state'],
      ['checkpoints'],
      ['job.ts', '--from'],
    ]) {
      expect(await job.command([...args, 'nope'])).toMatchObject({
        code: 2,
        stderr: expect.stringMatching(/nope is no .*streamrun list/),
      })
    }
    await job.ok(['job.ts'], { env: { COUNT: '1' } })
    expect(await job.command(['stop', 'test'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('No job is running'),
    })
  })
})
