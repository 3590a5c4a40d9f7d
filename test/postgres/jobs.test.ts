import { existsSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it } from 'vitest'
import { FAULT_POINTS } from '../../src/support/fault-points.js'
import { range } from '../support/checkpoints.js'
import { until } from '../support/cli.js'
import { describeWithPostgres, usePostgres } from '../support/postgres.js'

const [COUNT, KEYS] = [30_000, 101]
const OFTEN = ['--checkpoint-interval', '50ms']

describeWithPostgres('a job with postgresSink', () => {
  const db = usePostgres()

  /** Logs each number, and keeps a count for each key, which it spells in turn as a number and as text. */
  async function counting() {
    const [log, counts] = [await db.table('n int'), await db.table('id int PRIMARY KEY, count int')]
    const job = db.job(`
      const numbers = flow.read(generate((n) => n, { count: ${COUNT}, rate: Number(process.env.RATE) || undefined })).uid('in')
      numbers.write(postgresSink('${log}', { url, row: (n) => ({ n }) })).uid('log')
      numbers.keyBy((n) => n % ${KEYS}).state({ count: valueState() }).process({ onRecord(n, { key, state, emit }) {
        const count = (state.count.get() ?? 0) + 1
        state.count.set(count)
        emit({ id: count % 2 ? key : '0' + key, count })
      } }).uid('count').write(postgresSink('${counts}', { url, key: ['id'], remove: (r) => (r.count + Number(r.id)) % 5 === 0 })).uid('counts')`)
    const expectExact = async () => {
      expect((await db.rows(log)).flat()).toEqual(range(COUNT))
      const all = range(KEYS).map((id) => [id, range(COUNT).filter((n) => n % KEYS === id).length])
      expect(await db.rows(counts)).toEqual(all.filter(([id, count]) => (id + count) % 5 !== 0))
    }
    return { job, log, expectExact }
  }

  async function crash(job, point, flags) {
    const env = { CRASH_AT: point, RATE: '1000', STREAMRUN_THREADS: '1' }
    const { stderr } = await job.run(['--restart', 'none', ...OFTEN, ...flags], { env })
    expect([stderr, existsSync(job.path('crashed'))]).toEqual([
      expect.stringContaining('ended by SIGKILL'),
      true,
    ])
    rmSync(job.path('crashed'))
  }

  it('is exact after a kill at each fault point, each at another parallelism', async () => {
    const { job, log, expectExact } = await counting()
    // The first run leaves a checkpoint, without which the points of a restore would not be reached.
    for (const [i, point] of ['sink committed', ...FAULT_POINTS].entries())
      await crash(job, point, ['-p', `${1 + (i % 3)}`])
    await job.ok(['job.ts', '-p', '2'])
    await expectExact()
    expect(await db.receipts(log)).toHaveLength(3)
  })

  it('commits what a crashed run owes once, when begun --from it, and fences that run', async () => {
    const { job, expectExact } = await counting()
    await crash(job, 'sink committed', ['-p', '3'])
    const heir = ['--from', '.streamrun/test', '--state-dir', 'heir', '-p', '2']
    await crash(job, 'sink recovered', heir)
    await job.ok(['job.ts', ...heir])
    const old = await job.run()
    expect([old.code, old.stderr]).toEqual([
      1,
      expect.stringContaining('A newer run of this job has taken over'),
    ])
    await expectExact()
  })

  it('is exact through a rescale and a crash of the database, which outlasts --checkpoint-timeout', async () => {
    const { job, log, expectExact } = await counting()
    const { child, done, output, sees } = job.start(['-p', '3', ...OFTEN, '--checkpoint-timeout', '2s'], {
      env: { RATE: '300' },
    })
    const moreRows = async () => {
      const { length } = await db.rows(log)
      await until(async () => child.exitCode !== null || (await db.rows(log)).length > length)
      expect(child.exitCode, output.stderr).toBe(null)
    }
    await moreRows()
    await job.ok(['rescale', 'test', '-p', '2'])
    await moreRows()
    await db.server.kill()
    await sees('stderr', /Waiting for Postgres at/)
    await db.server.start()
    await moreRows()
    child.kill('SIGINT')
    expect(await done).toMatchObject({ code: 0, stderr: expect.not.stringMatching(/restarting/i) })
    await job.ok(['job.ts'])
    await expectExact()
  })

  it('names a refused record, keeps no password, and goes on as the message says', async () => {
    const table = await db.table('n int CHECK (n <> 3), text text')
    const body = (text) =>
      `flow.read(generate((n) => ({ n, text: ${text} }), { count: 6 })).write(postgresSink('${table}', { url, onRefused: process.env.ON_REFUSED })).uid('out')`
    const early = await db.job(body("n === 4 ? '\\0' : 'a'")).run(['-p', '1'])
    expect(early.stderr).toMatch(/cannot hold a NUL[^]*The record was \{ n: 4/)

    const job = db.job(body("'a'"))
    const { code, stderr } = await job.run(['-p', '1'])
    expect([code, stderr]).toEqual([1, expect.stringContaining("row was { n: '3', text: 'a' }")])
    const files = readdirSync(job.path('.streamrun'), { recursive: true }).map((name) =>
      join(job.path('.streamrun'), name),
    )
    const stored = files
      .filter((file) => statSync(file).isFile() && !/\.m?js(\.map)?$/.test(file))
      .map((file) => readFileSync(file, 'latin1'))
      .join()
    expect(stored).toContain('3\ta\n')
    expect(stored + stderr).not.toContain(new URL(db.server.url).password)

    const skipping = await job.ok(['job.ts'], { env: { ON_REFUSED: 'skip' } })
    expect(skipping.stderr).toMatch(/Skipped a row[^]*has skipped 1 row[^]*failed +1\n/)
    expect((await db.rows(table, 'n')).flat()).toEqual([0, 1, 2, 4, 5])
  })
})
