// Real runs in which a table takes its time to load, and nothing may read it meanwhile.
import { appendFileSync, existsSync, rmSync, writeFileSync } from 'node:fs'
import { gzipSync } from 'node:zlib'
import { beforeEach, describe, expect, it } from 'vitest'
import { project, range } from '../support/checkpoints.js'
import { until, useOneThread } from '../support/cli.js'
import { toJsonl } from '../support/files.js'
import { SCRIPTED } from '../support/scripted.js'

/** `gated` gives a@1, and b@2 only while there is a file `go`, in each attempt anew. It never ends. */
const top = `${SCRIPTED}
  const gated = {
    splits: () => [{ id: 'gate' }],
    open() {
      let next = 0;
      return {
        get hasCaughtUp() { return next === 2 },
        position: () => 0,
        async read(output) {
          await sleep(10);
          if (fs.existsSync('break')) throw new Error('out of reach');
          if (next === 0 || (next === 1 && fs.existsSync('go')))
            output.emit({ key: 'ab'[next], time: ++next, row: process.env.ROW ?? 'first' });
          return 'more';
        },
      };
    },
  };
  const key = (record) => record.key;
  const tableOf = (flow, source, more) => flow.table(source, { key, value: ({ row, time }) => row ?? time, ...more }).uid('rates');
  const find = (stream, table) => stream.lookup(table, key).uid('find').map(({ left, right }) => left.key + ' ' + right).write(out).uid('out');`

const OFTEN = ['--checkpoint-interval', '20ms']

/** Waits for checkpoints, which shows both that they complete and that the job has had time to go wrong. */
async function checkpoints(job, running, count = 3) {
  const target = job.stored() + count
  await until(() => running.child.exitCode !== null || job.stored() >= target)
  expect(running.child.exitCode, running.output.stderr).toBe(null)
}

const open = (job) => writeFileSync(job.path('go'), '')

async function succeeds({ done }) {
  const { code, stderr } = await done
  expect(code, stderr).toBe(0)
}

describe('a table that is loading', () => {
  it('is read by no kind of lookup, while checkpoints and other streams go on', async () => {
    const job = project(
      `const rates = (uid, more) => tableOf(flow, scripted({ all: ['a@1', 'go', 'b@2'] }), more).uid(uid)
      const rules = rates('rules', { broadcast: true })
      const orders = () => flow.read(scripted({ x: ['b@5'], y: ['a@5'] }), time())
      const shown = (stream, table) => stream.lookup(table, key).map(({ right }) => right ?? 'none')
      shown(orders(), rates('plain')).union(
        shown(orders().rebalance(), rules),
        shown(orders(), rates('versioned', { versions: time() })),
        orders().keyBy(key).reading(rules).process({ onRecord: (order, { emit, rows }) => emit(rows(rules).get(order.key) ?? 'none') }),
        flow.read(fromArray(['free'])),
      ).write(out)`,
      { top },
    )
    const running = job.start([...OFTEN, '-p', '3', '--threads', '2'])
    await until(() => job.rows().length > 0)
    await checkpoints(job, running)
    expect(job.rows()).toEqual(['free'])
    open(job)
    await succeeds(running)
    expect(job.rows().sort()).toEqual([1, 1, 1, 1, 2, 2, 2, 2, 'free'])
  })

  describe('on one thread', () => {
    beforeEach(useOneThread)

    it('makes restored calls and timers wait, also through a stop and a drain', async () => {
      // Only the first command has DELAY. There the call never ends, and the timer keeps putting itself off.
      const job = project(
        `const orders = flow.read(scripted({ all: ['b@5', 'never'] })).uid('orders')
        const calls = orders.mapAsync(async (order) => {
          fs.writeFileSync('held', '')
          return process.env.DELAY ? new Promise(() => {}) : order
        }).uid('calls')
        const timers = orders.keyBy(key).process({
          onRecord: (_, context) => context.processingTimers.set(Date.now()),
          onTimer: (_, context) => process.env.DELAY ? context.processingTimers.set(Date.now() + 10) : context.emit({ key: context.key }),
        }).uid('timers')
        find(calls.union(timers), tableOf(flow, gated))`,
        { top, files: { go: '' } },
      )
      await job.runUntil(() => existsSync(job.path('held')), OFTEN, { env: { DELAY: '1' } })
      rmSync(job.path('go'))

      const stopped = job.start(OFTEN)
      await checkpoints(job, stopped)
      await job.ok(['stop', 'test'])
      await succeeds(stopped)
      expect(job.rows()).toEqual([])

      const running = job.start(OFTEN, { env: { ROW: 'second' } })
      await checkpoints(job, running)
      const draining = job.command(['stop', 'test', '--drain'])
      await running.sees('stderr', /the stop waits for it/)
      await checkpoints(job, running)
      expect(job.rows()).toEqual([])
      open(job)
      await succeeds({ done: draining })
      await succeeds(running)
      expect(job.rows()).toEqual(['b second', 'b second'])
    })

    it('fails a drain if its source fails meanwhile', async () => {
      const job = project(`find(flow.read(scripted({ all: ['b@5'] })), tableOf(flow, gated))`, { top })
      const running = job.start([...OFTEN, '--restart', 'none'])
      await checkpoints(job, running)
      const draining = job.command(['stop', 'test', '--drain'])
      await running.sees('stderr', /Step "rates".* is still loading, and the stop waits for it/)
      await running.sees('stderr', /waited .* for step "rates.source".* is still loading its table/)
      writeFileSync(job.path('break'), '')
      const { code, stderr } = await running.done
      expect([code, stderr]).toEqual([1, expect.stringMatching(/rates.source.*out of reach/s)])
      await draining
    })

    it('is named, with the remedy, if its source neither ends nor has hasCaughtUp', async () => {
      const job = project(
        `find(flow.read(scripted({ all: ['a@5'] })), tableOf(flow, scripted({ rest: ['never'] })))`,
        { top },
      )
      const { stderr } = await job.runUntil(({ stderr }) => stderr.includes('still loading'))
      expect(stderr).toMatch(/Step "rates".* is still loading.* split rest .*hasCaughtUp/)
      expect(job.rows()).toEqual([])
    })
  })
})

