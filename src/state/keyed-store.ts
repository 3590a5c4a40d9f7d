// The keyed state of one subtask of one step: a table of keys, and a column of values for each named state.
import type { Key } from '../model/handlers.js'
import { Column } from './column.js'
import { KeyTable } from './key-table.js'

export class KeyedStore {
  /** The slot of the key whose record is being handled. */
  slot = 0
  readonly table = new KeyTable((slot) => this.columns.some((column) => column.needs(slot)))
  private readonly columns: Column<unknown>[] = []

  get key(): Key {
    return this.table.keys[this.slot] as Key
  }

  addColumn<V = unknown>(name: string): Column<V> {
    const column = new Column<V>(name, this)
    this.columns.push(column)
    return column
  }

  column(name: string): Column<unknown> {
    return this.columns.find((column) => column.name === name)!
  }
}
