// Turns rows into the lines of a batch. What can be known to be wrong with a row is found here, while the engine can
// still name its record, and before it is in a checkpoint.
import { FatalError, show } from '../../support/errors.js'
import type { Group, Rows } from './batch.js'
import { checkKeyValue } from './key-checks.js'
import { quoted, quotedList } from './names.js'
import { writableColumn, type Column, type Table } from './table.js'
import { printerFor, RefusedValue, type Print } from './values.js'

/** Says why a table cannot take a row. Unlike other errors, this one is subject to `onRefused`. */
export class RefusedRow extends FatalError {}

/** How much text a group gathers before it becomes bytes, which the garbage collector need not copy. */
const CHUNK_CHARACTERS = 16_384
/** About how much memory an entry of `order` takes. */
const RUN_BYTES = 64

type Row = Record<string, unknown>

/** A group that is being filled. */
interface OpenGroup extends Omit<Group, 'lines'> {
  index: number
  printers: Print[]
  chunks: Buffer[]
  text: string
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

  /** Prints later rows for the table as it is now. */
  adopt(table: Table): void {
    this.table = table
    this.likely = undefined
    for (const group of this.groups.values()) group.printers = []
  }

  /** Adds a row. If this throws, nothing has been added. */
  add(given: unknown, removes: boolean): void {
    if (typeof given !== 'object' || given === null || Array.isArray(given)) {
      throw new FatalError(
        `A row must be an object of values by column, but is ${show(given)}. Give postgresSink a row function that returns one.`,
      )
    }
    const row = given as Row
    const group = removes ? this.removalGroupOf(row) : this.groupOf(row)
    const line = this.lineOf(row, group)
    group.text += line
    if (group.text.length >= CHUNK_CHARACTERS) seal(group)
    this.size += line.length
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
    const groups = [...this.groups.values()].map((group) => {
      seal(group)
      return { columns: group.columns, removes: group.removes, lines: Buffer.concat(group.chunks) }
    })
    const { order } = this
    this.groups.clear()
    this.order = []
    this.likely = undefined
    this.size = this.count = 0
    return { groups, order }
  }

  private lineOf(row: Row, { index, columns, printers }: OpenGroup): string {
    let i = 0
    try {
      let line = printers[0]!(row[columns[0]!])
      while (++i < columns.length) line += '\t' + printers[i]!(row[columns[i]!])
      return this.key.length > 0 ? `${this.count}\t${index}\t${line}\n` : line + '\n'
    } catch (error) {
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
    if (known?.printers.length) return known
    const printers = columns.map((name) => this.printerOf(writableColumn(this.table, name, this.key)))
    const needed = removes ? this.key : [...this.key, ...this.table.required]
    const missing = [...new Set(needed)].filter((name) => !columns.includes(name))
    if (missing.length > 0) throw this.refusal(`it needs a value for ${quotedList(missing)}`)
    if (columns.length === 0) throw this.refusal('the row has no values')
    const group = known ?? { index: this.groups.size, columns, removes, printers, chunks: [], text: '' }
    group.printers = printers
    this.groups.set(id, group)
    return group
  }

  private printerOf(column: Column): Print {
    const print = printerFor(column)
    if (!this.key.includes(column.name)) return print
    return (value) => (checkKeyValue(column, value), print(value))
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

function seal(group: OpenGroup): void {
  group.chunks.push(Buffer.from(group.text))
  group.text = ''
}
