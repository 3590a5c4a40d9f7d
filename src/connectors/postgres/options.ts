// Declares and checks the options of `postgresSink`.
import { FatalError, show } from '../../support/errors.js'
import { checkOptions } from '../../support/option-checks.js'
import { oneOf, readValue } from '../../support/value-types.js'
import { addressOf, type Address } from './address.js'
import { parseTableName } from './names.js'

export interface PostgresSinkOptions<T> {
  /** The database, as `postgres://user:password@host:5432/database?sslmode=verify-full`. */
  url: string
  /** The columns of a unique index. With it rows are upserted, and a key's last record wins; without it, appended. */
  key?: readonly string[] | undefined
  /**
   * Returns the row's values by column. It may be called more than once for a record, and must give the same each time.
   * Default: the record's fields.
   */
  row?(this: void, record: T): Record<string, unknown>
  /** Returns whether the record deletes its row. It needs `key`. */
  remove?(this: void, record: T): boolean
  /** What to do with a row that the database will never take. A skipped one is counted and logged. Default: 'fail'. */
  onRefused?: 'fail' | 'skip' | undefined
}

export interface SinkSettings {
  address: Address
  /** The table's name, after that of its schema if one was given. */
  tableName: string[]
  /** The key's columns. There are none if rows are appended. */
  key: string[]
  row: (record: unknown) => unknown
  remove: ((record: unknown) => boolean) | undefined
  skipsRefused: boolean
}

const policies = oneOf(['fail', 'skip'])

export function settingsOf(table: string, options: PostgresSinkOptions<unknown>): SinkSettings {
  // A string here is likely the URL, whose password the general message would quote.
  if (typeof options === 'string')
    throw new FatalError('postgresSink takes an object of options after the table. Write { url }.')
  checkOptions('postgresSink', options, ['url', 'key', 'row', 'remove', 'onRefused'])
  const { url, key, row = (record: unknown): unknown => record, remove, onRefused = 'fail' } = options
  for (const [name, given] of Object.entries({ row, remove })) {
    if (given !== undefined && typeof given !== 'function')
      throw new FatalError(`postgresSink's ${name} must be a function that takes the record.`)
  }
  if (key !== undefined && !isListOfColumns(key)) {
    throw new FatalError(
      `postgresSink's key must be a list of different column names, such as ['id'], but is ${show(key)}.`,
    )
  }
  if (remove && !key)
    throw new FatalError(
      "postgresSink's remove needs a key, by which to find the row. Add one, such as ['id'].",
    )
  return {
    address: addressOf(url),
    tableName: parseTableName(table),
    key: [...(key ?? [])],
    row,
    remove,
    skipsRefused: readValue(policies, onRefused, "postgresSink's onRefused") === 'skip',
  }
}

function isListOfColumns(key: unknown): boolean {
  return (
    Array.isArray(key) &&
    key.length > 0 &&
    new Set(key).size === key.length &&
    key.every((name) => typeof name === 'string')
  )
}
