// Defines `postgresSink`, which writes to a table. The client is loaded only when the sink opens.
import type { Sink } from '../../contracts/sink.js'
import { settingsOf, type PostgresSinkOptions } from './options.js'
import { routeOf } from './routing.js'

/**
 * Appends, upserts or deletes a row of a Postgres table for each record, exactly once. Rows wait until their checkpoint
 * is stored, and are then written in a transaction. `table` is `name` or `schema.name`.
 */
export function postgresSink<T>(table: string, options: PostgresSinkOptions<T>): Sink<T> {
  const settings = settingsOf(table, options)
  const { key, row } = settings
  return {
    name: 'postgresSink',
    ...(key.length > 0 && { routingKeyOf: (record: T) => routeOf(row(record), key) }),
    open: async (subtask) => (await import('./writer.js')).openWriter(settings, subtask),
  }
}
