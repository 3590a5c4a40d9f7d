// The keyed state of one subtask of one step: a table of keys, and a column of values for each named state.
import { Column } from './column.js'
import { KeyTable } from './key-table.js'

export class KeyedStore {
  /** The slot of the key whose record is being handled. */
  slot = 0
  readonly table = new KeyTable((slot) => this.columns.some((column) => column.needs(slot)))
  private readonly columns: Column<unknown>[] = []

  addColumn(name: string): Column<unknown> {
    const column = new Column(name, this)
    this.columns.push(column)
    return column
  }

  column(name: string): Column<unknown> {
    return this.columns.find((column) => column.name === name)!
  }
}
