// What every table is built on. A table is a keyed step that emits nothing: the steps that read it run on the same
// thread, and look at its rows between its turns.
//
// A reader may pass a barrier before or after the table does, and so see rows that are not in the checkpoint. That is
// harmless. Its output is committed once either way, and after a restore the table catches up before it is read.
import { isSameKeyType } from '../../codec/key.js'
import type { Key } from '../../contracts/handlers.js'
import type { TableSpec } from '../../graph/graph.js'
import { tableStateName } from '../../graph/state-names.js'
import type { Column } from '../../state/column.js'
import type { KeyedStore } from '../../state/keyed-store.js'
import { show, StreamrunError } from '../../support/errors.js'
import { assertSync, type Operator, type OperatorContext } from '../operator.js'

/** One subtask of a table. `Stored` is what it keeps for each key. */
export abstract class Table<Stored = unknown> implements Operator {
  readonly store: KeyedStore
  /** How many keys the subtask holds. */
  size = 0
  isLoaded = false
  protected readonly column: Column<Stored>
  /** One of the table's keys, with which those that find no row are compared; null if it has had none. */
  private exampleKey: Key = null

  constructor(
    protected readonly spec: TableSpec,
    protected readonly context: OperatorContext,
  ) {
    this.store = context.newStore()
    this.column = this.store.column(tableStateName(spec))
  }

  get uid(): string {
    return this.context.uid
  }

  open(): void {
    const { store, column } = this
    this.size = store.countKeys(column)
    if (!store.visit(column).next().done) this.exampleKey = store.key
  }

  readonly push = (record: unknown): void => {
    try {
      const row = assertSync(this.spec.rowOf(record), "table's value")
      if (row === undefined)
        throw new StreamrunError(
          "The table's value function returned undefined. Return the row, or null to delete it.",
        )
      this.exampleKey ??= this.store.key
      this.apply(row)
    } catch (error) {
      throw this.context.fail(error, { record })
    }
  }

  onLoaded(): void {
    this.isLoaded = true
    this.context.noteLoaded()
  }

  /** Has a reader warn if a key that found no row is of another type than the table's, as '42' is beside 42. */
  noteMiss(key: Key, reader: OperatorContext): void {
    if (isSameKeyType(key, this.exampleKey)) return
    reader.warn(
      'key type',
      `looks for the key ${show(key)}, but the table "${this.uid}" has keys like ${show(this.exampleKey)}, which is of another type. Have both key functions return one type, as with String(id).`,
    )
  }

  /** Sets the current key's row, or deletes it for null. */
  protected abstract apply(row: unknown): void

  protected set(stored: Stored | undefined): void {
    this.size += Number(stored !== undefined) - Number(this.column.peek() !== undefined)
    this.column.set(stored)
  }
}
