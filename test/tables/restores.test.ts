// Tables through kills, rescaling and edits of the job, in real runs.
import { existsSync, writeFileSync } from 'node:fs'
import { describe, expect, it } from 'vitest'
import { engineOf, project, range } from '../support/checkpoints.js'
import { until } from '../support/cli.js'
import { toJsonl } from '../support/files.js'
import { sorted } from '../support/naive-time.js'

const OFTEN = ['--checkpoint-interval', '20ms']
const top = `import * as fs from 'node:fs'; import { setTimeout as sleep } from 'node:timers/promises';
  const key = (record) => record.key;
  const value = (record) => record.row;
  const timestamp = (record) => record.time;
  const watched = (path) => fileSource(path, jsonl(), { watch: true });
  const out = fileSink('out', jsonl());
  /* Gives make(0) to make(count - 1), but goes only as far as the variable of that name says. */
  const upTo = (name, count, make) => ({
    splits: () => [{ id: name }],
    open: (_, next = 0) => ({
      position: () => next,
      get hasCaughtUp() { return true },
      async read(output) {
        await sleep(2);
        const end = Math.min(count, next + 20, Number(process.env[name] ?? count));
        while (next < end) output.emit(make(next++));
        return next < count ? 'more' : 'end';
      },
    }),
  });`

async function killWhen(job, condition, flags, env = {}) {
  const { child, done, output } = job.start([...OFTEN, ...flags], { env })
  await until(() => child.exitCode !== null || condition())
  expect(child.exitCode, output.stderr).toBe(null)
  for (const pid of [engineOf(child), child.pid].filter(Boolean)) process.kill(pid, 'SIGKILL')
  await done
}

describe('a broadcast table', () => {
  const RULES = 2000
  const rules = toJsonl([...range(RULES).map((key) => ({ key, row: key + 1 })), { key: 7, row: null }])
  const ALERTS = `const rules = flow.table(watched('rules'), { key, value, broadcast: true }).uid('rules')
    flow.read(upTo('EVENTS', 900, (n) => n)).uid('events').keyBy((n) => n).reading(rules).process({
      onRecord: (n, { emit, rows }) => emit([n, rows(rules).get(n) ?? 'none', rows(rules).size]),
    }).uid('check').write(out).uid('out')`

  it('keeps its rules through kills and rescaling, and is stored once', async () => {
    const job = project(ALERTS, { top, files: { rules } })
    const reach = (count, ...flags) =>
      killWhen(job, () => job.rows().length >= count, flags, { EVENTS: String(count) })
    await reach(200, '-p', '4', '--threads', '2')
    expect(await job.state('test', '--uid', 'rules')).toHaveLength(RULES - 1)
    await reach(400, '-p', '1')
    const running = job.start([...OFTEN, '-p', '2', '--threads', '2'], { env: { EVENTS: '800' } })
    await until(() => job.rows().length >= 800)
    const { stdout, stderr } = await job.ok(['rescale', 'test', '-p', '5'])
    expect(stdout + stderr).not.toContain('rules')
    await job.ok(['stop', 'test'])
    expect((await running.done).code).toBe(0)
    expect(sorted(job.rows())).toEqual(
      sorted(range(800).map((n) => [n, n === 7 ? 'none' : n + 1, RULES - 1])),
    )
    expect(await job.state('test', '--uid', 'rules')).toHaveLength(RULES - 1)
  })

  it('takes as many bytes in a checkpoint on two threads as on one', async () => {
    const body = `const rules = generate((key) => ({ key, row: 'x'.repeat(50) }), { count: ${RULES} })
      flow.read(upTo('EVENTS', 2, (n) => n)).lookup(flow.table(rules, { key, value, broadcast: true }), (n) => n)
        .map(() => fs.writeFileSync('loaded', '') ?? 0).write(out)`
    const bytesWith = async (...flags) => {
      const job = project(body, { top })
      await job.runUntil(
        () => existsSync(job.path('loaded')),
        [...flags, '--checkpoint-interval', '1h', '--report', 'report.json'],
        { env: { EVENTS: '1' } },
      )
      expect(job.report().checkpoints).toHaveLength(1)
      return job.report().checkpoints[0].bytes
    }
    const [one, two] = await Promise.all([bytesWith('-p', '1'), bytesWith('-p', '4', '--threads', '2')])
    expect(one).toBeGreaterThan(50 * RULES)
    expect(two / one).toBeCloseTo(1, 1)
  })
})

