// Keeps keyed state on disk. The key table and its columns are the cache: a key is read when it is added to the table,
// and the keys that have not been used for longest are written back and dropped when the cache is full.
import type { StateKind } from '../contracts/handlers.js'
import type { Backpressure, BlockedOutput } from '../exchange/backpressure.js'
import type { Column } from '../state/column.js'
import { grown } from '../state/grown.js'
import { KeyedStore } from '../state/keyed-store.js'
import type { HeapOwner, TimeHeap } from '../state/time-heap.js'
import type { Fail } from '../support/errors.js'
import type { CachedKeys } from './cached-keys.js'
import { DiskColumn } from './disk-column.js'
import { tailOf } from './row-keys.js'
import { SizeEstimator } from './size-estimator.js'
import type { SpillDatabase } from './spill-database.js'
import { SpillingHeap } from './spilling-heap.js'
import type { CacheUser, StateCache } from './state-cache.js'

const enum Residence {
  Absent,
  Unused,
  /** The key has been used since the hand of the clock algorithm last passed it. */
  Used,
}

/** The bytes that the table, and each column, take for a key, besides the key itself and its value. */
const [KEY_BYTES, COLUMN_BYTES] = [96, 16]
/**
 * The estimator's effort allowed for each use of a key. A key's size is estimated after each use, or after every n-th
 * if that takes n times this effort.
 */
const EFFORT_PER_USE = 4

export interface StoreContext {
  fail: Fail
  /**
   * The task's back-pressure, by which a full cache holds the task back while a checkpoint is being copied out. If it
   * is undefined, the cache is written back even then.
   */
  pressure?: Backpressure
}

export class DiskStore extends KeyedStore implements CachedKeys, CacheUser, BlockedOutput {
  residentBytes = 0
  isRestoring = false
  declare protected columns: DiskColumn[]
  private readonly heaps: SpillingHeap[] = []
  private readonly estimator = new SizeEstimator()
  /** Each key's `Residence`, by slot. */
  private residence = new Uint8Array(256)
  /** Each key's estimated size in memory, with its values, by slot. */
  private bytesBySlot = new Float64Array(256)
  /** How many more uses of each key may pass before its size is estimated again, by slot. */
  private usesUntilEstimate = new Int32Array(256)
  readonly heavy = new Set<number>()
  /** The slots in `heavy` that the segment being loaded has restored. */
  private readonly restored = new Set<number>()
  /** The slot at which the clock algorithm last looked for a key to evict. */
  private hand = 0
  /** The back-pressure of each task that brings keys into the cache. */
  private readonly users: Backpressure[] = []

  constructor(
    readonly disk: SpillDatabase,
    readonly cache: StateCache,
    private readonly context: StoreContext,
  ) {
    super()
    cache.users.push(this)
    if (context.pressure) this.users.push(context.pressure)
  }

  override addTimeHeap(owner: HeapOwner): TimeHeap {
    const heap = new SpillingHeap(this, owner)
    this.heaps.push(heap)
    return heap
  }

  override *visit<V>(column: Column<V>): Generator<V, void> {
    for (const slot of (column as Column<unknown> as DiskColumn).slots()) {
      this.currentSlot = slot
      if (column.values[slot] !== undefined) yield column.values[slot]
      this.leaveKey()
    }
  }

  override countKeys(column: DiskColumn): number {
    column.writeBack([...column.values.keys()])
    return column.rows.counts.reduce((a, b) => a + b)
  }

  override shareWith(pressure: Backpressure): void {
    if (this.users.length > 0) this.users.push(pressure)
  }

  override withKey<A>(slot: number, work: (argument: A) => void, argument: A): void {
    this.currentSlot = slot
    work(argument)
    this.leaveKey()
  }

  override peekAt<V>(slot: number, column: Column<V>): V | undefined {
    this.residence[slot] = Residence.Used
    return super.peekAt(slot, column)
  }

