// Sorts what goes wrong with Postgres by what can be done about it. Codes are SQLSTATEs, or the beginnings of them.
import pg from 'pg'
import { quoted } from './names.js'

/** A connection could not be made, has broken, or has stopped answering. */
export class ConnectionFault extends Error {}

export type ServerError = pg.DatabaseError

/** Deadlocks, serialization failures and statements that were cancelled, which the next try is likely to be spared. */
const CONFLICTS = ['40', '55P03', '57014']
/** Lost connections, a lack of connections, disk or memory, shutdowns, I/O errors, and sessions that timed out. */
const OUTAGES = ['08', '53', '57P', '58', '25P03', '25P04']
/** Bad values, broken constraints, one row hit twice, exceptions that a trigger raises, and values too large to index. */
const REFUSALS = ['22', '23', '21000', 'P0001', 'P0004', '54000']
const SEQUENCE_IS_SPENT = '2200H'
const DEFERRABLE = ['23503', '23505', '23P01']
export const [READ_ONLY, NOT_ALLOWED] = ['25006', '42501']

export function hasCode(error: unknown, ...codes: string[]): error is ServerError {
  return error instanceof pg.DatabaseError && codes.some((code) => error.code?.startsWith(code))
}

export function isServerError(error: unknown): error is ServerError {
  return error instanceof pg.DatabaseError
}

/** Whether the server has failed for a reason that passes. */
export function isPassing(error: unknown): boolean {
  return hasCode(error, ...CONFLICTS, ...OUTAGES)
}

/** Whether the rows are to blame, and not the server or the table as a whole. */
export function isRefusal(error: unknown): error is ServerError {
  // A row-level policy refuses a row with the code of a missing right.
  if (isServerError(error) && error.routine === 'ExecWithCheckOptions') return true
  return !hasCode(error, SEQUENCE_IS_SPENT) && hasCode(error, ...REFUSALS)
}

/** Returns the foreign key, unique or exclusion constraint that has been broken, as SQL. */
export function deferrableOf({ code = '', schema, constraint }: ServerError): string | undefined {
  return DEFERRABLE.includes(code) && schema && constraint ? quoted(schema, constraint) : undefined
}

export function reasonOf({ message, detail }: ServerError): string {
  return detail ? `${message} (${detail.replace(/\.$/, '').slice(0, 300)})` : message
}
