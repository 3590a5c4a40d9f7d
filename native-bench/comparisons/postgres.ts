// postgresSink against plain scripts, with a server on the same machine that has its default settings.
import { pipeline } from 'node:stream/promises'
import type pg from 'pg'
import { from as copyFrom } from 'pg-copy-streams'
import { count } from '../../src/cli/text.js'
import { orderOf } from '../postgres/orders.js'
import { PostgresServer } from '../postgres/server.js'
import { built, processingMsOf } from '../processes.js'
import { compare, printTable, type BenchOptions } from '../report.js'

const JOB = built('comparisons/postgres-job.js')
const [APPENDS, UPSERTS] = [2_000_000, 400_000]
/** One statement a row is slow, so it gets fewer. */
const SINGLE_UPSERTS = 20_000
const ROWS_A_CHUNK = 1000
const UPSERT = `INSERT INTO orders VALUES ($1, $2, $3, $4)
  ON CONFLICT (id) DO UPDATE SET customer = excluded.customer, cents = excluded.cents, at = excluded.at`

type Mode = 'append' | 'upsert'
/** Writes so many orders with so many different ids, and returns how long that took. */
type Writer = (orders: number, ids: number) => Promise<{ ms: number }>

export async function postgres({ runs }: BenchOptions): Promise<void> {
  const server = await PostgresServer.create()
  try {
    await server.start()
    const job =
      (mode: Mode, parallelism: number): Writer =>
      (orders, ids) =>
        processingMsOf(JOB, { parallelism, params: { url: server.url, mode, orders, ids } })
    const appending = (write: Writer) => () => rateOf(server, 'append', APPENDS, write)
    const upserting = (orders: number, write: Writer) => () => rateOf(server, 'upsert', orders, write)
    printRates(
      `Appending ${count(APPENDS)} rows of four columns to a table with no index`,
      await compare(runs, {
        "a plain script's COPY": appending(script(server, copy)),
        'postgresSink at -p 1': appending(job('append', 1)),
        'postgresSink at -p 2': appending(job('append', 2)),
      }),
    )
    printRates(
      `Upserting ${count(UPSERTS)} such rows, or ${count(SINGLE_UPSERTS)} by a script, of which half are new`,
      await compare(runs, {
        'one statement a row': upserting(SINGLE_UPSERTS, script(server, upsertEach)),
        'the same in one transaction': upserting(SINGLE_UPSERTS, script(server, upsertInTransaction)),
        'postgresSink at -p 1': upserting(UPSERTS, job('upsert', 1)),
        'postgresSink at -p 2': upserting(UPSERTS, job('upsert', 2)),
      }),
    )
  } finally {
    await server.remove()
  }
}

/** Fills a new table, and checks what it then holds. */
async function rateOf(
  server: PostgresServer,
  mode: Mode,
  orders: number,
  write: Writer,
): Promise<{ rate: number }> {
  const ids = mode === 'upsert' ? orders / 2 : orders
  await server.query(`DROP TABLE IF EXISTS orders;
    CREATE TABLE orders (id bigint ${mode === 'upsert' ? 'PRIMARY KEY' : ''}, customer text, cents integer, at timestamptz);
    CHECKPOINT`)
  const { ms } = await write(orders, ids)
  const [found] = await server.query<{ count: string }>('SELECT count(*) FROM orders')
  if (Number(found!.count) !== ids) throw new Error(`The table has ${found!.count} rows, not ${ids}.`)
  return { rate: (1000 * orders) / ms }
}

function script(
  server: PostgresServer,
  write: (client: pg.Client, orders: number, ids: number) => Promise<void>,
): Writer {
  return async (orders, ids) => {
    const client = await server.connect()
    const start = performance.now()
    await write(client, orders, ids)
    const ms = performance.now() - start
    await client.end()
    return { ms }
  }
}

function copy(client: pg.Client, orders: number, ids: number): Promise<void> {
  function* chunks(): Generator<string> {
    for (let n = 0; n < orders;) {
      let text = ''
      for (const end = Math.min(orders, n + ROWS_A_CHUNK); n < end; n++) {
        const { id, customer, cents, at } = orderOf(n, ids)
        text += `${id}\t${customer}\t${cents}\t${new Date(at).toISOString()}\n`
      }
      yield text
    }
  }
  return pipeline(chunks, client.query(copyFrom('COPY orders FROM STDIN')))
}

async function upsertEach(client: pg.Client, orders: number, ids: number): Promise<void> {
  for (let n = 0; n < orders; n++) {
    const { id, customer, cents, at } = orderOf(n, ids)
    await client.query({ name: 'upsert', text: UPSERT, values: [id, customer, cents, new Date(at)] })
  }
}

async function upsertInTransaction(client: pg.Client, orders: number, ids: number): Promise<void> {
  await client.query('BEGIN')
  await upsertEach(client, orders, ids)
  await client.query('COMMIT')
}

function printRates(title: string, results: Record<string, { rate: number }>): void {
  const rows = Object.entries(results)
  const baseline = rows[0]![1].rate
  printTable(title, [
    ['', 'rows/s', 'ratio'],
    ...rows.map(([name, { rate }]) => [name, count(rate), (rate / baseline).toFixed(2)]),
  ])
}
