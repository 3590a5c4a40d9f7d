import { expect, it } from 'vitest'
import { counter, gauge } from '../../src/index.js'
import { bucketOf, LATENCY_BUCKETS, percentileMs } from '../../src/metrics/latency.js'
import { runBody } from '../support/cli.js'
import { fromJsonl } from '../support/files.js'

it('a name that is declared again gives the same metric', () => {
  counter('seen', 'Seen').add()
  counter('seen', 'Seen').add(2.5)
  gauge('depth', 'Depth').set(-3)
  expect([counter('seen', 'Seen').value, gauge('depth', 'Depth').value]).toEqual([3.5, -3])
})

it.each([
  [() => counter('badName', 'x'), /lower-case words and underscores/],
  [() => counter('orders_total', 'x'), /Prometheus keeps for itself/],
  [() => gauge('level'), /needs a description/],
  [() => [counter('twice', 'x'), gauge('twice', 'x')], /is a counter already/],
  [() => counter('down', 'x').add(-1), /takes a number of 0 or more, but was given -1/],
  [() => gauge('text', 'x').set('1'), /takes a finite number/],
  [() => Array.from({ length: 1001 }, (_, i) => counter(`user_${i}`, 'x')), /one more than the 1000/],
])('refuses %s', (mistake, message) => expect(mistake).toThrow(message))

it('a percentile of latency is at most a fifth above the true one', () => {
  const all = Array.from({ length: 1000 }, (_, i) => 0.1 * 1.01 ** i)
  const counts = new Array(LATENCY_BUCKETS).fill(0)
  for (const ms of all) counts[bucketOf(ms)]++
  for (const share of [0.01, 0.5, 0.99]) {
    const ratio = percentileMs(counts, share) / all[1000 * share - 1]
    expect([ratio >= 1, ratio < 1.2]).toEqual([true, true])
  }
})

it("--log-format json makes every line of stderr an object, the job's own too", async () => {
  const body = `flow.read(fromArray([1])).process({ onRecord(n, { emit, subtask }) {
    console.error('two\\nlines'); if (subtask.attempt === 1) throw new TypeError('No.'); emit(n) } }).write(printSink())`
  const { code, stdout, stderr } = await runBody(body, ['--log-format', 'json'])
  expect([code, stdout]).toEqual([0, '1\n'])
  const lines = fromJsonl(stderr)
  for (const line of [
    { level: 'info', event: 'output', message: 'lines' },
    { level: 'error', event: 'failure', stack: [expect.stringContaining('job.ts:4')] },
    { event: 'notice', message: expect.stringMatching(/^Attempt 2 /) },
  ])
    expect(lines).toContainEqual(expect.objectContaining(line))
  expect(lines.at(-1)).toMatchObject({ event: 'summary', status: 'finished', recordsIn: 1, attempts: 2 })
  expect(Date.parse(lines[0].time)).toBeGreaterThan(0)

  for (const flags of [['--restart', 'none'], ['--no-such-flag'], ['-p', '0']]) {
    const failed = await runBody(body, flags, { env: { STREAMRUN_LOG_FORMAT: 'json' } })
    expect(fromJsonl(failed.stderr).at(-1)).toMatchObject({ level: 'error', event: 'error' })
  }
})

it('with JSON logs, a process that the job has started does not keep the command alive', async () => {
  const top = "import { spawn } from 'node:child_process'"
  const body = `flow.read(fromArray([1])).map(() => spawn('sleep', ['600'], { stdio: ['ignore', 'ignore', 'inherit'] }).pid).write(printSink())`
  const { code, stdout } = await runBody(body, ['--log-format', 'json'], { top })
  process.kill(Number(stdout))
  expect(code).toBe(0)
})
