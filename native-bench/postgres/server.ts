// Runs Debian's PostgreSQL on loopback in a temporary folder, and sees to it that neither outlives this process.
import { execFile, execFileSync, spawn, type ChildProcess } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { chown, mkdtemp, rm, writeFile } from 'node:fs/promises'
import { createServer, type AddressInfo } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { setTimeout as sleep } from 'node:timers/promises'
import { promisify } from 'node:util'
import pg from 'pg'

const VERSIONS = '/usr/lib/postgresql'
const LOG_LINES_KEPT = 30
const PASSWORD = 'loopback-only'

/** A script that outlives this process, even a killed one, to end the server and remove its folder. */
const REAPER = `let pid
process.stdin.on('data', (text) => (pid = Number(String(text).trim().split('\\n').at(-1)))).on('end', () => {
  try { if (pid) process.kill(pid, 'SIGQUIT') } catch {}
  require('node:fs').rmSync(process.argv[1], { recursive: true, force: true, maxRetries: 10 })
})`

/** The folder of the newest PostgreSQL's programs, if one is installed. */
export const POSTGRES_PROGRAMS = (existsSync(VERSIONS) ? readdirSync(VERSIONS) : [])
  .sort((a, b) => Number(b) - Number(a))
  .map((version) => join(VERSIONS, version, 'bin'))
  .find((folder) => existsSync(join(folder, 'initdb')))

export const NO_POSTGRES = `PostgreSQL is not in ${VERSIONS}. Install Debian's package postgresql.`

export class PostgresServer {
  private postmaster: ChildProcess | undefined = undefined
  private exited: Promise<unknown> = Promise.resolve()
  private readonly reaper: ChildProcess

  private constructor(
    readonly folder: string,
    readonly port: number,
    /** Whom the server runs as, if not as this process's user. */
    private readonly account: { uid: number; gid: number } | undefined,
    /** The server's settings, which the next `start` reads. */
    readonly settings: Record<string, string>,
  ) {
    this.reaper = spawn(process.execPath, ['-e', REAPER, folder], {
      stdio: ['pipe', 'ignore', 'ignore'],
      detached: true,
    })
  }

  /** Makes a new database cluster, which is not started yet. */
  static async create(settings: Record<string, string> = {}): Promise<PostgresServer> {
    if (!POSTGRES_PROGRAMS) throw new Error(NO_POSTGRES)
    const folder = await mkdtemp(join(tmpdir(), 'streamrun-postgres-'))
    // PostgreSQL refuses to run as root.
    const idOf = (flag: string): number => Number(execFileSync('id', [flag, 'nobody']))
    const account = process.getuid?.() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : undefined
    if (account) await chown(folder, account.uid, account.gid)
    const server = new PostgresServer(folder, await freePort(), account, { ...settings })
    const flags = [
      '--username=postgres',
      '--auth=scram-sha-256',
      '--encoding=UTF8',
      '--locale=C.UTF-8',
      '--no-sync',
    ]
    const passwordFile = await server.addFile('password', PASSWORD)
    await promisify(execFile)(
      join(POSTGRES_PROGRAMS, 'initdb'),
      [...flags, `--pwfile=${passwordFile}`, 'data'],
      server.spawnOptions,
    ).catch(async (error: unknown) => {
      await server.remove()
      throw error
    })
    return server
  }

  /** The URL of the superuser. */
  get url(): string {
    return `postgres://postgres:${PASSWORD}@127.0.0.1:${this.port}/postgres`
  }

  /** Writes a file that only the server may read, and returns its path. */
  async addFile(name: string, content: string | Uint8Array): Promise<string> {
    const path = join(this.folder, name)
    await writeFile(path, content, { mode: 0o600 })
    if (this.account) await chown(path, this.account.uid, this.account.gid)
    return path
  }

