// Describes a table from the catalog, and checks that the sink can write to it.
import { FatalError } from '../../support/errors.js'
import type { Connection } from './connection.js'
import { quoted, quotedList } from './names.js'

export interface Column {
  name: string
  /** The name of the type beneath any domains. For an array, it is that of the elements. */
  type: string
  /** The type's modifier, such as a precision, or -1. */
  modifier: number
  isArray: boolean
  /** What separates the elements in an array's text. */
  delimiter: string
  isGenerated: boolean
  /** Whether the column is `GENERATED ALWAYS AS IDENTITY`, which no update may set. */
  isAlwaysIdentity: boolean
  /** Whether the column is `NOT NULL`, and has no default. */
  isRequired: boolean
  rights: Right[]
}

type Right = 'SELECT' | 'INSERT' | 'UPDATE'

/** A column of a unique index. */
interface IndexColumn {
  name: string
  /** The SQL that comes between two values to compare them as the index does: its collation and its operator. */
  equals: string
}

interface Relation {
  oid: string
  schema: string
  name: string
  kind: string
  user: string
  database: string
  /** Whether a trigger may fill in what a row lacks. Any partition may have one. */
  mayFillIn: boolean
  hasRowSecurity: boolean
  mayDelete: boolean
  mayStage: boolean
  /** The columns of each unique index that ON CONFLICT can use. */
  uniqueIndexes: IndexColumn[][]
}

export interface Table extends Relation {
  /** The table's qualified name, as SQL. */
  sql: string
  columns: Map<string, Column>
  /** The columns without which no row is taken. */
  required: string[]
}

const RELATION = `
  SELECT c.oid, n.nspname AS schema, c.relname AS name, c.relkind AS kind,
    current_user AS user, current_database() AS database,
    c.relkind <> 'r' OR EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND NOT tgisinternal) AS "mayFillIn",
    row_security_active(c.oid) AS "hasRowSecurity",
    has_table_privilege(c.oid, 'DELETE') AS "mayDelete",
    has_database_privilege(current_database(), 'TEMPORARY') AS "mayStage",
    (SELECT coalesce(json_agg(ARRAY(
        SELECT json_build_object('name', attname, 'equals', concat(
          'COLLATE ' || collnamespace::regnamespace || '.' || quote_ident(collname),
          ' OPERATOR(', oprnamespace::regnamespace, '.', oprname, ')'))
        FROM unnest(i.indkey::int2[], i.indclass::oid[], i.indcollation::oid[]) part (number, class, sorting)
          JOIN pg_attribute ON attrelid = c.oid AND attnum = part.number
          JOIN pg_opclass ON pg_opclass.oid = part.class
          JOIN pg_amop ON (amopfamily, amoplefttype, amoprighttype, amopstrategy) = (opcfamily, opcintype, opcintype, 3)
          JOIN pg_operator ON pg_operator.oid = amopopr
          LEFT JOIN pg_collation ON pg_collation.oid = part.sorting)), '[]')
      FROM pg_index i
      WHERE i.indrelid = c.oid AND i.indisunique AND i.indisvalid AND i.indimmediate
        AND i.indpred IS NULL AND i.indexprs IS NULL) AS "uniqueIndexes"
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE c.oid = to_regclass($1)`

/** Follows each column's type through domains and arrays, down to the type that reads its values. */
const COLUMNS = `
  WITH RECURSIVE layers (attnum, type, modifier, is_array, has_default, depth) AS (
    SELECT attnum, atttypid, atttypmod, false, atthasdef OR attidentity <> '', 0
    FROM pg_attribute WHERE attrelid = $1 AND attnum > 0 AND NOT attisdropped
    UNION ALL
    SELECT attnum, CASE typtype WHEN 'd' THEN typbasetype ELSE typelem END, greatest(modifier, typtypmod),
      is_array OR typtype <> 'd', has_default OR typdefault IS NOT NULL, depth + 1
    FROM layers JOIN pg_type t ON t.oid = type WHERE typtype = 'd' OR typinput = 'array_in'::regproc)
  SELECT DISTINCT ON (a.attnum) attname AS name, typname AS type, modifier, is_array AS "isArray", typdelim AS delimiter,
    attgenerated <> '' AS "isGenerated", attidentity = 'a' AS "isAlwaysIdentity",
    attnotnull AND NOT has_default AS "isRequired",
    to_json(ARRAY(SELECT r FROM unnest(ARRAY['SELECT', 'INSERT', 'UPDATE']) r
      WHERE has_column_privilege(attrelid, a.attnum, r))) AS rights
  FROM layers JOIN pg_attribute a ON attrelid = $1 AND a.attnum = layers.attnum JOIN pg_type t ON t.oid = type
  ORDER BY a.attnum, depth DESC`

