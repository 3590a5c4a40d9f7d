// Keeps the table that records which batches have been written. It has a row for each writer, which is one subtask
// index of one run. The row is a high-water mark: a transaction locks it first, writes the batch only if that lies above
// the mark, and raises the mark. So a commit may be repeated, run late, or run twice at once.
//
// One mark serves all attempts. Each takes the next `opening` from the row, and an attempt has a batch to commit only
// after it has committed all that earlier ones owed. So restarts add no rows, and nothing is ever rolled back. The
// mark that the opening before had reached is kept too, to notice two copies of a state folder that run side by side.
//
// A run's first writer fences the rows of all other runs, whose writers can then commit nothing more. The rows stay,
// since a run that begins from such a run's checkpoint needs their marks to commit what that owes.
import { randomUUID } from 'node:crypto'
import { FatalError } from '../../support/errors.js'
import { warn } from '../../support/warnings.js'
import type { SinkSubtask } from '../../contracts/sink.js'
import type { Receipt } from './batch.js'
import type { Connection } from './connection.js'
import { hasCode, NOT_ALLOWED } from './faults.js'
import { quoted } from './names.js'
import type { Table } from './table.js'

const NAME = 'streamrun_commits'
/** How many runs of a sink keep their rows. */
export const RUNS_KEPT = 100
/** The advisory lock under which the table is created, since two transactions that do so at once collide. */
const LOCK = 'SELECT pg_advisory_xact_lock(1937011309, 1920298529)'

const DEFINITION = `(writer uuid PRIMARY KEY, job text NOT NULL, sink text NOT NULL, target text NOT NULL,
  run text NOT NULL, run_number integer NOT NULL, subtask integer NOT NULL, fenced boolean NOT NULL DEFAULT false,
  openings integer NOT NULL DEFAULT 1, opening integer NOT NULL DEFAULT 0, batch bigint NOT NULL DEFAULT 0,
  last_opening integer NOT NULL DEFAULT 0, last_batch bigint NOT NULL DEFAULT 0,
  skipped bigint NOT NULL DEFAULT 0, committed_at timestamptz, UNIQUE (job, sink, target, run, subtask))`.replace(
  /\s+/g,
  ' ',
)
const OF_SINK = 'job = $1 AND sink = $2 AND target = $3'

/** A writer's place in the table of receipts. */
export interface Enrolment extends Omit<Receipt, 'number'> {
  schema: string
}

interface Mark {
  fenced: boolean
  opening: number
  batch: string
  lastOpening: number
  lastBatch: string
}

/** Gives a subtask its row, and fences other runs if it is the first of its own. */
export async function enrol(connection: Connection, table: Table, subtask: SinkSubtask): Promise<Enrolment> {
  const { schema, name, user } = table
  const receipts = receiptsOf(schema)
  const sink = [subtask.job ?? '', subtask.uid ?? subtask.owner, name]
  try {
    await createIfAbsent(connection, receipts)
    const runNumber = await takeOver(connection, receipts, sink, subtask, table)
    const [row] = await connection.query<Omit<Enrolment, 'schema'>>(
      `INSERT INTO ${receipts} AS r (job, sink, target, run, run_number, subtask, writer) VALUES ($1, $2, $3, $4, $5, $6, $7)
       ON CONFLICT (job, sink, target, run, subtask) DO UPDATE SET openings = greatest(r.openings, r.opening) + 1
       RETURNING writer, openings AS opening`,
      [...sink, subtask.owner, runNumber, subtask.index, randomUUID()],
    )
    return { schema, ...row! }
  } catch (error) {
    if (!hasCode(error, NOT_ALLOWED)) throw error
    throw new FatalError(
      `Cannot keep receipts in the table ${receipts}: ${error.message}. Run: CREATE TABLE IF NOT EXISTS ${receipts} ${DEFINITION}; GRANT SELECT, INSERT, UPDATE, DELETE ON ${receipts} TO ${quoted(user)}`,
    )
  }
}

async function createIfAbsent(connection: Connection, receipts: string): Promise<void> {
  // Even with IF NOT EXISTS, creating a table takes a right that the user need not have.
  const found = await connection.query('SELECT WHERE to_regclass($1) IS NOT NULL', [receipts])
  if (found.length === 0)
    await connection.query(`${LOCK}; CREATE TABLE IF NOT EXISTS ${receipts} ${DEFINITION}`)
}

