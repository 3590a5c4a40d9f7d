// The revenue job from Avro topics into Postgres, through all that can go wrong on the way.
import { readFileSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { expect, it, onTestFinished } from 'vitest'
import { LocalRegistry } from '../../native-bench/registry/registry.js'
import { engineOf, seededRandom } from '../support/checkpoints.js'
import { ROOT, start, streamrun, until } from '../support/cli.js'
import { folderWith } from '../support/files.js'
import { describeWithJava, useKafka } from '../support/kafka.js'
import { describeWithPostgres, usePostgres } from '../support/postgres.js'
import { checkRevenue, invented, killIfAlive, naiveRevenue, storedIn } from '../support/table-jobs.js'

const [KILLS, OUTAGE_MS, COUNT] = [30, 30_000, 30_000]
const ORDER = `id, "customerId", currency, cents::int, extract(epoch FROM time)::float8 * 1000 AS time, "euroCents"::int, "isPaid"`

describeWithJava('the revenue job from Avro topics', () =>
  describeWithPostgres('into Postgres', () => {
    const kafka = useKafka()
    const postgres = usePostgres()

    it(
      `is exact under ${KILLS} kills, a rescale, and an outage of the database and of the registry`,
      { timeout: 900_000 },
      async () => {
        const cwd = folderWith()
        const registry = await new LocalRegistry().start()
        onTestFinished(() => registry.stop())
        await postgres.query(readFileSync(`${ROOT}jobs/shop/tables.sql`, 'utf8'))
        const topics = ['--brokers', kafka.broker.address, '--registry', registry.url]
        const written = await streamrun([`${ROOT}jobs/invent-input.ts`, ...topics, '--count', `${COUNT}`], {
          cwd,
        })
        expect(written.code, written.stderr).toBe(0)
        const command = [
          `${ROOT}jobs/revenue.ts`,
          ...topics,
          '--bounded',
          '--database',
          postgres.server.url,
          '--rate',
          '1000',
          '--checkpoint-interval',
          '50ms',
        ]
        const expected = naiveRevenue(invented(COUNT))
        const progress = async () =>
          (await postgres.query('SELECT FROM unpaid')).length / expected.unpaid.length
        const random = seededRandom(process.env.SEED ?? 1)

        /** Starts the job, lets `meanwhile` happen to it, and kills it a little after it has come as far as `goal`. */
        async function killAfter(goal, parallelism, meanwhile = async () => {}) {
          const before = storedIn(cwd, 'revenue')
          const job = start([...command, '-p', `${parallelism}`, '--threads', '1'], { cwd })
          await meanwhile(job, () =>
            until(() => job.child.exitCode !== null || storedIn(cwd, 'revenue') > before),
          )
          await until(
            async () =>
              job.child.exitCode !== null ||
              (storedIn(cwd, 'revenue') > before && (await progress()) >= goal),
          )
          await sleep(random() * 100)
          expect(job.child.exitCode, job.output.stderr).toBe(null)
          for (const pid of [job.child.pid, engineOf(job.child)]) killIfAlive(pid)
          expect((await job.done).stderr).not.toMatch(/Attempt \d+ failed|late record/)
        }

        async function goingOn() {
          const before = await progress()
          await until(async () => (await progress()) > before)
        }

        const troubles = {
          async 8({ output }, running) {
            await running()
            await postgres.server.kill()
            await sleep(OUTAGE_MS)
            expect(output.stderr).toMatch(/warning: .*Postgres/)
            await postgres.server.start()
            await goingOn()
          },
          async 16({ output }) {
            // The schemas are fetched anew at each start.
            await registry.stop()
            await sleep(OUTAGE_MS)
            expect(output.stderr).toMatch(/warning: .*registry/)
            await registry.start()
            await goingOn()
          },
          async 24(_, running) {
            await running()
            const { code, stderr } = await streamrun(['rescale', 'revenue', '-p', '4'], { cwd })
            expect(code, stderr).toBe(0)
          },
        }
        for (let kill = 0; kill < KILLS; kill++)
          await killAfter((0.5 * kill) / KILLS, 1 + (kill % 3), troubles[kill])
        expect(await progress()).toBeLessThan(1)
        const { code, stderr } = await streamrun([...command, '-p', '2'], { cwd })
        expect(code, stderr).toBe(0)

        const tables = {
          unpaid: await postgres.query(`SELECT ${ORDER} FROM unpaid`),
          unpriced: await postgres.query(`SELECT ${ORDER} FROM unpriced`),
          revenue: await postgres.query('SELECT country, day::text, "euroCents"::int, final FROM revenue'),
        }
        for (const order of [...tables.unpaid, ...tables.unpriced]) order.time = Math.round(order.time)
        expect(checkRevenue((name) => tables[name], expected)).toBe(0)
      },
    )
  }),
)