  /** Ends a use of the current key. The key may have grown, and this is when the cache can evict keys. */
  private leaveKey(): void {
    const { slot } = this
    if (!this.needs(slot)) return
    this.residence[slot] = Residence.Used
    if (this.usesUntilEstimate[slot]!-- <= 0) this.estimateAgain(slot)
    if (this.isRestoring && this.heavy.has(slot)) this.restored.add(slot)
    if (!this.cache.isOverfull) return
    if (this.disk.isFrozen && this.users.length > 0) for (const pressure of this.users) pressure.add(this)
    else this.cache.trim()
  }

  catchUp(): boolean {
    return !this.disk.isFrozen
  }

  override restoring(load: () => void): void {
    this.isRestoring = true
    load()
    for (const column of this.columns) this.writePaged(column, this.restored)
    this.restored.clear()
    this.isRestoring = false
  }

  override needs(slot: number): boolean {
    return Boolean(this.residence[slot])
  }

  override noteAdded(slot: number): void {
    if (slot >= this.residence.length) {
      this.residence = grown(this.residence, slot)
      this.bytesBySlot = grown(this.bytesBySlot, slot)
      this.usesUntilEstimate = grown(this.usesUntilEstimate, slot)
    }
    this.residence[slot] = Residence.Used
    let tail: Uint8Array | undefined
    for (const column of this.columns) {
      column.load(slot, column.hasRowsFor(slot) ? (tail ??= this.tailOf(slot)) : undefined)
    }
    for (const listener of this.onLoad) listener(slot)
    this.estimateAgain(slot)
    this.usesUntilEstimate[slot] = 0
  }

  tailOf(slot: number): Uint8Array {
    return tailOf(this.table.wordsOf(slot))
  }

  /** Brings the column's large collections on disk up to date, in pages. */
  writePaged(column: DiskColumn, among = this.heavy): void {
    if (column.kind === 'value') return
    const slots = [...among].filter((slot) => column.isOrShouldBePaged(slot))
    column.writeBack(slots)
    for (const slot of slots) this.estimateAgain(slot)
  }

  evict(bytesToFree: number): void {
    const slots = this.chooseVictims(bytesToFree)
    try {
      // The heaps spill first, since only the columns show whether an entry is live.
      for (const heap of this.heaps) heap.spill()
      for (const column of this.columns) column.writeBack(slots)
      this.disk.commit()
    } catch (error) {
      throw this.context.fail(error)
    }
    for (const slot of slots) {
      for (const column of this.columns) column.drop(slot)
      this.setBytes(slot, 0)
      this.heavy.delete(slot)
    }
    this.table.rebuild()
  }

  protected override newColumn(name: string, kind: StateKind): DiskColumn {
    return new DiskColumn(name, kind, this)
  }

  /** Chooses the keys to evict, by the clock algorithm, and marks them as absent. */
  private chooseVictims(bytesToFree: number): number[] {
    const { residence } = this
    const slots: number[] = []
    const count = this.table.keys.length
    for (let freed = 0; freed < this.residentBytes && (freed < bytesToFree || freed === 0);) {
      const slot = (this.hand = (this.hand + 1) % count)
      if (!this.needs(slot) || --residence[slot]! > 0) continue
      slots.push(slot)
      freed += this.bytesBySlot[slot]!
    }
    return slots
  }

  private estimateAgain(slot: number): void {
    const { estimator, columns } = this
    estimator.effort = 0
    let residentBytes = 0
    for (let i = 0; i < columns.length; i++) {
      const value = columns[i]!.values[slot]
      if (value !== undefined) residentBytes += estimator.estimateBytes(value)
    }
    if (residentBytes > this.cache.pagesFrom) this.heavy.add(slot)
    this.usesUntilEstimate[slot] = estimator.effort / EFFORT_PER_USE
    // Sizes are whole numbers, so that the sums stay exact.
    this.setBytes(
      slot,
      Math.ceil(residentBytes) + KEY_BYTES + 8 * this.table.wordCount(slot) + COLUMN_BYTES * columns.length,
    )
  }

  private setBytes(slot: number, residentBytes: number): void {
    const change = residentBytes - this.bytesBySlot[slot]!
    this.bytesBySlot[slot] = residentBytes
    this.residentBytes += change
    this.cache.residentBytes += change
  }
}
