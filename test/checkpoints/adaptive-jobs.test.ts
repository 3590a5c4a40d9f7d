// The adaptive checkpoint interval in running jobs.
import { expect, it } from 'vitest'
import { ascending, engineOf, project, range } from '../support/checkpoints.js'
import { until } from '../support/cli.js'

const NUMBERS = `flow.read(generate((n) => n, { rate: 200, count: Number(process.env.COUNT ?? 1e9) })).uid('numbers')`
const REPORT = ['--report', 'report.json']

it('grows the interval of a quiet job up to the maximum, says so, and loses nothing in a kill', async () => {
  const job = project(`${NUMBERS}.write(fileSink('out', jsonl()))`, {
    options: "config: { recoveryTime: '1h' },",
  })
  const flags = ['--checkpoint-interval', '200ms', '--max-checkpoint-interval', '1500ms', ...REPORT]
  const { child, done, sees } = job.start(flags, { env: { COUNT: '1000' } })
  await sees(
    'stderr',
    /interval goes from 0\.2 s to 1\.5 s, which is more than 20% away\. .* subtask \d of step "numbers"/,
  )
  await until(() => job.stored() >= 2)
  process.kill(engineOf(child), 'SIGKILL')
  expect(await done).toMatchObject({ code: 0 })
  expect(ascending(job.rows())).toEqual(range(1000))
  expect(
    job
      .report()
      .checkpoints.slice(0, 2)
      .map(({ intervalMs }) => intervalMs),
  ).toEqual([200, 1500])
})

it.each([
  [
    'a thread',
    `.map((n) => { for (const end = Date.now() + 6; Date.now() < end; ); return n }).write(discardSink())`,
  ],
  [
    'a sink',
    `.rebalance().write({ name: 'slow', open: () => ({ write: () => new Promise((go) => setTimeout(go, 10)) }) })`,
  ],
  [
    'a call',
    `.mapAsync((n) => new Promise((go) => setTimeout(go, 20, n)), { concurrency: 2 }).write(discardSink())`,
  ],
])('takes a job that waits for %s to be busy', async (_, steps) => {
  const flags = [
    '-p',
    '1',
    '--recovery-time',
    '1h',
    '--max-checkpoint-interval',
    '100h',
    '--metric-interval',
    '2s',
  ]
  const { stderr } = await project(NUMBERS + steps).runUntil(({ stderr }) => stderr.includes('% busy'), flags)
  expect(Number(/(\d+)% busy/.exec(stderr)[1])).toBeGreaterThan(50)
})

it('warns of a recovery time that no restart can meet', async () => {
  const job = project(`${NUMBERS}.write(discardSink())`)
  const { stderr } = await job.runUntil(
    ({ stderr }) => stderr.includes('cannot be met'),
    ['--recovery-time', '10ms'],
  )
  expect(stderr).toMatch(/warning: A recovery time of 0\.01 s cannot be met, but [\d.]+ s can/)
})

it.each([
  ['--recovery-time', 0, 'finished'],
  ['--debounce --allow-range 0.3', 2, 'Give both of those too'],
  ['--debounce --change-interval 1s --recovery-time 5s', 2, 'Give both of those too'],
  ['--recovery-time --checkpoint-interval off', 2, 'cannot adapt while checkpoints are off'],
  ['--allow-range 30', 2, 'such as 0.3 for 30%'],
  ['--recovery-time 0', 2, 'above 0'],
  ['--min-checkpoint-interval 5s --max-checkpoint-interval 1s', 2, 'is more than --max-checkpoint-interval'],
])('given %s, exits with %i', async (flags, code, message) => {
  const result = await project(`${NUMBERS}.write(discardSink())`).run(flags.split(' '), {
    env: { COUNT: '1' },
  })
  expect(result).toMatchObject({ code, stderr: expect.stringContaining(message) })
})