/** Makes the subtask's run the one that may write, unless it already is, and returns that run's number. */
async function takeOver(
  connection: Connection,
  receipts: string,
  sink: string[],
  { owner, resumed, attempt }: SinkSubtask,
  table: Table,
): Promise<number> {
  await connection.query('SELECT pg_advisory_xact_lock(hashtextextended($1, 0))', [
    JSON.stringify([receipts, sink]),
  ])
  const runs = await connection.query<{ run: string; number: number; fenced: boolean }>(
    `SELECT DISTINCT run, run_number AS number, fenced FROM ${receipts} WHERE ${OF_SINK} ORDER BY number DESC`,
    sink,
  )
  const own = runs.find(({ run }) => run === owner)
  if (own && !own.fenced) return own.number
  // A command that starts from nothing is a new run, though it has the name of one that never stored a checkpoint.
  if (own && (resumed || attempt > 1)) throw fencedOff(table.sql)
  const number = (runs[0]?.number ?? 0) + 1
  await connection.query(
    `UPDATE ${receipts} SET fenced = run <> $4, run_number = CASE run WHEN $4 THEN $5 ELSE run_number END
     WHERE ${OF_SINK} AND (run = $4 OR NOT fenced)`,
    [...sink, owner, number],
  )
  await connection.query(`DELETE FROM ${receipts} WHERE ${OF_SINK} AND run_number <= $4`, [
    ...sink,
    number - RUNS_KEPT,
  ])
  return number
}

/**
 * Locks a batch's mark until the transaction ends, and says whether the batch is still to be written. It throws if that
 * is so but the committer's run is fenced. The batch's own run may be: another is then paying what that one owed.
 */
export async function claim(
  connection: Connection,
  { schema, table, receipt }: { schema: string; table: string; receipt: Receipt },
  committer: Enrolment,
): Promise<'owed' | 'written' | 'unknown' | 'overtaken'> {
  const mark = await lock(connection, schema, receipt.writer)
  if (!mark) return 'unknown'
  if (mark.opening > receipt.opening) return wasReached(mark, receipt) ? 'written' : 'overtaken'
  const written = mark.opening === receipt.opening ? Number(mark.batch) : 0
  if (written >= receipt.number) return 'written'
  const own =
    committer.writer === receipt.writer ? mark : await lock(connection, committer.schema, committer.writer)
  if (own?.fenced !== false) throw fencedOff(quoted(schema, table))
  if (written < receipt.number - 1) {
    warn(
      `postgres lost ${schema} ${table}`,
      `Postgres has lost rows that it had committed to the table ${quoted(schema, table)}, as after a failover to a replica that lagged, or a restore from a backup. To write them again, start --from an earlier savepoint.`,
    )
  }
  return 'owed'
}

/** Raises the mark that `claim` has locked. */
export async function sign(
  connection: Connection,
  { schema, receipt }: { schema: string; receipt: Receipt },
  skipped: number,
): Promise<void> {
  await connection.query(
    `UPDATE ${receiptsOf(schema)} SET opening = $2, batch = $3, skipped = skipped + $4, committed_at = now(),
       last_opening = CASE opening WHEN $2 THEN last_opening ELSE opening END,
       last_batch = CASE opening WHEN $2 THEN last_batch ELSE batch END
     WHERE writer = $1`,
    [receipt.writer, receipt.opening, receipt.number, skipped],
  )
}

export function receiptsOf(schema: string): string {
  return quoted(schema, NAME)
}

async function lock(connection: Connection, schema: string, writer: string): Promise<Mark | undefined> {
  const sql = `SELECT fenced, opening, batch, last_opening AS "lastOpening", last_batch AS "lastBatch"
    FROM ${receiptsOf(schema)} WHERE writer = $1 FOR UPDATE`
  return (await connection.query<Mark>(sql, [writer]))[0]
}

function wasReached({ lastOpening, lastBatch }: Mark, { opening, number }: Receipt): boolean {
  return opening < lastOpening || (opening === lastOpening && number <= Number(lastBatch))
}

function fencedOff(table: string): FatalError {
  return new FatalError(
    `A newer run of this job has taken over writing to the table ${table}, so this one may not. If both are meant to run, give them different job names, or their sinks different uids. To go on from this run instead, start it with --from its state folder and a new --state-dir.`,
  )
}
