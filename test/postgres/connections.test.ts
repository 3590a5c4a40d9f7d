import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterEach, describe, expect, it, vi } from 'vitest'
import { until } from '../support/cli.js'
import { folderWith } from '../support/files.js'
import { describeWithPostgres, proxyTo, usePostgres } from '../support/postgres.js'
import { collectWarnings } from '../support/warnings.js'

const warnings = collectWarnings()
const warned = (pattern) => until(() => warnings.some((text) => pattern.test(text)))
afterEach(() => vi.unstubAllEnvs())

describeWithPostgres("postgresSink's connection", () => {
  const db = usePostgres({}, async (server) => void (server.settings.unix_socket_directories = server.folder))
  const impatient = (url) => `${url}?connect_timeout=1`

  it('waits out a server that is killed in the middle of a commit', async () => {
    const table = await db.table('n int')
    const [writer, session] = [await db.open(table), await db.session()]
    await writer.send([{ n: 1 }])
    await session.query(`BEGIN; LOCK ${table}`)
    const sent = writer.send([{ n: 2 }])
    await until(async () => (await db.query('SELECT FROM pg_locks WHERE NOT granted')).length > 0)
    await db.server.kill()
    await warned(/^Waiting for Postgres at 127.0.0.1:\d+, to write to the table .*ECONNREFUSED/)
    expect(writer.outageReason).toContain('ECONNREFUSED')
    await db.server.start()
    await sent
    expect([await db.rows(table), writer.outageReason]).toEqual([[[1], [2]], undefined])
  })

  it('takes a missing server for a mistake at first, and for an outage after a restart', async () => {
    const table = await db.table('n int')
    await db.server.stop()
    const restarted = db.open(table, {}, { attempt: 2 })
    await expect(db.open(table)).rejects.toThrow(/ECONNREFUSED.*Check postgresSink's url/)
    await warned(/^Waiting for Postgres/)
    await db.server.start()
    await (await restarted).send([{ n: 1 }])
    expect(await db.rows(table)).toEqual([[1]])
  })

  it('waits for a connection to become free', async () => {
    const table = await db.table(
      'n int',
      "CREATE ROLE few LOGIN PASSWORD 'p' CONNECTION LIMIT 0 IN ROLE postgres",
    )
    const opened = db.open(table, { url: db.server.url.replace(/\/\/.*@/, '//few:p@') })
    await warned(/^Waiting for Postgres.*too many connections/)
    await db.query('ALTER ROLE few CONNECTION LIMIT 5')
    await (await opened).send([{ n: 1 }])
    expect(await db.rows(table)).toEqual([[1]])
  })

  it.each([
    ['the rows', 'marker'],
    ['COMMIT', 'COMMIT\0'],
  ])('is given up if it goes dead at %s, and so is the transaction that it leaves', async (_, moment) => {
    const [table, proxy] = [await db.table('text text'), await proxyTo(db.server)]
    const writer = await db.open(table, { url: impatient(proxy.url) }, { attempt: 2 })
    let sightings = 0
    proxy.onRequest = (text, link) => (link.isFrozen ||= text.includes(moment) && ++sightings === 1)
    await writer.send([{ text: 'marker' }])
    expect(sightings).toBeGreaterThan(1)
    expect(await db.rows(table)).toEqual([['marker']])
    expect(warnings).toContainEqual(expect.stringContaining('Waiting for Postgres'))
  })

  it("is kept while a statement is slow or waits for another's lock, whatever the server's timeouts", async () => {
    const table = await db.table(
      'n int',
      `CREATE SEQUENCE $T_tries; CREATE FUNCTION $T_slow() RETURNS trigger LANGUAGE plpgsql AS $$
         BEGIN NEW.n = nextval('$T_tries'); PERFORM pg_sleep(3); RETURN NEW; END $$;
       CREATE TRIGGER slow BEFORE INSERT ON $T FOR EACH ROW EXECUTE FUNCTION $T_slow()`,
    )
    const url = `${db.server.url}?connect_timeout=2&options=-c statement_timeout%3D2s -c lock_timeout%3D1s`
    const [writer, session] = [await db.open(table, { url }, { attempt: 2 }), await db.session()]
    await session.query(`BEGIN; LOCK ${table}`)
    const sent = writer.send([{ n: 0 }])
    await warned(/another transaction holds a lock/)
    await session.query('COMMIT')
    await sent
    expect(await db.rows(table)).toEqual([[1]])
  })

  it('is given up if the server answers no connection at all', async () => {
    const [table, proxy] = [await db.table('n int'), await proxyTo(db.server)]
    const writer = await db.open(table, { url: impatient(proxy.url) }, { attempt: 2 })
    proxy.onRequest = (_, link) => (link.isFrozen = true)
    const sent = writer.send([{ n: 1 }])
    await warned(/^Waiting for Postgres/)
    proxy.onRequest = () => {}
    await sent
    expect(await db.rows(table)).toEqual([[1]])
  })

  it('waits while the server is read-only, as in a failover', async () => {
    const table = await db.table('n int')
    const [writer, session] = [await db.open(table), await db.session()]
    await session.query('ALTER ROLE postgres SET default_transaction_read_only = on')
    await session.query(
      "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE application_name = 'streamrun'",
    )
    const sent = writer.send([{ n: 1 }])
    await until(() => writer.outageReason?.includes('read-only'))
    await session.query('ALTER ROLE postgres RESET default_transaction_read_only')
    await sent
    expect(await db.rows(table)).toEqual([[1]])
  })

  it('may be a Unix socket', async () => {
    const table = await db.table('n int')
    const { folder, port, url } = db.server
    const query = `host=${folder}&port=${port}&user=postgres&password=${new URL(url).password}`
    await (await db.open(table, { url: `postgres:///postgres?${query}` })).send([{ n: 1 }])
    expect(await db.rows(table)).toEqual([[1]])
  })

  it('takes nothing from the environment', async () => {
    const table = await db.table('n int')
    const { password, port } = new URL(db.server.url)
    const home = folderWith({ '.pgpass': `127.0.0.1:${port}:*:*:${password}\n` })
    execFileSync('chmod', ['600', join(home, '.pgpass')])
    const wrong = {
      PGOPTIONS: '-c search_path=none',
      PGREPLICATION: 'true',
      PGSSLMODE: 'require',
      PGSSLNEGOTIATION: 'x',
    }
    for (const [name, value] of Object.entries({ ...wrong, HOME: home, PGPASSWORD: password }))
      vi.stubEnv(name, value)
    await (await db.open(table)).send([{ n: 1 }])
    const url = db.server.url.replace(`:${password}`, '')
    await expect(db.open(table, { url })).rejects.toThrow('asks for a password')
  })

  it.each([
    [(url) => url.replace('@', 'wrong@'), /password authentication failed.*Check the user/],
    [(url) => `${url}x`, /database "postgresx" does not exist/],
    [(url) => `${url}?sslmode=require`, /does not offer TLS/],
    [(url) => `${url}?sslrootcert=missing.pem`, /Cannot read a file .*missing.pem/],
    [(url) => `${url}?options=-c default_transaction_read_only%3Don`, /Name the primary/],
  ])('fails at once for a wrong URL, without its password (%#)', async (edit, message) => {
    const error = await db.open(await db.table('n int'), { url: edit(db.server.url) }).catch((error) => error)
    expect([error.name, error.message]).toEqual(['FatalError', expect.stringMatching(message)])
    expect(error.stack).not.toContain(new URL(db.server.url).password)
  })
})

describeWithPostgres("postgresSink's TLS", () => {
  const path = (name) => join(db.server.folder, name)
  const db = usePostgres({ ssl: 'on' }, async (server) => {
    for (const [name, subject] of [
      ['server', 'localhost'],
      ['other', 'localhost'],
      ['client', 'certified'],
    ]) {
      const flags = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=${subject}`
      execFileSync(
        'openssl',
        [...flags.split(' '), '-keyout', path(`${name}.key`), '-out', path(`${name}.pem`)],
        { stdio: 'pipe' },
      )
    }
    const copy = (name) => server.addFile(`own-${name}`, readFileSync(path(name)))
    Object.assign(server.settings, {
      ssl_key_file: await copy('server.key'),
      ssl_cert_file: await copy('server.pem'),
      ssl_ca_file: await copy('client.pem'),
      hba_file: await server.addFile(
        'hba',
        'hostssl all certified all cert\nhost all postgres all scram-sha-256\n',
      ),
    })
  })

  describe.each([
    ['127.0.0.1', 'sslmode=disable', false],
    ['127.0.0.1', '', true],
    ['127.0.0.1', 'sslmode=require', true],
    ['127.0.0.1', 'sslmode=verify-ca&sslrootcert=$/server.pem', true],
    ['localhost', 'sslmode=verify-full&sslrootcert=$/server.pem', true],
    ['localhost', 'user=certified&sslrootcert=$/server.pem&sslcert=$/client.pem&sslkey=$/client.key', true],
    [
      '127.0.0.1',
      'sslmode=verify-full&sslrootcert=$/server.pem',
      /TLS with Postgres .* failed: Hostname\/IP/,
    ],
    ['localhost', 'sslmode=verify-full', /failed: self-signed certificate.*sslrootcert/],
    ['localhost', 'sslmode=verify-ca&sslrootcert=$/other.pem', /failed: self-signed certificate/],
    ['localhost', 'sslmode=require&sslrootcert=$/other.pem', /failed: self-signed certificate/],
  ])('to %s with %j', (host, query, outcome) => {
    it(outcome instanceof RegExp ? 'is refused' : `is ${outcome ? 'on' : 'off'}`, async () => {
      const table = await db.table(
        'n int, ssl boolean',
        `DROP ROLE IF EXISTS certified; CREATE ROLE certified LOGIN SUPERUSER;
         CREATE FUNCTION $T_ssl() RETURNS boolean LANGUAGE sql AS 'SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()';
         ALTER TABLE $T ALTER ssl SET DEFAULT $T_ssl()`,
      )
      const url = `${db.server.url.replace('127.0.0.1', host)}?${query.replaceAll('$', db.server.folder)}`
      if (outcome instanceof RegExp) return expect(db.open(table, { url })).rejects.toThrow(outcome)
      await (await db.open(table, { url })).send([{ n: 1 }])
      expect(await db.rows(table)).toEqual([[1, outcome]])
    })
  })
})
