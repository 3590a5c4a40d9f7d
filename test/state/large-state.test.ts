// Jobs with more state than their heap holds.
import { readdirSync } from 'node:fs'
import { expect, it } from 'vitest'
import { ascending, project, range } from '../support/checkpoints.js'

const KEYS = 15_000
const SMALL_HEAP = { NODE_OPTIONS: '--max-old-space-size=64' }
const LMDB = ['--state-backend', 'lmdb', '--state-cache', '4MB']

/** Fills 150 MB, and then gives the numbers whose text is still right. */
const filling = (keyOf, state, write, read) => `const textOf = (n) => Buffer.alloc(10_000, n + ' ').toString()
  flow.read(generate((i) => i, { count: 2 * ${KEYS}, rate: Number(process.env.RATE) || undefined })).uid('numbers')
    .keyBy((i) => ${keyOf}).state({ texts: ${state} })
    .process({ onRecord(i, { state: { texts }, emit }) {
      const n = i % ${KEYS}
      if (i < ${KEYS}) ${write}
      else { ${read} }
    } }).uid('texts').write(fileSink('out', jsonl()))`

const JOBS = {
  'many keys': filling(
    `i % ${KEYS}`,
    'valueState()',
    'texts.set(textOf(n))',
    'if (texts.get() === textOf(n)) emit(n)',
  ),
  'one map': filling('0', 'mapState()', 'texts.set(n, textOf(n))', 'if (texts.get(n) === textOf(n)) emit(n)'),
  'one list': filling(
    '0',
    'listState()',
    'texts.add(textOf(n))',
    'let at = 0; if (n === 0) for (const text of texts) if (text === textOf(at)) emit(at++)',
  ),
}

it.each(Object.keys(JOBS))('lmdb holds %s through a kill, and leaves no files of its own', async (name) => {
  const job = project(JOBS[name])
  const env = { ...SMALL_HEAP, RATE: '8000', CRASH_AT: 'checkpoint stored', CRASH_TIME: '4' }
  await job.ok(['job.ts', '-p', '1', '--checkpoint-interval', '400ms', '--report', 'report.json', ...LMDB], {
    env,
  })
  expect([job.report().attempts, ascending(job.rows())]).toEqual([2, range(KEYS)])
  expect(readdirSync(job.path('.streamrun/test')).filter((name) => name.includes('working'))).toEqual([])
})

it('the heap warns and then fails, naming the flag with which the job goes on', async () => {
  const job = project(JOBS['many keys'])
  const flags = ['-p', '1', '--restart', 'none', '--checkpoint-interval', '100ms']
  const { code, stderr } = await job.run(flags, { env: { ...SMALL_HEAP, RATE: '1500' } })
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(
      /warning: .* heap takes .*--state-backend lmdb[^]*ran out of memory.*--state-backend lmdb/,
    ),
  ])
  expect((await job.ok(['job.ts', '-p', '1', ...LMDB], { env: SMALL_HEAP })).stderr).toContain('Resuming')
  expect(ascending(job.rows())).toEqual(range(KEYS))
})

it('lmdb names the step and key of a value that it cannot write', async () => {
  const job = project(
    filling('i', 'valueState()', 'texts.set(i === 7 ? new URL("http://a") : textOf(n))', ''),
  )
  const { code, stderr } = await job.run(['--checkpoint-interval', 'off', ...LMDB])
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/"texts".*The state 'texts' of the key 7 cannot be saved/),
  ])
})

it.each([
  [['--state-backend', 'rocksdb'], 'one of heap, lmdb'],
  [['--state-cache', '256'], 'a size such as'],
])('%j is refused', async (flags, message) => {
  expect(await project(JOBS['many keys']).run(flags)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(message),
  })
})
