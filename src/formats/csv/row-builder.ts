// Turns cells into a record of typed fields, by a function compiled for the file's columns.
import { compile, quote } from '../../codec/compile.js'
import { isTime, type ScalarField } from '../fields.js'
import { PlainTimes } from '../time/plain.js'
import type { Cells } from './cells.js'
import type { Dialect } from './dialect.js'
import type { Settings } from './options.js'
import type { CellValues } from './values.js'

/** Builds a record from a row's cells, and notes in the dialect what the values reveal, such as the decimal mark. */
export type RowBuilder = (cells: Cells, dialect: Dialect) => object

export function rowBuilder(
  fields: ScalarField[],
  columns: (number | undefined)[],
  settings: Settings,
  values: CellValues,
): RowBuilder {
  const valueOf = ({ type, optional }: ScalarField, i: number): string => {
    const column = columns[i]
    if (column === undefined) return 'undefined'
    const method = isTime(type) ? 'timestamp' : type
    let value =
      type === 'string'
        ? `cells.text(${column})`
        : `values.${method}(cells, ${column}, fields[${i}], dialect, times[${i}])`
    if (settings.nulls.length > 0) {
      const none = optional
        ? 'undefined'
        : settings.fields
          ? `values.refuseNull(cells, ${column}, fields[${i}])`
          : "''"
      value = `cells.isNull(${column}, ${type === 'string'}) ? ${none} : ${value}`
    }
    return optional ? `cells.isEmpty(${column}) ? undefined : ${value}` : value
  }
  // Only in brackets is __proto__ a name like any other.
  const property = (field: ScalarField, i: number): string =>
    `${field.name === '__proto__' ? `[${quote(field.name)}]` : quote(field.name)}: ${valueOf(field, i)}`
  const times = fields.map(({ type }) => (isTime(type) ? new PlainTimes() : undefined))
  return compile(`(cells, dialect) => ({ ${fields.map(property).join(', ')} })`, { values, fields, times })
}
