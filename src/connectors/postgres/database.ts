// Runs transactions, and repeats each until it is known to have committed. It waits out outages, and tells the user
// meanwhile. The answer to a COMMIT can be lost, so the work of every transaction must be safe to repeat.
import { createHash, randomBytes } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { FatalError } from '../../support/errors.js'
import { remind } from '../../support/warnings.js'
import { nameOf, type Address } from './address.js'
import { Connection } from './connection.js'
import {
  ConnectionFault,
  hasCode,
  isPassing,
  isServerError,
  NOT_ALLOWED,
  READ_ONLY,
  reasonOf,
} from './faults.js'
import { watch } from './watchdog.js'

const [FIRST_PAUSE_MS, LONGEST_PAUSE_MS] = [10, 1000]
/** How long to retry before warning the user. */
const QUIET_MS = 3000
/** How long to wait for a missing server at a command's start, when a mistake is likelier than an outage. */
const NO_SERVER_MS = 2000

/**
 * Each statement must see what a lock's last holder committed. A batch takes as long as it takes, and must be on disk
 * before its checkpoint is forgotten. All of it is local to the transaction, so it holds behind a pooler too.
 */
const BEGIN = `
  BEGIN ISOLATION LEVEL READ COMMITTED;
  SET LOCAL statement_timeout = 0;
  SET LOCAL lock_timeout = 0;
  SET LOCAL idle_in_transaction_session_timeout = '5min';
  SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'`

export class Database {
  /** Why the pending transaction is waiting, if it is. */
  outageReason: string | undefined = undefined
  private connection: Connection | undefined = undefined
  private readonly tagPrefix: string

  constructor(
    private readonly address: Address,
    /** What names the sink through all runs. */
    sink: unknown,
    /** Whether the address is known to have worked, so that a missing server means an outage. */
    private hasBegun: boolean,
  ) {
    this.tagPrefix = `streamrun ${createHash('sha256').update(JSON.stringify(sink)).digest('hex').slice(0, 16)} `
  }

  /** `action` completes the message "Cannot …". */
  async transact<R>(action: string, work: (connection: Connection) => Promise<R>): Promise<R> {
    const startedAt = performance.now()
    for (let pauseMs = FIRST_PAUSE_MS; ; pauseMs = Math.min(2 * pauseMs, LONGEST_PAUSE_MS)) {
      try {
        const result = await this.tryOnce(action, work)
        this.outageReason = undefined
        return result
      } catch (error) {
        this.connection?.destroy()
        this.connection = undefined
        const waitedMs = performance.now() - startedAt
        if (!this.isWorthWaiting(error, waitedMs)) throw this.explained(error, action)
        this.outageReason = (error as Error).message
        if (waitedMs >= QUIET_MS) this.warnOfWait(action)
        // Transactions that have deadlocked should not meet again.
        await sleep(pauseMs * (0.5 + Math.random()))
      }
    }
  }

  close(): void {
    this.connection?.close()
    this.connection = undefined
  }

  private async tryOnce<R>(action: string, work: (connection: Connection) => Promise<R>): Promise<R> {
    const connection = (this.connection ??= await Connection.open(this.address))
    const tag = { prefix: this.tagPrefix, name: this.tagPrefix + randomBytes(8).toString('hex') }
    const end = new AbortController()
    void watch(connection, this.address, tag, end.signal, (isBlocked) => {
      this.outageReason = isBlocked ? 'another transaction holds a lock' : undefined
      if (isBlocked) this.warnOfWait(action)
    })
    try {
      await connection.query(`${BEGIN}; SET LOCAL application_name = '${tag.name}'`)
      const result = await work(connection)
      await connection.query('COMMIT')
      return result
    } finally {
      end.abort()
    }
  }

  /** Notes that the sink has opened. From now on a server that is missing or read-only is waited for. */
  begin(): void {
    this.hasBegun = true
  }

  private isWorthWaiting(error: unknown, waitedMs: number): boolean {
    if (error instanceof ConnectionFault) return this.hasBegun || waitedMs < NO_SERVER_MS
    // During a failover, the address may lead to a standby for a while.
    return isPassing(error) || (this.hasBegun && hasCode(error, READ_ONLY))
  }

  private warnOfWait(action: string): void {
    const server = nameOf(this.address)
    remind(`postgres ${server}`, `Waiting for Postgres at ${server}, to ${action}: ${this.outageReason}.`)
  }

  private explained(error: unknown, action: string): unknown {
    const failure = `Cannot ${action} at ${nameOf(this.address)}`
    if (error instanceof ConnectionFault)
      return new FatalError(
        `${failure}: ${error.message}. Check postgresSink's url, and that Postgres is running.`,
      )
    if (!isServerError(error)) return error
    const remedy = REMEDIES.find(([code]) => error.code?.startsWith(code))?.[1]
    return new FatalError(
      `${failure}: ${reasonOf(error)}. ${remedy ?? 'Mend that, and run the same command again.'}`,
    )
  }
}

const REMEDIES = [
  ['28', "Check the user, password and sslmode in postgresSink's url."],
  ['3D', "Create it, or correct postgresSink's url."],
  [READ_ONLY, "Name the primary server in postgresSink's url."],
  [NOT_ALLOWED, 'Grant the user that right, and run the same command again.'],
] as const
