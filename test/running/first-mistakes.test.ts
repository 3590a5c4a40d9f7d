// What newcomers get wrong outside the builder, and what they are told.
import { defineJob, runJob } from 'streamrun'
import { expect, it } from 'vitest'
import { project } from '../support/checkpoints.js'
import { runBody, streamrun, useOneThread } from '../support/cli.js'

useOneThread()

const into = (writer) =>
  `flow.read(fromArray([1])).write({ name: 'own', open: () => ({ write() {}, ${writer} }) })`
const datedAt = (time) => `flow.read(fromArray([${time}]), { timestamp: Number }).write(discardSink())`

it.each([
  [['run', 'job.ts'], 'Leave that word out'],
  [['bench', 'job.ts'], 'streamrun bench throughput|latency'],
  [['rescale', 'job', '4'], 'streamrun rescale JOB -p 4'],
  [['stop', 'job.ts'], 'the folder that it got as --state-dir'],
])('streamrun %j', async (args, message) => {
  expect(await streamrun(args)).toMatchObject({ code: 2, stderr: expect.stringContaining(message) })
})

it.each([
  ['a package that is not installed', '', `import '@absent/package/part';`, 'npm install @absent/package\n'],
  [
    'runJob on its own file',
    '',
    `await (await import('streamrun')).runJob(import.meta.url);`,
    'calls runJob on itself',
  ],
  [
    'a position that is a value',
    `flow.read({ name: 'own', splits: () => [{ id: 'a' }], open: () => ({ read: () => 'end', position: 3 }) })`,
    '',
    'position must be a function',
  ],
])('a job with %s', async (_, body, top, message) => {
  const { code, stderr } = await runBody(body, ['-p', '1'], { top })
  expect([code > 0, stderr]).toEqual([true, expect.stringContaining(message)])
})

it.each([
  ['got nothing from prepare()', into('prepare() {}, commit(batch) {}'), into('prepare() {}, commit() {}')],
  ['if 1700000000 counts seconds', datedAt(1_700_000_000), datedAt(1_700_000_000_000)],
])('a warning says "%s"', async (warning, wrong, right) => {
  expect((await runBody(wrong, ['-p', '1'])).stderr).toContain(warning)
  expect((await runBody(right, ['-p', '1'])).stderr).not.toContain('warning')
})

it('runJob explains a job in place of its file, and a param in place of a setting', async () => {
  await expect(runJob(defineJob({ name: 'x', build() {} }))).rejects.toThrow(
    'takes the path or URL of a job file',
  )
  await expect(runJob('job.ts', { input: 'x' })).rejects.toThrow("The job's own go under params")
})

it('a key without state is said to have none', async () => {
  const job = project('flow.read(fromArray([1])).keyBy(String).reduce(Math.max).write(discardSink())')
  await job.ok(['job.ts', '-p', '1'])
  expect(await job.ok(['state', 'test', '--key', 'berlin'])).toMatchObject({
    stdout: '',
    stderr: expect.stringContaining("holds nothing for the key 'berlin'"),
  })
})