describe('files as a table', () => {
  beforeEach(useOneThread)

  const ROWS = 60_000
  const rows = (row) => toJsonl(range(ROWS).map((key) => ({ key, row, padding: 'x'.repeat(40) })))
  const last = ROWS - 1
  const lastRow = (row) => toJsonl([{ key: last, row }])
  const reading = (options) =>
    `find(flow.read(fromArray([{ key: ${last} }])), tableOf(flow, fileSource('in', jsonl(), ${options})))`

  it('are all loaded first if they are watched, be they empty or unfinished', async () => {
    const job = project(
      `const order = flow.read(fromArray([{ key: ${last} }]))
      const found = fs.readdirSync('in').map((name) => order
        .lookup(tableOf(flow, fileSource('in/' + name, jsonl(), { watch: true })).uid(name), key)
        .map(({ right }) => name + ' ' + right))
      found[0].union(...found.slice(1)).write(out)`,
      {
        top,
        files: {
          'in/empty': '',
          'in/folder/.keep': '',
          'in/plain': rows(1),
          'in/unfinished': lastRow(1) + lastRow(2).trim(),
        },
      },
    )
    await job.runUntil(() => job.rows().length === 4, OFTEN)
    expect(job.rows().sort()).toEqual(['empty undefined', 'folder undefined', 'plain 1', 'unfinished 1'])
  })

  it.each([
    ['gzip', gzipSync],
    ['gzip in two members', (text) => Buffer.concat([gzipSync(lastRow(0)), gzipSync(text)])],
  ])('are loaded to the last row of watched %s', async (_, compress) => {
    const job = project(reading('{ watch: true }'), { top, files: { 'in/rates': compress(rows(1)) } })
    await job.runUntil(() => job.rows().length > 0, OFTEN)
    expect(job.rows()).toEqual([`${last} 1`])
  })

  it.each(['{}', '{ watch: true }'])('give the later file the last word, with %s', async (options) => {
    const job = project(reading(options), { top, files: { 'in/1': rows(1), 'in/2': lastRow(2) } })
    const running = job.start([...OFTEN, '-p', '3'])
    await until(() => running.child.exitCode !== null || job.rows().length > 0)
    expect(job.rows(), running.output.stderr).toEqual([`${last} 2`])
  })

  it('give the later file the last word after a stop in the middle of the first', async () => {
    const files = { 'in/1': rows(1), 'in/2': lastRow(2) }
    const job = project(reading('{ watch: true, rate: 100 }'), { top, files })
    const hasRows = async () => job.stored() > 0 && (await job.state('test', '--uid', 'rates')).length > 0
    await job.runUntil(hasRows, OFTEN)
    job.edit(reading('{ watch: true }'))
    await job.runUntil(() => job.rows().length > 0, OFTEN)
    expect(job.rows()).toEqual([`${last} 2`])
  })

  it('follow a file that grows, and take in first what it gained during a stop', async () => {
    const job = project(
      `const rates = tableOf(flow, fileSource('rates', jsonl(), { watch: true }))
      find(flow.read(fileSource('orders', jsonl(), { watch: true })).uid('orders'), rates)`,
      { top, files: { rates: lastRow(1), orders: lastRow(0) } },
    )
    const order = () => appendFileSync(job.path('orders'), lastRow(0))
    const running = job.start(OFTEN)
    await until(() => job.rows().length > 0)
    appendFileSync(job.path('rates'), lastRow(2))
    await until(async () => {
      order()
      await checkpoints(job, running, 1)
      return job.rows().includes(`${last} 2`)
    })
    running.child.kill('SIGINT')
    await succeeds(running)
    appendFileSync(job.path('rates'), rows(3))
    order()
    const before = job.rows()
    await job.runUntil(() => job.rows().length > before.length, OFTEN)
    expect(job.rows().filter((row) => row !== `${last} 3`)).toEqual(before)
  })
})
