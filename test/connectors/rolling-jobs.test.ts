// Rolled files in real runs: under kills and rescaling, at a savepoint and a stop, and in an idle job.
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { gunzipSync } from 'node:zlib'
import { expect, it } from 'vitest'
import { ascending, engineOf, project, range, seededRandom, STORE } from '../support/checkpoints.js'
import { until } from '../support/cli.js'
import { fromJsonl } from '../support/files.js'

const namesIn = (job) =>
  existsSync(job.path('out')) ? readdirSync(job.path('out'), { recursive: true }) : []
const filesOf = (job) => namesIn(job).filter((name) => /(^|\/)part-/.test(name))
const piecesOf = (job) => namesIn(job).filter((name) => name.startsWith('.'))
const rowsIn = (job, name) => fromJsonl(gunzipSync(readFileSync(join(job.path('out'), name))).toString())
const idsOf = (job) => ascending(filesOf(job).flatMap((name) => rowsIn(job, name).map(({ id }) => id)))

const writing = (source, roll) => `flow.read(${source}).uid('ids')
  .write(fileSink('out', jsonl(), { partition: ({ id }) => ({ rest: id % 3 }), roll: ${roll}, compression: 'gzip' })).uid('files')`

it.for([
  ["{ size: '128MB' }", (files) => expect(files).toBeLessThanOrEqual(6)],
  ["{ size: '2KB' }", (files) => expect(files).toBeGreaterThan(12)],
])('with a roll of %s, files are exact under kills and rescaling', async ([roll, checkCount]) => {
  const COUNT = 40_000
  const job = project(writing(`generate((id) => ({ id }), { count: ${COUNT}, rate: 5000 })`, roll))
  const random = seededRandom(roll)
  for (const kill of range(6)) {
    const before = job.stored()
    const { child, done } = job.start(['-p', `${1 + (kill % 3)}`, '--checkpoint-interval', '30ms'])
    await until(() => job.stored() >= before + 2)
    await sleep(random() * 60)
    process.kill(engineOf(child), 'SIGKILL')
    child.kill('SIGKILL')
    await done
  }
  expect(idsOf(job).length).toBeLessThan(COUNT)
  await job.ok(['job.ts', '-p', '2', '--checkpoint-interval', '200ms'])
  expect(idsOf(job)).toEqual(range(COUNT))
  expect(piecesOf(job)).toEqual([])
  for (const name of filesOf(job))
    expect(new Set(rowsIn(job, name).map(({ id }) => `rest=${id % 3}`))).toEqual(new Set([name.slice(0, 6)]))
  checkCount(filesOf(job).length)
})

it('a savepoint and a stop each roll first, and a job goes on from either', async () => {
  const job = project(writing('generate((id) => ({ id }), { count: params.count, rate: 1000 })', '{}'), {
    options: "params: { count: param.number('').optional().mayChange() },",
  })
  const { child, done } = job.start(['-p', '2', '--checkpoint-interval', '50ms'])
  await until(() => job.stored() >= 3 && piecesOf(job).length >= 6)
  expect(filesOf(job)).toEqual([])
  await job.ok(['savepoint', 'test'])
  const atSavepoint = idsOf(job).length
  expect(atSavepoint).toBeGreaterThan(0)
  await until(() => piecesOf(job).length > 0)
  child.kill('SIGINT')
  expect((await done).code).toBe(0)
  const count = idsOf(job).at(-1) + 100
  expect([idsOf(job).length > atSavepoint, piecesOf(job)]).toEqual([true, []])
  await job.ok(['job.ts', '-p', '3', '--count', `${count}`])
  expect(idsOf(job)).toEqual(range(count))
})

it('an idle job still rolls by age', async () => {
  const once = `{ name: 'once', splits: () => [{ id: 'only' }], open: (_, isDone = false) => ({
    read: (output) => (isDone ? new Promise(() => {}) : (output.emit({ id: 0 }), (isDone = true), 'more')), position: () => isDone }) }`
  const job = project(writing(once, "{ after: '500ms' }"))
  await job.runUntil(() => filesOf(job).length > 0, ['--checkpoint-interval', '50ms'])
  expect(idsOf(job)).toEqual([0])
})

it('a sink cannot lose held output by holding it at the end, or by no longer committing', async () => {
  const writingTo = (writer) =>
    `flow.read(generate((id) => id, { rate: 1000 })).uid('ids').write({ name: 'own', open: () => (${writer}) }).uid('own')`
  const job = project(
    writingTo("{ write() {}, prepare: (checkpoint) => (checkpoint.hold('open'), null), commit() {} }"),
  )
  const flags = ['-p', '1', '--checkpoint-interval', '30ms']
  const { child, done } = job.start(flags)
  await until(() => job.stored() >= 3)
  child.kill('SIGINT')
  expect(await done).toMatchObject({ code: 1, stderr: expect.stringContaining('mustRelease') })
  job.edit(writingTo('{ write() {} }'))
  expect(await job.run(flags)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('no longer has commit'),
  })
})

it("a new run goes on with a crashed run's pieces", async () => {
  const job = project(writing('generate((id) => ({ id }), { count: 1500, rate: 1000 })', '{}'))
  const flags = ['-p', '2', '--checkpoint-interval', '50ms']
  const { child, done } = job.start(flags)
  await until(() => job.stored() >= 3)
  process.kill(engineOf(child), 'SIGKILL')
  child.kill('SIGKILL')
  await done
  await job.ok(['job.ts', ...flags, '--from', STORE])
  expect(idsOf(job)).toEqual(range(1500))
})
