// What only real runs show: time that goes on while the input is idle, event time in mid-stream, and early results.
import { writeFileSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { describe, expect, it } from 'vitest'
import { project, range } from '../support/checkpoints.js'
import { until } from '../support/cli.js'
import { SCRIPTED } from '../support/scripted.js'

const OFTEN = ['--checkpoint-interval', '30ms']
const ADVANCING = `{ idleAfter: '100ms', advanceWhenIdle: true }`
/** `behind(source, when)` is the source with readers that are in an outage whenever `when(split, position)` holds. */
const TOP = `${SCRIPTED}
  const behind = (source, when) => ({ ...source, open(split, position) {
    const reader = source.open(split, position);
    return { ...reader, get isBehind() { return when(split.id, reader.position()) } };
  } });
  const atSource = (source, options) => flow => flow.read(source, time(options)).uid('events');
  const midStream = (source, options) => flow =>
    flow.read(source).uid('events').mapAsync(async (event) => event).eventTime(time(options)).uid('timed');`

const timed = (body, options) => project(body, { top: TOP, ...options })
const touch = (job, name) => writeFileSync(job.path(name), '')

async function finished(job, flags = [], more = {}) {
  await job.ok(['job.ts', '--report', 'report.json', ...flags], more)
  return { rows: job.rows().sort(), late: job.report().lateRecords }
}

describe.each(['atSource', 'midStream'])('advanceWhenIdle, %s,', (place) => {
  it('closes the last window, and no sooner than the wall clock allows', async () => {
    const job = timed(`const timestamp = (event) => ((event.seenAt = Date.now()), event.time)
      ${place}(scripted({ 0: ['a@0', 'forever'] }), { ...${ADVANCING}, timestamp })(flow)
        .keyBy(() => 0).window(tumbling(600)).min(({ seenAt }) => seenAt).map(({ value }) => Date.now() - value).write(out)`)
    await job.runUntil(() => job.rows().length > 0, ['-p', '3', ...OFTEN])
    expect(job.rows()[0]).toBeGreaterThan(590)
  })

  it('goes on after a restart from where it had come to, at another parallelism', async () => {
    const events = `const events = ${place}(scripted({ 0: ['a@0', 'go', 'a@0', 'forever'] }), ${ADVANCING})(flow);`
    const watermarkAt = (time, uid) => `events.keyBy(() => 0).process({
      onRecord: (_, { eventTimers }) => eventTimers.set(${time}), onTimer: (_, { emit, watermark }) => emit(watermark) }).uid('${uid}').write(out)`
    const job = timed(events + watermarkAt(800, 'first'))
    await job.runUntil(() => job.rows().length > 0, ['-p', '2', ...OFTEN])
    // A new step has no watermark of its own to restore, so it shows the first that it is sent.
    job.edit(events + watermarkAt(1, 'second'))
    touch(job, 'go')
    await job.runUntil(() => job.rows().length > 1, ['-p', '1', ...OFTEN])
    expect(Math.min(...job.rows())).toBeGreaterThanOrEqual(800)
  })

  it('does not take an outage for idleness', async () => {
    const job = timed(
      `counts(${place}(behind(scripted({ 0: ['a@1', 700, 'a@5'] }), () => true), ${ADVANCING})(flow)).write(out)`,
    )
    expect(await finished(job, ['-p', '2'])).toEqual({ rows: ['a 0-10 2'], late: 0 })
  })

  it('does not take back-pressure for idleness', async () => {
    const job = timed(`const events = ${place}(scripted({ 0: ['a@1', 'a@2', 'a@3'] }), ${ADVANCING})(flow)
      events.write({ name: 'slow', open: () => ({ write: () => sleep(400) }) })
      counts(events).write(out)`)
    expect(await finished(job, ['-p', '2'])).toEqual({ rows: ['a 0-10 3'], late: 0 })
  })
})

it('advanceWhenIdle waits for idleAfter even when all splits so far have ended', async () => {
  const job =
    timed(`const discover = async (known) => (await sleep(20), known.length < 2 && fs.existsSync('go') ? [{ id: 'second' }] : [])
    const source = scripted({ first: ['a@-5', 'a@1'], second: ['a@5', 'a@10'] })
    const times = time({ idleAfter: '1h', advanceWhenIdle: true })
    counts(flow.read({ ...source, splits: () => [{ id: 'first' }], discover }, times)).write(out)`)
  const running = job.runUntil(() => job.rows().length > 1, ['-p', '2', ...OFTEN])
  await until(() => job.rows().length > 0)
  await sleep(2500)
  touch(job, 'go')
  await running
  expect(job.rows().sort()).toEqual(['a -10-0 1', 'a 0-10 2'])
})

describe('eventTime after mapAsync', () => {
  it('waits for each subtask that has a split, and for no other', async () => {
    const job = timed(
      `counts(midStream(scripted({ 0: ['a@1', 'a@25', 'forever'], 1: [400, 'a@5', 'b@12', 'forever'] }))(flow)).write(out)`,
    )
    await job.runUntil(() => job.rows().length > 0, ['-p', '4', ...OFTEN])
    expect(job.rows()).toEqual(['a 0-10 2'])
  })

  it('goes on without a silent subtask after idleAfter', async () => {
    const job = timed(
      `counts(midStream(scripted({ 0: ['a@1', 'a@12', 'forever'], 1: ['forever'] }), { idleAfter: '100ms' })(flow)).write(out)`,
    )
    await job.runUntil(() => job.rows().length > 0, ['-p', '4', ...OFTEN])
    expect(job.rows()).toEqual(['a 0-10 1'])
  })

  it('names a silent subtask in a warning without idleAfter', async () => {
    const job = timed(
      `counts(midStream(scripted({ 0: ['a@1', 'a@12', 'forever'], 1: ['forever'] }))(flow)).write(out)`,
    )
    const { stderr } = await job.runUntil(({ stderr }) => stderr.includes('holds event time'), ['-p', '4'])
    expect(stderr).toContain(
      'Step "timed" (eventTime) holds event time back before its first record, since its subtask 1 gets no records, while another is at 12.',
    )
    expect(job.rows()).toEqual([])
  })

  it('does not take slow calls for silence', async () => {
    const job = timed(`counts(flow.read(scripted({ 0: ['a@1', 'a@12'], 1: ['a@5'] }))
      .mapAsync((event) => sleep(event.time === 5 ? 1000 : 0, event)).eventTime(time({ idleAfter: '300ms' }))).write(out)`)
    expect(await finished(job, ['-p', '4'])).toEqual({ rows: ['a 0-10 2', 'a 10-20 1'], late: 0 })
  })

  it('waits again for an idle subtask whose split has an outage', async () => {
    const job = timed(`let asked = 0
      const script = { 0: ['a@1', 'a@12', 'noticed', 'a@25', 500, 'back'], 1: ['back', 'a@15'] }
      const source = behind(scripted(script), (split, position) => {
        if (split === '0' && position === 5) fs.writeFileSync('back', '')
        if (split === '0' || !fs.existsSync('outage')) return false
        if (++asked === 20) fs.writeFileSync('noticed', '')
        return true
      })
      counts(midStream(source, { idleAfter: '100ms' })(flow)).write(out)`)
    const running = finished(job, ['-p', '2', ...OFTEN])
    await until(() => job.rows().length > 0)
    touch(job, 'outage')
    expect(await running).toEqual({ rows: ['a 0-10 1', 'a 10-20 2', 'a 20-30 1'], late: 0 })
  })

  it("makes no record late by restoring a time that one subtask had seen beyond another's barrier", async () => {
    // The split that is ahead blocks its thread, so its barrier comes long after the other's.
    const job =
      timed(`const script = scripted({ ahead: ['a@9000', 'done'], slow: [...Array(400).keys()].flatMap((i) => ['b@' + i, 5]) })
      const open = (split, position) => {
        const reader = script.open(split, position)
        return { ...reader, read(output) {
          if (split.id === 'ahead') Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100)
          else if (reader.position() === 799) fs.writeFileSync('done', '')
          return reader.read(output)
        } }
      }
      counts(midStream({ ...script, open })(flow), tumbling(1)).write(out)`)
    const env = { CRASH_AT: 'checkpoint stored', CRASH_TIME: '3', STREAMRUN_THREADS: '2' }
    const { rows, late } = await finished(job, ['-p', '2', ...OFTEN], { env })
    expect(job.report().attempts).toBe(2)
    expect([late, rows]).toEqual([0, ['a 9000-9001 1', ...range(400).map((i) => `b ${i}-${i + 1} 1`)].sort()])
  })
})

it('early results come by the wall clock while a combiner holds records, and the final one comes last', async () => {
  const job = timed(`const many = (time) => Array(500).fill('a@' + time)
    flow.read(scripted({ 0: [...many(1), 'go', ...many(2), 'end'], 1: many(3) }), time())
      .keyBy(({ key }) => key).window(tumbling(10), { early: '50ms' }).count().write(out)`)
  const running = job.ok(['job.ts', '-p', '2', ...OFTEN])
  for (const [count, next] of [
    [1000, 'go'],
    [1500, 'end'],
  ]) {
    await until(() => job.rows().some(({ value }) => value === count))
    touch(job, next)
  }
  await running
  const rows = job.rows()
  expect(rows.pop()).toEqual({ key: 'a', start: 0, end: 10, value: 1500, final: true })
  expect(rows.filter(({ final, value }, i) => final || value <= rows[i - 1]?.value)).toEqual([])
})
