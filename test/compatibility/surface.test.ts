// All that programs may depend on. A release may add lines to the files in surface/, but must not take a use away.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it } from 'vitest'
import { ROOT, streamrun, until } from '../support/cli.js'
import { ENDLESS, isRunning, watched } from '../support/dashboard.js'
import { fromJsonl } from '../support/files.js'
import { declarationsOf } from './declarations.js'

const COMMANDS = [
  '',
  'plan',
  'list',
  'savepoint',
  'stop',
  'rescale',
  'checkpoints',
  'state',
  'bench throughput',
  'bench latency',
]

const expectPinned = (name, lines) =>
  expect(`${lines.join('\n')}\n`).toMatchFileSnapshot(`surface/${name}.txt`)

/** The way to each value in some JSON, with its type. */
function fieldsOf(value, path) {
  if (typeof value !== 'object' || value === null)
    return [`${path}: ${value === null ? 'null' : typeof value}`]
  const inner = Array.isArray(value)
    ? value.flatMap((item) => fieldsOf(item, `${path}[]`))
    : Object.entries(value).flatMap(([name, field]) => fieldsOf(field, `${path} ${name}`))
  return [...new Set(inner)].sort()
}

it('the package has its entry points, which export these types and values', async () => {
  const { exports, bin } = JSON.parse(readFileSync(`${ROOT}package.json`, 'utf8'))
  expect([Object.keys(exports), Object.keys(bin)]).toEqual([
    ['.', './kafka', './parquet', './postgres', './schemas', './testing', './package.json'],
    ['streamrun'],
  ])
  for (const [name, module] of Object.entries({
    streamrun: 'index',
    kafka: 'kafka',
    parquet: 'parquet',
    postgres: 'postgres',
    schemas: 'schemas',
    testing: 'testing/index',
  }))
    await expectPinned(name, [declarationsOf(module).trimEnd()])
})

it.each(['index', 'kafka', 'parquet', 'postgres', 'schemas', 'testing/index'])(
  'the bundle of %s exports what its source does',
  async (module) => {
    const [bundled, source] = await Promise.all([
      import(`${ROOT}dist/lib/${module}.js`),
      import(`${ROOT}src/${module}.ts`),
    ])
    expect(Object.keys(bundled).sort()).toEqual(Object.keys(source).sort())
  },
)

it('the commands have these flags', async () => {
  const lines = []
  for (const command of COMMANDS) {
    const { stdout } = await streamrun([...command.split(' ').filter(Boolean), '--help'])
    lines.push(stdout.split('\n')[0], ...stdout.match(/^ {2}(-\w, )?--\S+( [<[]\S+)?/gm).sort())
  }
  await expectPinned('flags', lines)
})

it('the routes answer with these types', () =>
  expectPinned('answers', [declarationsOf('dashboard/views').trimEnd()]))

it('a job has these routes and metrics, and its commands print these fields', async () => {
  const top = `import { counter, gauge } from 'streamrun'; counter('own', 'Own').add(); gauge('level', 'Level').set(1)`
  const lagging = `flow.read({ name: 'lagging', splits: () => [{ id: 'a' }], open: () => ({
    read(output) { output.emit(1); return new Promise(() => {}) }, position: () => 0, lag: () => 1,
  }) }, { timestamp: Number }).write(discardSink())`
  const job = await watched(`${ENDLESS}; ${lagging}`, ['--report', 'report.json', '--log-format', 'json'], {
    top,
  })
  await job.when(isRunning)
  await job.when(({ count }) => count > 0, 'api/checkpoints')
  await until(() => job.output.stderr.includes('"progress"'))
  const printed = async (...args) => (await streamrun(args, { cwd: job.cwd })).stdout

  await job.when(
    ({ sources, chains }) =>
      sources.some(({ lag }) => lag) && chains.some(({ subtasks }) => subtasks[0].watermark !== null),
  )
  const { text } = await job.send('metrics')
  const labelsOf = (name) => {
    const [sample = ''] = new RegExp(`^${name}(_bucket)?\\{.*`, 'm').exec(text) ?? []
    return [...sample.matchAll(/(\w+)="/g)].map(([, label]) => label)
  }
  const families = [...text.matchAll(/^# TYPE (\S+) (\S+)/gm)]
  await expectPinned(
    'metrics',
    families.map(([, name, type]) => [name, type, ...labelsOf(name)].join(' ')).sort(),
  )

  const fields = [
    ...fieldsOf(JSON.parse(await printed('list', '--json')), 'list'),
    ...fieldsOf(JSON.parse(await printed('checkpoints', 'test', '--json')), 'checkpoints'),
    ...fieldsOf(JSON.parse(await printed('plan', 'job.ts', '--format', 'json')), 'plan'),
    ...fieldsOf(fromJsonl(await printed('state', 'test')), 'state'),
    ...fieldsOf(fromJsonl(await printed('state', 'test', '--uid', 'in')), 'state of a source'),
    ...fieldsOf(await job.get('health'), 'health'),
    ...fieldsOf((await job.get('api/job')).settings, 'settings'),
    ...fieldsOf(
      JSON.parse(await printed('bench', 'latency', '--buffer-timeout', '1', '--duration', '100ms', '--json')),
      'bench',
    ),
  ]

  const statuses = {}
  for (const path of [
    '',
    'health',
    'metrics',
    'api/session',
    'api/job',
    'api/history?since=1',
    'api/checkpoints',
    'api/failures',
  ])
    statuses[`GET /${path}`] = (await job.send(path)).status
  statuses['GET /api/state'] = (await job.lookUp({ key: 'k1', uid: 'counts' })).status
  const bodies = {
    profile: { seconds: 1 },
    savepoint: {},
    rescale: { parallelism: 1 },
    stop: { savepoint: true, drain: true },
  }
  for (const [name, body] of Object.entries(bodies))
    statuses[`POST /api/${name}`] = (await job.post(`api/${name}`, body)).status
  await expectPinned(
    'routes',
    Object.entries(statuses).map((pair) => pair.join(' ')),
  )

  await job.sees('stderr', /"summary"/)
  const events = fromJsonl(job.output.stderr).flatMap((line) => fieldsOf(line, `log ${line.event}`))
  const report = JSON.parse(readFileSync(join(job.cwd, 'report.json'), 'utf8'))
  await expectPinned('fields', [...fields, ...fieldsOf(report, 'report'), ...[...new Set(events)].sort()])
})