describe('a versioned table', () => {
  const COUNT = 600
  /** Three orders share each key and timestamp. A version holds for 10 ms. */
  const RATES = `const rates = flow.table(upTo('RATES', ${COUNT / 2}, (n) => ({ key: n % 5, time: 2 * n - (2 * n) % 10, row: n })),
      { key, value, versions: { timestamp } }).uid('rates')
    flow.read(upTo('ORDERS', ${COUNT}, (n) => ({ n, key: Math.floor(n / 3) % 5, time: n - n % 3 })), { timestamp }).uid('orders')
      .lookup(rates, key).uid('find').map(({ left, right }) => [left.n, right ?? 'none']).write(out).uid('out')`
  const expected = range(COUNT).map((n) => [n, 5 * Math.floor((n - (n % 3)) / 10) + (Math.floor(n / 3) % 5)])

  it.each([
    ['exactly-once', []],
    ['exactly-once', ['--state-backend', 'lmdb', '--state-cache', '0B']],
    ['at-least-once', []],
  ])('answers alike through kills, whichever input is ahead: %s %j', async (mode, backend) => {
    const job = project(RATES, { top })
    const flags = ['--checkpoint-mode', mode, ...backend, '--restart', 'none']
    const reach = (count, env, ...more) =>
      killWhen(job, () => job.rows().length >= count, [...flags, ...more], env)
    await reach(150, { RATES: '100', ORDERS: '400' }, '-p', '3', '--threads', '2')
    await reach(450, { RATES: '280', ORDERS: '500' }, '-p', '1')
    const { stderr } = await job.ok(['job.ts', ...OFTEN, ...flags, '-p', '2'])
    expect(stderr).not.toContain('late')
    const rows = sorted(job.rows())
    expect(mode === 'exactly-once' ? rows : [...new Set(rows)]).toEqual(sorted(expected))
    expect(await job.state('test', '--uid', 'find')).toEqual([])
  })

  it('keeps what a lookup needed at its barrier, though the table comes to that barrier later', async () => {
    // Each row is deleted right after its order. Rows without end then keep the table 200 ms behind its source.
    const KEYS = 5000
    const job = project(
      `const change = (n) => n < 2 * ${KEYS} ? { key: n >> 1, time: (n + 1) >> 1, row: n % 2 ? null : n } : { key: -1, time: 1e6, row: Date.now() + 200 }
      const slowly = ({ key, row }) => {
        if (key < 0 && Date.now() < row) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2)
        return row
      }
      const changes = { splits: () => [{ id: 'all' }], open: (_, next = 0) => ({
        position: () => next,
        get hasCaughtUp() { return next > 2 * ${KEYS} },
        read(output) {
          for (let i = 0; i < 200; i++) output.emit(change(next++))
          return sleep(5, 'more')
        },
      }) }
      const rates = flow.table(changes, { key, value: slowly, versions: { timestamp } }).uid('rates')
      flow.read(generate((n) => n, { rate: 400 }), { timestamp: (n) => n })
        .lookup(rates, (n) => n).map(({ left, right }) => [left, right ?? 'none']).write(out)`,
      { top },
    )
    const flags = ['-p', '1', '--restart', 'none']
    await killWhen(job, () => job.rows().length > 0, flags)
    const before = job.rows().length
    await job.runUntil(() => job.rows().length > before + 200, [...OFTEN, ...flags])
    const rows = job.rows()
    expect(sorted(rows)).toEqual(sorted(range(rows.length).map((n) => [n, n < KEYS ? 2 * n : 'none'])))
  })
})

