// Events that Debezium 2.7.3's embedded engine gave for PostgreSQL, with and without `schemas.enable`, and with
// `decimal.handling.mode=string` and `skipped.operations=none`. Rows 1 and 2 were there for the snapshot. Then came:
//
//   insert 3, update 1, delete 2, change the key 3 to 4, pg_logical_emit_message, truncate
import { readFileSync } from 'node:fs'

/** Each event's op, the id in `before`, and `after`. Tombstones are left out. */
export const CHANGES = [
  ['read', undefined, { id: 1, name: 'Ada', credit: '10.50' }],
  ['read', undefined, { id: 2, name: 'Björn', credit: null }],
  ['create', undefined, { id: 3, name: 'Chen', credit: '7.00' }],
  ['update', undefined, { id: 1, name: 'Ada', credit: '11.25' }],
  ['delete', 2, null],
  ['delete', 3, null],
  ['create', undefined, { id: 4, name: 'Chen', credit: '7.00' }],
  undefined,
  ['truncate', undefined, null],
]

/** Returns each message's key and value as text or null. They are cut out unparsed, which keeps their long integers. */
export function eventsIn(name: string): { key: string | null; value: string | null }[] {
  const lines = readFileSync(new URL(`debezium/${name}.jsonl`, import.meta.url), 'utf8')
    .trim()
    .split('\n')
  return lines.map((line) => {
    const [key, value] = /"key":(.*?),"value":(.*)\}$/
      .exec(line)
      .slice(1)
      .map((text) => (text === 'null' ? null : text))
    return { key, value }
  })
}
