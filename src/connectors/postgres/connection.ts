// Wraps one connection. Everything about it comes from the address: pg is left no gap to fill from PG* variables,
// ~/.pgpass or its own defaults.
import { readFile } from 'node:fs/promises'
import type { ConnectionOptions } from 'node:tls'
import pg from 'pg'
import { from as copyFrom } from 'pg-copy-streams'
import { FatalError, messageOf } from '../../support/errors.js'
import { nameOf, type Address } from './address.js'
import { ConnectionFault, isServerError } from './faults.js'

const COPY_CHUNK_BYTES = 128 * 1024
const NO_TLS = 'The server does not support SSL connections'
/** Matches the codes with which Node refuses a certificate, or a server refuses ours. */
const BAD_CERTIFICATE = /CERT|^UNABLE_TO_|^ERR_OSSL_|^ERR_SSL_.*ALERT/
const { BOOL, INT4, JSON: JSON_TYPE } = pg.types.builtins
/** The sink's own parsers, since a job may have changed pg's. Other types are left as text. */
const PARSERS = new Map<number, (text: string) => unknown>([
  [BOOL, (text) => text === 't'],
  [INT4, Number],
  [JSON_TYPE, JSON.parse],
])

export class Connection {
  /** Goes up whenever the server answers or takes more data. */
  progress = 0
  private fault: ConnectionFault | undefined = undefined
  /** Rejects the call that is pending. */
  private interrupt: ((fault: ConnectionFault) => void) | undefined = undefined

  private constructor(private readonly client: pg.Client) {
    client.on('error', (error) => this.destroy(error.message))
  }

  static async open(address: Address): Promise<Connection> {
    const { host, sslMode } = address
    const tls = sslMode === 'disable' || host.startsWith('/') ? false : await tlsOptionsOf(address)
    try {
      return await Connection.openWith(address, tls).catch((error: unknown) => {
        if (sslMode === 'prefer' && messageOf(error) === NO_TLS) return Connection.openWith(address, false)
        throw error
      })
    } catch (error) {
      throw explained(error, address)
    }
  }

  private static async openWith(address: Address, ssl: ConnectionOptions | false): Promise<Connection> {
    const { host, port, user, database, options, timeoutMs } = address
    const config = {
      host,
      port,
      user,
      database,
      ssl,
      password: () => passwordOf(address),
      sslnegotiation: 'postgres' as const,
      client_encoding: 'utf8',
      enableChannelBinding: true,
      connectionTimeoutMillis: timeoutMs,
      keepAlive: true,
      keepAliveInitialDelayMillis: timeoutMs,
      types: { getTypeParser: (type: number) => PARSERS.get(type) ?? String },
    }
    // No setting turns PGOPTIONS or PGREPLICATION off, so the first message is made here.
    const getStartupConf = (): object => ({
      user,
      database,
      application_name: 'streamrun',
      ...(options && { options }),
    })
    const connection = new Connection(Object.assign(new pg.Client(config), { getStartupConf }))
    try {
      await connection.client.connect()
      return connection
    } catch (error) {
      connection.destroy()
      throw error
    }
  }

  /** Runs one statement with `values` for its parameters, or several without, whose rows are then not returned. */
  query<R>(sql: string, values?: unknown[]): Promise<R[]> {
    return this.call(async () => (await this.client.query(sql, values)).rows as R[])
  }

  /** Copies lines into `target`, which is a table and its columns as SQL. */
  copy(target: string, lines: Uint8Array): Promise<void> {
    return this.call(
      () =>
        new Promise((resolve, reject) => {
          const stream = this.client.query(copyFrom(`COPY ${target} FROM STDIN`))
          let hasFailed = false
          const sendFrom = (start: number): void => {
            this.progress++
            // The stream lets go of its connection at an error, and would throw if it were used again.
            if (hasFailed) return
            if (start >= lines.length) stream.end()
            else
              stream.write(lines.subarray(start, start + COPY_CHUNK_BYTES), () =>
                sendFrom(start + COPY_CHUNK_BYTES),
              )
          }
          stream.on('finish', resolve).on('error', (error) => ((hasFailed = true), reject(error)))
          sendFrom(0)
        }),
    )
  }

  /** Drops the connection, which rolls back its transaction. The pending call fails with `reason`, as do later ones. */
  destroy(reason = 'the connection was closed'): void {
    this.fault ??= new ConnectionFault(reason)
    this.interrupt?.(this.fault)
    this.client.connection.stream.destroy()
  }

  /** Takes leave of the server, which would otherwise log a lost client. No answer is awaited, as none may come. */
  close(): void {
    this.client.end().catch(() => {})
    setImmediate(() => this.destroy())
  }

  private call<R>(start: () => Promise<R>): Promise<R> {
    return new Promise<R>((resolve, reject) => {
      if (this.fault) throw this.fault
      this.interrupt = reject
      start().then(resolve, (error: unknown) =>
        reject(isServerError(error) ? error : new ConnectionFault(messageOf(error))),
      )
    }).finally(() => this.progress++)
  }
}

function passwordOf(address: Address): string {
  if (address.password()) return address.password()
  throw new FatalError(
    `Postgres at ${nameOf(address)} asks for a password. Put it in postgresSink's url; PGPASSWORD and ~/.pgpass are not read.`,
  )
}

async function tlsOptionsOf({ sslMode, tlsFiles }: Address): Promise<ConnectionOptions> {
  const read = async (path: string | undefined): Promise<Buffer | undefined> => {
    try {
      return path ? await readFile(path) : undefined
    } catch (error) {
      throw new FatalError(`Cannot read a file that postgresSink's url names for TLS: ${messageOf(error)}.`)
    }
  }
  return {
    ca: await read(tlsFiles.ca),
    cert: await read(tlsFiles.cert),
    key: await read(tlsFiles.key),
    rejectUnauthorized: sslMode === 'verify-ca' || sslMode === 'verify-full',
    ...(sslMode === 'verify-ca' && { checkServerIdentity: () => undefined }),
  }
}

function explained(error: unknown, address: Address): Error {
  if (error instanceof FatalError || isServerError(error)) return error
  const { code = '', message } = error as NodeJS.ErrnoException
  const server = `Postgres at ${nameOf(address)}`
  if (message === NO_TLS)
    return new FatalError(
      `${server} does not offer TLS. Turn it on there, or set sslmode=disable in the url.`,
    )
  if (BAD_CERTIFICATE.test(code)) {
    return new FatalError(
      `TLS with ${server} failed: ${message}. Name the file of its certificate authority as sslrootcert in the url, connect by a name in its certificate, and check any sslcert and sslkey.`,
    )
  }
  return new ConnectionFault(message || code)
}