  /** Starts the server, always on the same port, and resolves when it takes connections. */
  async start(): Promise<void> {
    const settings = {
      port: `${this.port}`,
      listen_addresses: '127.0.0.1',
      unix_socket_directories: '',
      // A killed server leaves other kinds of shared memory behind, outside its folder.
      dynamic_shared_memory_type: 'mmap',
      ...this.settings,
    }
    const flags = Object.entries(settings).flatMap(([name, value]) => ['-c', `${name}=${value}`])
    const postmaster = (this.postmaster = spawn(
      join(POSTGRES_PROGRAMS!, 'postgres'),
      ['-D', 'data', ...flags],
      {
        ...this.spawnOptions,
        stdio: ['ignore', 'ignore', 'pipe'],
        // The server is detached so that a terminal's Ctrl-C comes to this process alone.
        detached: true,
      },
    ))
    this.reaper.stdin!.write(`${postmaster.pid}\n`)
    // Every process of the server shares the pipe, so it closes when the last has ended.
    this.exited = once(postmaster, 'close').then(() => {
      this.postmaster = undefined
      this.reaper.stdin!.write('0\n')
    })
    const log: string[] = []
    await new Promise<void>((resolve, reject) => {
      createInterface(postmaster.stderr).on('line', (line) => {
        if (log.push(line) > LOG_LINES_KEPT) log.shift()
        if (line.includes('ready to accept connections')) resolve()
      })
      void this.exited.then(() =>
        reject(new Error(`PostgreSQL ended before it was ready:\n${log.join('\n')}`)),
      )
    })
  }

  /** Shuts the server down in good order, ending its sessions. */
  async stop(): Promise<void> {
    this.postmaster?.kill('SIGINT')
    await this.exited
  }

  /** Kills all of the server's processes, so that the next `start` has to recover. */
  async kill(): Promise<void> {
    const { postmaster } = this
    if (!postmaster) return
    // A stopped postmaster starts no more children, and reaps none, so their ids stay theirs.
    postmaster.kill('SIGSTOP')
    const processFolder = `/proc/${postmaster.pid}/task/${postmaster.pid}`
    while (!/\) T /.test(readFileSync(`${processFolder}/stat`, 'utf8'))) await sleep(1)
    const children = readFileSync(`${processFolder}/children`, 'utf8').split(' ').filter(Boolean)
    for (const pid of children) process.kill(Number(pid), 'SIGKILL')
    postmaster.kill('SIGKILL')
    await this.exited
  }

  async remove(): Promise<void> {
    this.postmaster?.kill('SIGQUIT')
    await this.exited
    await rm(this.folder, { recursive: true, force: true })
    this.reaper.kill('SIGKILL')
  }

  /** Opens a connection of the superuser, which the caller must end. */
  async connect(): Promise<pg.Client> {
    const client = new pg.Client({ connectionString: this.url, ssl: false })
    // Stopping the server fails the client's queries, and need not end this process too.
    client.on('error', () => {})
    await client.connect()
    return client
  }

  /** Runs statements as the superuser, and returns the rows of the last. */
  async query<R = Record<string, unknown>>(sql: string, values?: unknown[]): Promise<R[]> {
    const client = await this.connect()
    try {
      return [await client.query(sql, values)].flat().at(-1)!.rows as R[]
    } finally {
      await client.end()
    }
  }

  private get spawnOptions(): { cwd: string; env: NodeJS.ProcessEnv } {
    return { cwd: this.folder, env: { LC_ALL: 'C', TZ: 'UTC' }, ...this.account }
  }
}

/** Returns a free port below those that Linux gives to outgoing connections, so that none takes it during an outage. */
async function freePort(): Promise<number> {
  for (;;) {
    const listener = createServer().listen(10_000 + Math.floor(20_000 * Math.random()), '127.0.0.1')
    try {
      await once(listener, 'listening')
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'EADDRINUSE') continue
      throw error
    }
    const { port } = listener.address() as AddressInfo
    await once(listener.close(), 'close')
    return port
  }
}
