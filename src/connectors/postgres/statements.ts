// Writes rows with as few statements as will do. Appends are copied straight into the table. Upserts and deletes are
// copied into a temporary table first, so that it is the database that decides which keys are equal.
import type { Group, Rows } from './batch.js'
import type { Connection } from './connection.js'
import { quoted, quotedList } from './names.js'
import { indexOn, type Table } from './table.js'

/** Writes rows, with the effect that they would have one by one. It may be called again in the same transaction. */
export type Apply = (rows: Rows) => Promise<void>

const STAGE = 'pg_temp.streamrun_stage'
const [PLACE, GROUP, ROUND] = ['"streamrun place"', '"streamrun group"', '"streamrun round"']
const [LAST_OF_GROUP, LAST_REMOVAL] = ['"streamrun last"', '"streamrun removal"']

export function appending(connection: Connection, table: Table): Apply {
  return async (rows) => {
    for (const { columns, lines } of filled(rows))
      await connection.copy(`${table.sql} (${quotedList(columns)})`, lines)
  }
}

export async function upserting(
  connection: Connection,
  table: Table,
  key: string[],
  batch: Rows,
): Promise<Apply> {
  const columns = quotedList([...new Set(filled(batch).flatMap(({ columns }) => columns))])
  // The stage is made anew each time, so that its types and collations are the table's, even after an ALTER TABLE.
  await connection.query(
    `CREATE TEMPORARY TABLE ${STAGE} ON COMMIT DROP AS SELECT 0 AS ${PLACE}, 0 AS ${GROUP}, ${columns} FROM ${table.sql} WITH NO DATA`,
  )
  let isUsed = false
  return async (rows) => {
    if (isUsed) await connection.query(`TRUNCATE ${STAGE}`)
    isUsed = true
    const groups = filled(rows)
    for (const { columns, lines } of groups)
      await connection.copy(`${STAGE} (${PLACE}, ${GROUP}, ${quotedList(columns)})`, lines)
    await applyStage(connection, table, key, groups)
  }
}

type Numbered = Group & { index: number }

function filled({ groups }: Rows): Numbered[] {
  return groups.map((group, index) => ({ ...group, index })).filter(({ lines }) => lines.length > 0)
}

/**
 * A key's rows before its last delete do not matter, nor does one that is followed by another with the same columns.
 * What remains of each key is written in rounds, oldest first, since a statement may touch a row only once.
 */
async function applyStage(
  connection: Connection,
  table: Table,
  key: string[],
  groups: Numbered[],
): Promise<void> {
  const keys = quotedList(key)
  const removal = groups.find(({ removes }) => removes)
  const upserts = groups.filter(({ removes }) => !removes)
  if (removal) {
    // A bare = is not the index's if that has its own collation, or if the key's type lies outside the search path.
    const isSame = (indexOn(table, key) ?? key.map((name) => ({ name, equals: '=' })))
      .map(({ name, equals }) => `${quoted('target', name)} ${equals} ${quoted('stage', name)}`)
      .join(' AND ')
    // Without statistics, the planner might read the whole table to delete a few rows.
    await connection.query(
      `ANALYZE ${STAGE} (${GROUP}, ${keys}); DELETE FROM ${table.sql} target USING ${STAGE} stage WHERE stage.${GROUP} = ${removal.index} AND ${isSame}`,
    )
  }
  if (upserts.length === 1) {
    const [group] = upserts as [Numbered]
    const latest = `SELECT DISTINCT ON (${keys}) * FROM ${STAGE} ORDER BY ${keys}, ${PLACE} DESC`
    await connection.query(upsertOf(table, key, group, `(${latest}) latest WHERE ${GROUP} = ${group.index}`))
  } else if (upserts.length > 1) {
    await connection.query(`
      CREATE TEMPORARY TABLE streamrun_rounds AS
      SELECT *, row_number() OVER (PARTITION BY ${keys} ORDER BY ${PLACE})::integer AS ${ROUND} FROM (
        SELECT *, max(${PLACE}) OVER (PARTITION BY ${keys}, ${GROUP}) AS ${LAST_OF_GROUP},
          max(${PLACE}) FILTER (WHERE ${GROUP} = ${removal?.index ?? -1}) OVER (PARTITION BY ${keys}) AS ${LAST_REMOVAL}
        FROM ${STAGE}) staged
      WHERE ${PLACE} = ${LAST_OF_GROUP} AND ${PLACE} > coalesce(${LAST_REMOVAL}, -1);
      CREATE INDEX ON pg_temp.streamrun_rounds (${ROUND}, ${GROUP})`)
    const steps = await connection.query<{ round: number; index: number }>(
      `SELECT DISTINCT ${ROUND} AS round, ${GROUP} AS index FROM pg_temp.streamrun_rounds ORDER BY 1, 2`,
    )
    for (const { round, index } of steps) {
      const source = `pg_temp.streamrun_rounds WHERE ${ROUND} = ${round} AND ${GROUP} = ${index}`
      await connection.query(
        upsertOf(
          table,
          key,
          upserts.find((group) => group.index === index)!,
          source,
        ),
      )
    }
    await connection.query('DROP TABLE pg_temp.streamrun_rounds')
  }
}

function upsertOf(table: Table, key: string[], { columns }: Group, source: string): string {
  const updates = columns
    .filter((name) => !key.includes(name) && !table.columns.get(name)?.isAlwaysIdentity)
    .map((name) => `${quoted(name)} = ${quoted('excluded', name)}`)
  const names = quotedList(columns)
  return `INSERT INTO ${table.sql} AS target (${names}) OVERRIDING SYSTEM VALUE SELECT ${names} FROM ${source}
    ON CONFLICT (${quotedList(key)}) DO ${updates.length > 0 ? `UPDATE SET ${updates.join(', ')}` : 'NOTHING'}`
}
