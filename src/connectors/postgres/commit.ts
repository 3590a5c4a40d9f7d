// Writes a stored checkpoint's batch exactly once, in one transaction with its receipt.
import { FatalError, show } from '../../support/errors.js'
import { warn } from '../../support/warnings.js'
import { countOf, valuesOf, type Batch } from './batch.js'
import type { Connection } from './connection.js'
import { hasCode, NOT_ALLOWED, reasonOf } from './faults.js'
import { quoted } from './names.js'
import { claim, receiptsOf, sign, type Enrolment } from './receipts.js'
import { Sieve, type Refusal } from './sieve.js'
import { appending, upserting } from './statements.js'
import { describeTable, type Table } from './table.js'

export interface Committer {
  enrolment: Enrolment
  /** The batch's table, if the committer has described it. */
  table: Table | undefined
  skipsRefused: boolean
  /** Whether the user has agreed to give up what cannot be written of this batch. */
  mayDrop: boolean
}

/** The codes for a table, a column, an index or a schema that is gone or has changed. */
const MISFITS = ['42', '3F']

/** Does a transaction's work, and returns the rows that it has skipped, or undefined if it has written nothing. */
export async function commitBatch(
  connection: Connection,
  batch: Batch,
  committer: Committer,
): Promise<Refusal[] | undefined> {
  const state = await claim(connection, batch, committer.enrolment)
  if (state === 'written') return undefined
  if (state === 'unknown') {
    const problem = `The table ${receiptsOf(batch.schema)} has no record of their writer, so it cannot tell whether they were written: this is another database, or the record was deleted`
    return giveUp(batch, committer, problem, 'Run the job with the database that it had before')
  }
  if (state === 'overtaken') {
    const problem =
      'Another command has gone on with the same run without them, from a copy of its state folder'
    return giveUp(batch, committer, problem, 'Run only one of the two')
  }
  let refusals: Refusal[] = []
  if (batch.order.length > 0) {
    await connection.query('SAVEPOINT claimed')
    try {
      refusals = await write(connection, batch, committer)
    } catch (error) {
      if (!hasCode(error, ...MISFITS)) throw error
      const remedy = error.code === NOT_ALLOWED ? 'Grant that right' : 'Put the table back as it was'
      giveUp(
        batch,
        committer,
        `Postgres says: ${reasonOf(error)}`,
        `${remedy} and run the same command again`,
      )
      await connection.query('ROLLBACK TO claimed')
    }
  }
  await sign(connection, batch, batch.skipped + refusals.length)
  return refusals
}

export function describeRefusal({ schema, table }: Batch, { row, reason }: Refusal): string {
  const values = Object.entries(valuesOf(row)).map(([name, value]) => `${name}: ${show(value)}`)
  const what = row.groups[row.order[0]![0]]!.removes ? 'to delete a row' : 'a row'
  return `The table ${quoted(schema, table)} refuses ${what}: ${reason}. The record's row was { ${values.join(', ')} }.`
}

async function write(connection: Connection, batch: Batch, committer: Committer): Promise<Refusal[]> {
  const { schema, key } = batch
  // A table that is gone fails here with a code, as it would in any later statement.
  if (!committer.table) await connection.query('SELECT $1::regclass', [quoted(schema, batch.table)])
  const table = committer.table ?? (await describeTable(connection, [schema, batch.table]))
  const apply = key.length > 0 ? await upserting(connection, table, key, batch) : appending(connection, table)
  const maySkip = committer.skipsRefused || committer.mayDrop
  const refusals = await new Sieve(connection, apply, !maySkip).write(batch)
  if (maySkip || refusals.length === 0) return refusals
  throw new FatalError(
    `${describeRefusal(batch, refusals[0]!)} It is in a checkpoint, so mending the input will not help. Change the table so that it takes the row, and run the same command again. Or go on without such rows: set postgresSink's onRefused to 'skip', or pass --allow-dropped-state for this checkpoint alone.`,
  )
}

function giveUp(batch: Batch, { mayDrop }: Committer, problem: string, remedy: string): undefined {
  const count = countOf(batch)
  const rows = `${count} ${count === 1 ? 'row' : 'rows'} that a checkpoint holds for the table ${quoted(batch.schema, batch.table)}`
  if (!mayDrop) {
    throw new FatalError(
      `Cannot write ${rows}. ${problem}. ${remedy}, or pass --allow-dropped-state to go on without them.`,
    )
  }
  warn(`postgres dropped ${batch.receipt.writer}`, `Dropped ${rows}. ${problem}.`)
}