describe('an edited job', () => {
  const files = {
    rates: toJsonl(
      [10, 20, 30].map((time) => ({ key: 'a', row: time, time })).concat({ key: 'b', row: 1, time: 40 }),
    ),
    orders: toJsonl([{ key: 'a', time: 25 }]),
  }
  const table = (options = '', source = "watched('rates')") =>
    `const rates = flow.table(${source}, { key, value, ${options} }).uid('rates');`
  const lookup = (path) =>
    `flow.read(watched('${path}'), { timestamp }).uid('${path}').lookup(rates, key).uid('find ${path}')
      .map(({ right }) => right ?? 'none').write(fileSink('out-${path}', jsonl())).uid('out ${path}');`
  const VERSIONS = 'versions: { timestamp }'

  /** Runs the job as `body` until the stream at `path` has given a row, and returns that. */
  async function answer(job, body, path, order, flags = []) {
    job.edit(body)
    writeFileSync(job.path(path), toJsonl([order]))
    const { stderr } = await job.runUntil(() => job.rows(`out-${path}`).length > 0, [...OFTEN, ...flags])
    return { row: job.rows(`out-${path}`)[0], stderr }
  }
  const order = { key: 'a', time: 25 }
  const dropping = ['--allow-dropped-state']

  it('loads a table that is added, and lets a later lookup or broadcast use its rows', async () => {
    const plain =
      "flow.read(watched('orders')).uid('old').map(() => 0).write(fileSink('out-orders', jsonl()));"
    const job = project(plain, { top, files })
    await answer(job, plain, 'orders', order)
    expect((await answer(job, plain + table() + lookup('x'), 'x', order)).row).toBe(30)
    const both = plain + table('broadcast: true') + lookup('x') + lookup('y')
    expect((await answer(job, both, 'y', order, ['-p', '2'])).row).toBe(30)
  })

  it('loads a table anew, if allowed, that gains versions or another kind of source', async () => {
    const job = project('', { top, files })
    expect((await answer(job, table() + lookup('x'), 'x', order)).row).toBe(30)
    const versioned = table(VERSIONS) + lookup('x') + lookup('y')
    job.edit(versioned)
    writeFileSync(job.path('y'), '')
    expect(await job.run()).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/'rows' of "rates".*--allow-dropped-state/),
    })
    expect((await answer(job, versioned, 'y', order, dropping)).row).toBe(20)
    const replaced = table(VERSIONS, "fromArray([{ key: 'b', row: 2, time: 0 }])") + lookup('z')
    expect((await answer(job, replaced, 'z', order, dropping)).row).toBe('none')
    expect((await job.state('test', '--uid', 'rates')).map(({ key }) => key)).toEqual(['b'])
  })

  it('warns if a new lookup wants versions that the table has dropped', async () => {
    const job = project('', { top, files })
    const first = table(VERSIONS) + lookup('x')
    expect((await answer(job, first, 'x', { key: 'a', time: 35 })).row).toBe(30)
    const { row, stderr } = await answer(job, first + lookup('y'), 'y', order)
    expect([row, stderr]).toEqual(['none', expect.stringMatching(/"find y".*"rates" had dropped/)])
  })
})

describe('streamrun plan', () => {
  const job = () =>
    project(
      `const rates = flow.table(fromArray([]), { key }).uid('rates').parallelism(3)
      const rules = flow.table(fromArray([]), { key, broadcast: true }).uid('rules')
      const orders = flow.read(fromArray([]))
      orders.lookup(rates, key).uid('find').lookup(rules, key).uid('rule').write(out)
      orders.broadcast().process({ onRecord() {} }).uid('forgetful')
      orders.broadcast().write(discardSink())`,
      { top },
    )

  it('shows who reads each table, and notes a broadcast into a step without state', async () => {
    const { stdout } = await job().ok(['plan', 'job.ts', '-p', '4', '--threads', '2'])
    expect(stdout).toMatch(/ 1 +rates\.source .*\n.* 3 +rates +table +hash exchange from rates\.source/)
    expect(stdout).toMatch(/ 2 +rules +table +broadcast exchange/)
    expect(stdout).toMatch(/ 3 +find +lookup +hash exchange.*reads the table rates/)
    expect(stdout).toMatch(/rule +lookup .*reads the table rules/)
    expect(stdout.match(/^Note: .*/gm)).toEqual([expect.stringMatching(/"forgetful".*flow\.table/)])
  })
})
