// Holds the keyed state of one subtask of one step: a table of keys, and a column of values for each named state. All
// of it is in memory. `DiskStore`, of the lmdb backend, extends it and uses the same parts as its cache.
import type { Key, StateKind } from '../contracts/handlers.js'
import { Column, type CurrentKey } from './column.js'
import { KeyTable, type TableOwner } from './key-table.js'
import { prefetch } from './prefetch.js'
import { TimeHeap, type HeapOwner } from './time-heap.js'

export class KeyedStore implements TableOwner, CurrentKey {
  readonly table = new KeyTable(this)
  /** Listeners that are called when a key comes into the cache, with or without state. A store in memory calls none. */
  readonly onLoad: ((slot: number) => void)[] = []
  protected columns: Column<unknown>[] = []
  protected currentSlot = 0

  /** The slot of the current key, which `withKey` and `visit` select. */
  get slot(): number {
    return this.currentSlot
  }

  /** The current key, which `withKey` and `visit` select. */
  get key(): Key {
    return this.table.keys[this.slot] as Key
  }

  /**
   * Adds a column for a state. `OperatorContext.newStore` calls it for each of the step's states, before any key is
   * added. A `ColumnLoader` calls it for state that it must migrate, and then has to remove that column.
   */
  addColumn<V = unknown>(name: string, kind: StateKind = 'value'): Column<V> {
    const column = this.newColumn(name, kind)
    this.columns.push(column)
    return column as Column<V>
  }

  /** Removes a column. A `ColumnLoader` calls it for its temporary column, once the state is migrated. */
  removeColumn(column: Column<unknown>): void {
    this.columns = this.columns.filter((other) => other !== column)
  }

  /**
   * Returns a state's column, which must have been added. Operators and the checkpointer call it as they are created.
   */
  column<V = unknown>(name: string): Column<V> {
    return this.columns.find((column) => column.name === name) as Column<V>
  }

  /**
   * Returns a new heap of times for this store's keys. Timer queues and expiries call it as they are created, and must
   * use no other heap: on disk, a heap's entries have to leave memory with their keys.
   */
  addTimeHeap(owner: HeapOwner): TimeHeap {
    return new TimeHeap(owner)
  }

  /**
   * Brings the state of a frame's next keys into the processor's cache; `count` hashes stand at `start`. The task's
   * input calls it before it pushes their records. Returns how many of those to handle before calling again.
   */
  prefetch(hashes: DataView, start: number, count: number): number {
    return prefetch(this.table, this.columns, hashes, start, count)
  }

  /**
   * Yields each value in the column, with its key as the current one. Operators and loaders call it after a restore or
   * at the end of the input. A key may leave memory at the next step, so the caller must not hold on to its slot.
   */
  *visit<V>(column: Column<V>): Generator<V, void> {
    const { values } = column
    for (let slot = 0; slot < values.length; slot++) {
      if (values[slot] === undefined) continue
      this.currentSlot = slot
      yield values[slot]!
    }
  }

  /** Returns how many keys have a value in the column. A table calls it once, after its restore. */
  countKeys(column: Column<unknown>): number {
    return column.values.reduce<number>((count, value) => count + Number(value !== undefined), 0)
  }

  /**
   * Lets another task of the thread read the store. A store on disk then holds that task back too, by its back-pressure,
   * whenever it has to hold back its own.
   */
  shareWith(pressure: { add(output: { catchUp(): boolean }): void }): void
  shareWith(): void {}

  /**
   * Makes the key in `slot` the current one while `work` runs. Whoever delivers a record, a timer or a restored value
   * calls it. Afterwards the key may leave memory, so nobody may hold on to its slot or its values. `argument` is
   * passed on to spare a closure for each record.
   */
  withKey<A>(slot: number, work: (argument: A) => void, argument: A): void {
    this.currentSlot = slot
    work(argument)
  }

  /**
   * Returns a key's value in the column, only to be read. A step calls it on a table's store while it is handling a key
   * of its own store. So, unlike `withKey`, it never lets a key leave memory, since the stores may share one cache.
   */
  peekAt<V>(slot: number, column: Column<V>): V | undefined {
    this.currentSlot = slot
    return column.peek()
  }

  /**
   * Runs `load`, whose changes a checkpoint holds already, so that the next checkpoint need not record them.
   * `loadSegment` calls it for each segment of a restore.
   */
  restoring(load: () => void): void {
    load()
  }

  /** Whether any column still needs the slot's key. The key table asks during a rebuild, and frees the slot if not. */
  needs(slot: number): boolean {
    for (const column of this.columns) if (column.needs(slot)) return true
    return false
  }

  /** Called by the key table when it has added a key. A store on disk must load the key's state before it returns. */
  noteAdded(slot: number): void
  noteAdded(): void {}

  /** Makes a column of the backend's own class, for `addColumn`. */
  protected newColumn(name: string, kind: StateKind): Column<unknown> {
    return new Column(name, kind, this)
  }
}
