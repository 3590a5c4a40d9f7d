// Turns rows into the lines of a batch. What can be known to be wrong with a row is found here, while the engine can
// still name its record, and before it is in a checkpoint.
import { FatalError, show } from '../../support/errors.js'
import type { Group, Rows } from './batch.js'
import { checkKeyValue } from './key-checks.js'
import { cellWriterFor, LineWriter, type WriteCell } from './line-writer.js'
import { quoted, quotedList } from './names.js'
import { writableColumn, type Column, type Table } from './table.js'
import { RefusedValue } from './values.js'

/** Says why a table cannot take a row. Unlike other errors, this one is subject to `onRefused`. */
export class RefusedRow extends FatalError {}

/** About how much memory an entry of `order` takes. */
const RUN_BYTES = 64

type Row = Record<string, unknown>

/** A group that is being filled. */
interface OpenGroup extends Omit<Group, 'lines'> {
  index: number
  /** A writer for each column. There are none while the group has to be checked against the table again. */
  cells: WriteCell[]
  out: LineWriter
}

export class BatchBuilder {
  /** About how many bytes the rows take. */
  size = 0
  private count = 0
  private readonly groups = new Map<string, OpenGroup>()
  private order: Rows['order'] = []
  /** The group of the last row that was not a removal. The next one most likely belongs there too. */
  private likely: OpenGroup | undefined = undefined

  constructor(
    private table: Table,
    private readonly key: string[],
  ) {}

  /** Writes later rows for the table as it is now. */
  adopt(table: Table): void {
    this.table = table
    this.likely = undefined
    for (const group of this.groups.values()) group.cells = []
  }

  /** Adds a row. If this throws, nothing has been added. */
  add(given: unknown, removes: boolean): void {
    if (typeof given !== 'object' || given === null || Symbol.iterator in given || given instanceof Promise) {
      throw new FatalError(
        `A row must be an object of values by column, but is ${show(given)}. Give postgresSink a row function that returns one.`,
      )
    }
    const row = given as Row
    const group = removes ? this.removalGroupOf(row) : this.groupOf(row)
    this.size += this.writeLine(row, group)
    this.count++
    const last = this.order.at(-1)
    if (last?.[0] === group.index) last[1]++
    else {
      this.order.push([group.index, 1])
      this.size += RUN_BYTES
    }
  }

  /** Returns the rows that have been added, and begins again with none. */
  take(): Rows {
    const groups = Array.from(this.groups.values(), ({ columns, removes, out }) => ({
      columns,
      removes,
      lines: out.bytes,
    }))
    const { order } = this
    this.groups.clear()
    this.order = []
    this.likely = undefined
    this.size = this.count = 0
    return { groups, order }
  }

  /** Returns how many bytes the line takes. */
  private writeLine(row: Row, { index, columns, cells, out }: OpenGroup): number {
    const start = out.length
    if (this.key.length > 0) {
      out.integer(this.count)
      out.integer(index)
    }
    let i = 0
    try {
      for (; i < columns.length; i++) cells[i]!(out, row[columns[i]!])
      out.endLine()
      return out.length - start
    } catch (error) {
      out.length = start
      throw error instanceof RefusedValue
        ? this.refusal(`its column ${quoted(columns[i]!)} ${error.message}`)
        : error
    }
  }

  private groupOf(row: Row): OpenGroup {
    if (this.likely && hasExactly(row, this.likely.columns)) return this.likely
    const columns = Object.keys(row).filter((name) => row[name] !== undefined)
    return (this.likely = this.groupWith(columns, false))
  }

  private removalGroupOf(row: Row): OpenGroup {
    return this.groupWith(
      this.key.filter((name) => row[name] !== undefined),
      true,
    )
  }

  private groupWith(columns: string[], removes: boolean): OpenGroup {
    const id = JSON.stringify([removes, columns])
    const known = this.groups.get(id)
    if (known?.cells.length) return known
    const cells = columns.map((name) => this.cellWriterOf(writableColumn(this.table, name, this.key)))
    const needed = removes ? this.key : [...this.key, ...this.table.required]
    const missing = [...new Set(needed)].filter((name) => !columns.includes(name))
    if (missing.length > 0) throw this.refusal(`it needs a value for ${quotedList(missing)}`)
    if (columns.length === 0) throw this.refusal('the row has no values')
    const group = known ?? { index: this.groups.size, columns, removes, cells, out: new LineWriter() }
    group.cells = cells
    this.groups.set(id, group)
    return group
  }

  private cellWriterOf(column: Column): WriteCell {
    const write = cellWriterFor(column)
    if (!this.key.includes(column.name)) return write
    return (out, value) => {
      checkKeyValue(column, value)
      write(out, value)
    }
  }

  private refusal(reason: string): RefusedRow {
    return new RefusedRow(`The table ${this.table.sql} cannot take a row: ${reason}.`)
  }
}

/** Whether these are the row's fields that have values, in this order. */
function hasExactly(row: Row, columns: readonly string[]): boolean {
  let count = 0
  for (const name in row) if (row[name] !== undefined && name !== columns[count++]) return false
  return count === columns.length
}
