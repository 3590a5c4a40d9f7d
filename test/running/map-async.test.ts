import { writeFileSync } from 'node:fs'
import { describe, expect, it } from 'vitest'
import { ascending, engineOf, project, range } from '../support/checkpoints.js'
import { rowsOf, runBody, until } from '../support/cli.js'
import { SCRIPTED } from '../support/scripted.js'

const options = { top: SCRIPTED }
const ONE = ['-p', '1']

describe('mapAsync', () => {
  it('keeps the order, with as many calls at a time as it may make', async () => {
    const rows = await rowsOf(
      `let [now, most] = [0, 0]
      flow.read(generate((i) => i, { count: 200 }))
        .mapAsync(async (i) => { most = Math.max(most, ++now); await sleep((i * 7) % 5); now--; return i }, { concurrency: 7 })
        .map((i) => [i, most]).write(printSink())`,
      ONE,
      options,
    )
    expect([rows.map(([i]) => i), rows.at(-1)[1]]).toEqual([range(200), 7])
  })

  it('unordered, lets results pass a slow call, but not the watermark', async () => {
    const rows = await rowsOf(
      `let release; const passed = new Promise((resolve) => (release = resolve))
      const results = flow.read(generate((i) => i, { count: 30, rate: 500 }), { timestamp: (i) => i })
        .mapAsync(async (i) => (i === 3 && (await passed, await sleep(30)), i), { ordered: false, concurrency: 2 })
      results.map((i) => (i === 29 && release(), i)).write(printSink())
      results.windowAll(tumbling(10)).count().map(({ value }) => 'count ' + value).write(printSink())`,
      ONE,
      options,
    )
    expect(rows.filter(Number.isInteger)).toEqual([0, 1, 2, ...range(26, 4), 3])
    expect(rows.filter((row) => !Number.isInteger(row))).toEqual(['count 10', 'count 10', 'count 10'])
  })

  it('tries again after a throw, a rejection or a timeout, which aborts the signal', async () => {
    const rows = await rowsOf(
      `const signals = []
      flow.read(fromArray(['x'])).mapAsync((x, signal) => {
        const tries = signals.push(signal)
        if (tries === 1) throw new Error('first')
        if (tries === 2) return Promise.reject(new Error('second'))
        return tries === 3 ? new Promise(() => {}) : Promise.resolve(signals.map(({ aborted }) => aborted))
      }, { retries: 3, timeout: '30ms' }).write(printSink())`,
      ONE,
      options,
    )
    expect(rows).toEqual([[false, false, true, false]])
  })

  it.each([
    [
      `async () => { throw new Error('no such host') }, { retries: 1 }`,
      /failed: no such host\n\s+at .*job\.ts:3/,
    ],
    [
      `(x, signal) => sleep(1e6, x, { signal }), { timeout: 20 }`,
      /failed: The call for 'x' timed out after 20 ms\. Raise/,
    ],
  ])('fails the attempt when it has no try left: %#', async (args, message) => {
    const { code, stderr } = await runBody(
      `flow.read(fromArray(['x'])).mapAsync(${args}).uid('lookup')`,
      ['--restart', 'fixed:1:0'],
      options,
    )
    expect([code, stderr]).toEqual([1, expect.stringContaining('Attempt 1 failed')])
    expect(stderr).toMatch(new RegExp(`error: Step "lookup" \\(mapAsync\\) ${message.source}`))
  })

  it('pauses the timers before it too, while it holds more than it may call', async () => {
    const job = project(
      `flow.read(generate((i) => i, { count: 50_000 }), { timestamp: () => 0 }).keyBy((i) => i)
        .process({ onRecord: (_, { eventTimers }) => eventTimers.set(1), onTimer: (_, { key, emit }) => emit(key) })
        .mapAsync(() => new Promise(() => {})).uid('lookup')`,
      options,
    )
    const saved = async () =>
      (await job.state('test', '--uid', 'lookup').catch(() => [])).flatMap(({ calls }) => calls).length
    const later = (checkpoint = job.stored()) => until(() => job.stored() > checkpoint + 5).then(saved)
    job.start(['-p', '1', '--checkpoint-interval', '20ms'])
    await until(async () => (await saved()) > 16)
    const calls = await later()
    expect([await later(), calls < 50_000]).toEqual([calls, true])
  })

  it('holds up no checkpoint and no stop with calls that hang, reads no further, and calls again after a restore', async () => {
    const body = (
      step,
    ) => `flow.read(generate((i) => i, { count: 20_000 }), { timestamp: (i) => i }).uid('numbers')
      .keyBy((i) => i % 10).reduce((_, i) => i)${step}.write(out)`
    const calling = `.mapAsync((i) => (i < 5 || fs.existsSync('go') ? Promise.resolve(i) : new Promise(() => {})), { concurrency: 4 }).uid('lookup')`
    const job = project(body(calling), options)
    const saved = async () => (await job.state('test', '--uid', 'lookup')).flatMap(({ calls }) => calls)
    const { child, done } = job.start(['-p', '2', '--checkpoint-interval', '20ms'])
    await until(() => job.stored() > 8)
    const calls = await saved()
    const checkpoint = job.stored()
    expect(calls.length).toBeGreaterThan(8)
    expect(calls.length).toBeLessThan(20_000 - 5)
    process.kill(engineOf(child), 'SIGKILL')
    await until(() => job.stored() > checkpoint + 8)
    child.kill('SIGINT')
    expect([(await done).code, await saved()]).toEqual([0, calls])

    job.edit(body(''))
    expect((await job.run()).stderr).toContain('No step of the job takes the calls in flight of "lookup"')
    job.edit(body(calling))
    writeFileSync(job.path('go'), '')
    await job.ok(['job.ts', '-p', '3'])
    expect(ascending(job.rows())).toEqual(range(20_000))
  })
})
