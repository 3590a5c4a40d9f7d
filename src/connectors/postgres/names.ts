// Reads and quotes names. A name reaches SQL only through `quoted`, and a value only as a parameter or as COPY's data.
import { FatalError, show } from '../../support/errors.js'

const PART = String.raw`("(?:[^"\0]|"")+"|[^".\0]+)`
const TABLE_NAME = new RegExp(String.raw`^(?:${PART}\.)?${PART}$`)

/** Splits `schema.table` or `table` into its names. Case is kept, and double quotes protect a dot. */
export function parseTableName(given: unknown): string[] {
  if (typeof given === 'string' && /^postgres(ql)?:\/\//.test(given))
    throw new FatalError("postgresSink takes the table's name first, and the URL as its option url.")
  const match = typeof given === 'string' && TABLE_NAME.exec(given)
  if (!match) {
    throw new FatalError(
      `postgresSink's table must be a name or schema.name, but is ${show(given)}. Put a name that has a dot or a quote in double quotes, as in SQL.`,
    )
  }
  return match
    .slice(1)
    .filter(Boolean)
    .map((part) => (part.startsWith('"') ? part.slice(1, -1).replaceAll('""', '"') : part))
}

/** Returns a name as SQL, qualified by the names before it. */
export function quoted(...names: string[]): string {
  return names.map((name) => `"${name.replaceAll('"', '""')}"`).join('.')
}

export function quotedList(names: readonly string[]): string {
  return names.map((name) => quoted(name)).join(', ')
}