export async function describeTable(connection: Connection, name: string[]): Promise<Table> {
  const [relation] = await connection.query<Relation>(RELATION, [quoted(...name)])
  if (!relation) {
    throw new FatalError(
      `The table ${quoted(...name)} does not exist. Create it, or correct the name: capitals count, and a table outside the search path needs its schema, as in schema.table.`,
    )
  }
  const columns = await connection.query<Column>(COLUMNS, [relation.oid])
  return {
    ...relation,
    sql: quoted(relation.schema, relation.name),
    columns: new Map(columns.map((column) => [column.name, column])),
    required: columns.filter(({ isRequired }) => isRequired && !relation.mayFillIn).map(({ name }) => name),
  }
}

/** Throws unless the sink can write to the table. The other columns are checked at the first row that has them. */
export function checkTable(table: Table, key: readonly string[], removes: boolean): void {
  const { sql, user } = table
  if (table.kind !== 'r' && table.kind !== 'p')
    throw new FatalError(`${sql} is not a table, but a view or the like. Name the table that holds its rows.`)
  const columns = [...table.columns.values()]
  const lacking: string[] = rightsFor(key).filter(
    (right) => !columns.some(({ rights }) => rights.includes(right)),
  )
  if (removes && !table.mayDelete) lacking.push('DELETE')
  if (lacking.length > 0) throw lackOf(table, lacking.join(', '))
  for (const name of [...key, ...table.required]) writableColumn(table, name, key)
  if (key.length === 0) {
    if (!table.hasRowSecurity) return
    throw new FatalError(
      `The table ${sql} has row-level security, under which Postgres allows no COPY. Give postgresSink a key, or connect as the table's owner or a user with BYPASSRLS.`,
    )
  }
  if (!indexOn(table, key)) {
    throw new FatalError(
      `The table ${sql} has no unique index on exactly the key's columns, other than a partial or deferrable one. Correct the key, or run: CREATE UNIQUE INDEX ON ${sql} (${quotedList(key)})`,
    )
  }
  if (!table.mayStage) {
    throw new FatalError(
      `The user ${quoted(user)} may not create the temporary table through which rows are upserted. Run: GRANT TEMPORARY ON DATABASE ${quoted(table.database)} TO ${quoted(user)}`,
    )
  }
}

/** Returns the unique index that has exactly the key's columns. */
export function indexOn({ uniqueIndexes }: Table, key: readonly string[]): IndexColumn[] | undefined {
  return uniqueIndexes.find(
    (index) =>
      index.length === key.length && key.every((name) => index.some((column) => column.name === name)),
  )
}

/** Returns the column, or throws if the sink cannot give it values. */
export function writableColumn(table: Table, name: string, key: readonly string[]): Column {
  const column = table.columns.get(name)
  if (!column) {
    throw new FatalError(
      `The table ${table.sql} has no column ${quoted(name)}. Its columns are ${quotedList([...table.columns.keys()])}. Add the column, or name the right ones in postgresSink's ${key.includes(name) ? 'key' : 'row'}.`,
    )
  }
  if (column.isGenerated) {
    throw new FatalError(
      `The column ${quoted(name)} of the table ${table.sql} is generated, so it takes no values. Leave it out of postgresSink's ${key.includes(name) ? 'key' : 'row'}.`,
    )
  }
  const lacking = rightsFor(key).filter(
    (right) => !column.rights.includes(right) && !(right === 'UPDATE' && key.includes(name)),
  )
  if (lacking.length > 0) throw lackOf(table, lacking.map((right) => `${right} (${quoted(name)})`).join(', '))
  return column
}

function rightsFor(key: readonly string[]): Right[] {
  return key.length > 0 ? ['SELECT', 'INSERT', 'UPDATE'] : ['INSERT']
}

function lackOf({ sql, user }: Table, rights: string): FatalError {
  return new FatalError(
    `The user ${quoted(user)} lacks rights to the table ${sql}. Run: GRANT ${rights} ON ${sql} TO ${quoted(user)}`,
  )
}
