import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { afterAll, beforeAll, onTestFinished } from 'vitest'
import { NO_POSTGRES, POSTGRES_PROGRAMS, PostgresServer } from '../../native-bench/postgres/server.js'
import { fromPortable, PortableWriter } from '../../src/codec/portable.js'
import { postgresSink } from '../../src/postgres.js'
import { project } from './checkpoints.js'
import { describeUnless } from './cli.js'

const START_MS = 120_000

export function describeWithPostgres(name, tests) {
  describeUnless(POSTGRES_PROGRAMS ? undefined : NO_POSTGRES, name, tests)
}

/** Starts a server for the enclosing tests. `prepare` is given it first. */
export function usePostgres(settings = {}, prepare = async (server) => void server) {
  let tables = 0
  const self = {
    server: undefined,
    query: (sql, values) => self.server.query(sql, values),
    /** Creates a table with a new name, and returns that. `$T` in `more` stands for it. */
    async table(columns, more = '') {
      const name = `t${++tables}`
      await self.query(`CREATE TABLE ${name} (${columns}); ${more}`.replaceAll('$T', name))
      return name
    },
    /** The rows of a table in order, each as a list. */
    async rows(table, columns = '*') {
      const rows = await self.query(`SELECT * FROM (SELECT ${columns} FROM ${table}) r ORDER BY 1`)
      return rows.map(Object.values)
    },
    receipts: (table) =>
      self.query('SELECT * FROM streamrun_commits WHERE target = $1 ORDER BY run_number, subtask', [table]),
    /** Opens a writer as the engine would. Its `batch` writes and prepares records, and its `send` commits them too. */
    async open(table, options = {}, subtask = {}) {
      const writer = await postgresSink(table, { url: self.server.url, ...options }).open({
        ...{ index: 0, parallelism: 1, attempt: 1, job: 'test', uid: 'out', owner: 'run1', resumed: false },
        requestCheckpoint() {},
        ...subtask,
      })
      onTestFinished(() => writer.close())
      const batch = async (records) => {
        for (const record of records) await writer.write(record)
        return fromPortable(new PortableWriter('bytes').toPortable(writer.prepare()))
      }
      return Object.assign(writer, { batch, send: async (records) => writer.commit(await batch(records)) })
    },
    /** A project whose job has `postgresSink` and the server's `url`. */
    job: (body, { top = '', ...options } = {}) =>
      project(body, {
        ...options,
        top: `import { postgresSink } from 'streamrun/postgres'; const url = '${self.server.url}'; ${top}`,
      }),
    /** A connection of the superuser that lasts for the test. */
    async session() {
      const client = await self.server.connect()
      onTestFinished(() => client.end())
      return client
    },
  }
  beforeAll(async () => {
    self.server = await PostgresServer.create({ fsync: 'off', ...settings })
    await prepare(self.server)
    await self.server.start()
  }, START_MS)
  afterAll(() => self.server?.remove())
  return self
}

/**
 * Relays connections to the server. `proxy.onRequest(text, link)` sees what a client sends before the server does, and
 * may cut or freeze the link.
 */
export async function proxyTo(server) {
  const sockets = []
  const proxy = { onRequest: () => {} }
  const listener = createServer((client) => {
    const upstream = connect(server.port, '127.0.0.1')
    sockets.push(client, upstream)
    const link = { isFrozen: false, losesAnswer: false }
    client.on('data', (bytes) => {
      proxy.onRequest(bytes.toString('latin1'), link)
      if (!link.isFrozen) upstream.write(bytes)
    })
    upstream.on('data', (bytes) =>
      link.losesAnswer ? client.destroy() : link.isFrozen || client.write(bytes),
    )
    client.on('error', () => {}).on('close', () => link.isFrozen || upstream.destroy())
    upstream.on('error', () => {}).on('close', () => link.isFrozen || client.end())
  }).listen(0, '127.0.0.1')
  await once(listener, 'listening')
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy()
    listener.close()
  })
  return Object.assign(proxy, { url: server.url.replace(`:${server.port}/`, `:${listener.address().port}/`) })
}
