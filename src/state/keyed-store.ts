// The keyed state of one subtask of one step: a table of keys, and a column of values for each named state.
import { KeyTable } from './key-table.js'

export class KeyedStore {
  /** The slot of the key whose record is being handled. */
  slot = 0
  readonly table = new KeyTable((slot) => this.columns.some((column) => column.holds(slot)))
  private readonly columns: Column<unknown>[] = []

  addColumn<V>(): Column<V> {
    const column = new Column<V>(this)
    this.columns.push(column)
    return column
  }
}

/** One value for each key; undefined is none. Reads and writes go to the store's current key. */
export class Column<V> {
  private readonly values: (V | undefined)[] = []

  constructor(private readonly store: KeyedStore) {}

  get(): V | undefined {
    return this.values[this.store.slot]
  }

  set(value: V | undefined): void {
    const { values } = this
    const { slot } = this.store
    // A gap would turn the array into a dictionary.
    while (values.length < slot) values.push(undefined)
    values[slot] = value
  }

  holds(slot: number): boolean {
    return this.values[slot] !== undefined
  }
}
