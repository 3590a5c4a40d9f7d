// Implements the Postgres sink's writer. A transaction cannot be resumed after a crash, unless it is prepared, which
// most servers forbid. So rows wait in the checkpoint instead, and go out in a short transaction with a receipt.
import type { SinkSubtask, SinkWriter } from '../../contracts/sink.js'
import { FatalError, show } from '../../support/errors.js'
import { MIB } from '../../support/limits.js'
import { BatchBuilder, RefusedRow } from './batch-builder.js'
import type { Batch } from './batch.js'
import { commitBatch, describeRefusal } from './commit.js'
import { Database } from './database.js'
import { quoted } from './names.js'
import type { SinkSettings } from './options.js'
import { enrol, type Enrolment } from './receipts.js'
import type { Refusal } from './sieve.js'
import { SkipLog } from './skip-log.js'
import { checkTable, describeTable, type Table } from './table.js'

/** How much may wait before a checkpoint is requested: the total for all subtasks, and the least share of each. */
const [HELD_BYTES, LEAST_HELD_BYTES] = [32 * MIB, 4 * MIB]
/** How old the table's description may be for a row to be refused by it. The table may have been altered since. */
const FRESH_MS = 1000

export async function openWriter(
  settings: SinkSettings,
  subtask: SinkSubtask,
): Promise<SinkWriter<unknown, Batch>> {
  const { address, tableName, key, remove } = settings
  const database = new Database(address, [subtask.job, subtask.uid, tableName], subtask.attempt > 1)
  const [table, enrolment] = await database.transact(
    `write to the table ${quoted(...tableName)}`,
    async (connection) => {
      const table = await describeTable(connection, tableName)
      checkTable(table, key, remove !== undefined)
      return [table, await enrol(connection, table, subtask)] as const
    },
  )
  database.begin()
  return new Writer(settings, subtask, database, table, enrolment)
}

class Writer implements SinkWriter<unknown, Batch> {
  private readonly builder: BatchBuilder
  private readonly skipLog: SkipLog
  private readonly maxBytes: number
  private describedAt = performance.now()
  private batches = 0
  /** How many records have been skipped since the last `prepare`. */
  private skipped = 0

  constructor(
    private readonly settings: SinkSettings,
    private readonly subtask: SinkSubtask,
    private readonly database: Database,
    private table: Table,
    private readonly enrolment: Enrolment,
  ) {
    this.builder = new BatchBuilder(table, settings.key)
    this.skipLog = new SkipLog(table.sql, subtask)
    this.maxBytes = Math.max(HELD_BYTES / subtask.parallelism, LEAST_HELD_BYTES)
  }

  get outageReason(): string | undefined {
    return this.database.outageReason
  }

  write(record: unknown): void | Promise<void> {
    const { row, remove, skipsRefused } = this.settings
    const values = row(record)
    const removes: unknown = remove?.(record)
    // Any promise would count as true, and delete the row.
    if (removes instanceof Promise)
      throw new FatalError(
        "postgresSink's remove returned a promise. Do what takes time in a mapAsync before the sink.",
      )
    try {
      this.builder.add(values, Boolean(removes))
    } catch (error) {
      if (performance.now() - this.describedAt > FRESH_MS)
        return this.describeAgain().then(() => this.write(record))
      if (!(error instanceof RefusedRow)) throw error
      if (!skipsRefused)
        throw new FatalError(
          `${error.message} To go on without such rows, set postgresSink's onRefused to 'skip'.`,
        )
      this.skipped++
      this.skipLog.add(() => `${error.message} The record was ${show(record)}.`)
    }
    if (this.builder.size >= this.maxBytes) this.subtask.requestCheckpoint()
  }

  prepare(): Batch {
    const { table, skipped } = this
    const { writer, opening } = this.enrolment
    this.skipped = 0
    return {
      version: 1,
      schema: table.schema,
      table: table.name,
      key: this.settings.key,
      receipt: { writer, opening, number: ++this.batches },
      skipped,
      ...this.builder.take(),
    }
  }

  async commit(batch: Batch): Promise<void> {
    if (batch.version !== 1)
      throw new FatalError('The checkpoint holds rows in the format of a later release. Run that release.')
    const { enrolment, settings, subtask } = this
    const isOwn = batch.receipt.writer === enrolment.writer && batch.receipt.opening === enrolment.opening
    const committer = {
      enrolment,
      table: isOwn ? this.table : undefined,
      skipsRefused: settings.skipsRefused,
      mayDrop: !isOwn && Boolean(subtask.allowDroppedState),
    }
    // A try whose COMMIT got no answer may be the one that counted, so its refusals are kept.
    let refusals: Refusal[] = []
    await this.database.transact(
      `write to the table ${quoted(batch.schema, batch.table)}`,
      async (connection) => {
        refusals = (await commitBatch(connection, batch, committer)) ?? refusals
      },
    )
    for (const refusal of refusals) this.skipLog.add(() => describeRefusal(batch, refusal))
  }

  close(): void {
    this.skipLog.close()
    this.database.close()
  }

  private async describeAgain(): Promise<void> {
    const { sql, schema, name } = this.table
    this.table = await this.database.transact(`look up the table ${sql}`, (connection) =>
      describeTable(connection, [schema, name]),
    )
    this.describedAt = performance.now()
    this.builder.adopt(this.table)
  }
}
