// Binary files in real runs: under kills and rescaling, with event time and tables, and watched.
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { expect, it } from 'vitest'
import { ascending, engineOf, project, range, seededRandom } from '../support/checkpoints.js'
import { ROOT, until } from '../support/cli.js'
import { parquetOf, readParquet } from './files.js'
import { describeWithPython, python } from './python.js'

const top = "import { parquet } from 'streamrun/parquet';"

async function killAndRescale(job, seed) {
  const random = seededRandom(seed)
  for (const kill of range(5)) {
    const before = job.stored()
    const { child, done } = job.start(['-p', `${1 + ((kill + 1) % 3)}`, '--checkpoint-interval', '30ms'])
    await until(() => job.stored() >= before + 3 || child.exitCode !== null)
    await sleep(random() * 60)
    process.kill(engineOf(child), 'SIGKILL')
    child.kill('SIGKILL')
    await done
  }
}

describeWithPython('jobs with binary files', () => {
  it.for([true, false])(
    'with ordered: %s, read and write exactly under kills and rescaling',
    async (ordered) => {
      const COUNT = 40_000
      const body = (rate) =>
        `const format = parquet({ fields: { id: 'number', tags: ['string'] } })
      flow.read(fileSource('in', format, { ordered: ${ordered}, rate: ${rate} })).uid('rows')
        .write(fileSink('out', format, { partition: ({ id }) => ({ place: ['a b', 'x/y=%', null][id % 3] }), roll: { size: '128MB' } })).uid('files')`
      const job = project(body(2000), { top })
      await python(
        job.cwd,
        `
      ids = range(${COUNT})
      pq.write_table(pa.table(dict(id=ids, tags=[[str(id)] * (id % 4) for id in ids])), 'in', row_group_size=3000)`,
      )
      await killAndRescale(job, `${ordered}`)
      job.edit(body(undefined))
      await job.ok(['job.ts', '-p', '2'])
      const read = await python(
        job.cwd,
        `
      listed = lambda table: sorted([row['id'], row['tags'], row['place']] for row in table.to_pylist())
      answer([listed(pq.read_table('out')), listed(duck().execute("from read_parquet('out/*/*.parquet', hive_partitioning = true)").to_arrow_table())])`,
      )
      const expected = range(COUNT).map((id) => [
        id,
        Array(id % 4).fill(`${id}`),
        ['a b', 'x/y=%', null][id % 3],
      ])
      expect(read).toEqual([expected, expected])
      const names = readdirSync(job.path('out'), { recursive: true }).filter(
        (name) => !/^place=[^/]*$/.test(name),
      )
      expect(names.filter((name) => !/\/part-.*\.parquet$/.test(name))).toEqual([])
      expect(names.length).toBeLessThanOrEqual(6)
      for (const name of ordered ? names : []) {
        const ids = (await readParquet(job.path(`out/${name}`), { id: 'number' })).records.map(({ id }) => id)
        expect(ids).toEqual(ascending(ids))
      }
    },
  )

  it('read Avro files exactly under kills and rescaling', async () => {
    const body = (rate) =>
      `flow.read(fileSource('in', avroFile(), { rate: ${rate} })).uid('rows').write(fileSink('out', jsonl())).uid('files')`
    const job = project(body(2000), {
      top: `import { avroFile } from '${ROOT}dist/src/connectors/file/avro/avro-file.js';`,
      files: { 'in/.keep': '' },
    })
    await python(
      job.cwd,
      `
      import fastavro
      for i, codec in enumerate(['deflate', 'snappy', 'zstandard']):
          with open(f'in/{codec}.avro', 'wb') as file:
              fastavro.writer(file, 'long', range(i, 45000, 3), codec=codec, sync_interval=500)`,
    )
    await killAndRescale(job, 'avro')
    job.edit(body(undefined))
    await job.ok(['job.ts', '-p', '2'])
    expect(ascending(job.rows())).toEqual(range(45_000))
  })

  it('window row groups by event time, and look rows up in a table', async () => {
    const job = project(
      `const users = flow.table(fileSource('users', parquet({ fields: { user: 'bigint', team: 'string' } })), { key: (row) => row.user })
      flow.read(fileSource('clicks', parquet({ fields: { user: 'bigint', at: 'timestamp' } }), { ordered: false }), { timestamp: (click) => click.at })
        .lookup(users, (click) => click.user).keyBy(({ right }) => right.team).window(tumbling('1s')).count()
        .write(fileSink('out', jsonl()))`,
      { top },
    )
    await python(
      job.cwd,
      `
      pq.write_table(pa.table(dict(user=range(4), team=['a', 'b', 'b', 'b'])), 'users')
      at = pa.array([i * 1000 for i in range(8000)], pa.timestamp('us'))
      pq.write_table(pa.table(dict(user=[i % 4 for i in range(8000)], at=at)), 'clicks', row_group_size=700)`,
    )
    await job.ok(['job.ts', '-p', '3'])
    expect(
      job
        .rows()
        .map(({ start, key, value }) => `${start} ${key} ${value}`)
        .sort(),
    ).toEqual(range(8).flatMap((second) => [`${1000 * second} a 250`, `${1000 * second} b 750`]))
  })
})

it('a watching job reads each file once, across a kill, and its windows close', async () => {
  const fields = { at: 'timestamp' }
  const job = project(
    `flow.read(fileSource('in', parquet({ fields: { at: 'timestamp' } }), { watch: true }), { timestamp: (row) => row.at }).uid('rows')
      .keyBy(() => 0).window(tumbling('1s')).count().uid('counts').write(fileSink('out', jsonl())).uid('files')`,
    { top },
  )
  mkdirSync(job.path('in'))
  const add = async (second) => {
    const rows = range(100).map((i) => ({ at: 1000 * second + i }))
    writeFileSync(job.path(`in/${second}.parquet`), await parquetOf(fields, [rows]))
  }
  const hasClosed = (count) => job.rows().length >= count
  const flags = ['-p', '2', '--checkpoint-interval', '50ms']
  const { child, done } = job.start(flags)
  await until(() => job.stored() > 0)
  for (const second of range(3)) await add(second)
  await until(() => hasClosed(2))
  process.kill(engineOf(child), 'SIGKILL')
  child.kill('SIGKILL')
  await done
  await add(3)
  await job.runUntil(() => hasClosed(3), flags)
  expect(job.rows().map(({ value }) => value)).toEqual([100, 100, 100])
})
