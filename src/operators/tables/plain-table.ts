// The tables that keep the latest row of each key.
import { RowMap } from './row-map.js'
import { Table } from './table.js'

export class PlainTable extends Table {
  /** The row of the store's current key. */
  get row(): unknown {
    return this.column.peek()
  }

  protected apply(row: unknown): void {
    this.set(row ?? undefined)
  }
}

/** A table of which each subtask holds all rows. They are read from a map, and the store serves to save them. */
export class BroadcastTable extends PlainTable {
  readonly rows = new RowMap()

  override open(): void {
    super.open()
    for (const row of this.store.visit(this.column)) RowMap.put(this.rows, this.store.key, row)
  }

  protected override apply(row: unknown): void {
    super.apply(row)
    RowMap.put(this.rows, this.store.key, row ?? undefined)
  }
}
