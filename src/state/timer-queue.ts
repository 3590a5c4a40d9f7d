// Timers: at most one for each key and time. A column holds each key's times, and so they are saved and rescaled
// like any state. A heap finds the earliest; a deleted timer stays in it until it comes to the top.
import type { Column } from './column.js'
import { TimeHeap } from './time-heap.js'

/** Most keys have one timer, which needs no set. */
export type Times = number | Set<number>

/** Deleted timers may be this many, or half of the heap. */
const TOLERATED_DELETED = 1024

/** `has`, `set` and `delete` go to the store's current key. */
export class TimerQueue {
  private heap = new TimeHeap()
  private size = 0

  constructor(private readonly column: Column<Times>) {}

  /** Once the column is restored. */
  open(): void {
    this.rebuild(this.column.values.keys())
  }

  /** Infinity if there is none. */
  get earliest(): number {
    const { heap } = this
    while (heap.size > 0 && !holds(this.column.values[heap.slot], heap.time)) heap.pop()
    return heap.time
  }

  /** It looks at every timer. */
  findLatest(): number {
    let latest = -Infinity
    for (const times of this.column.values) {
      if (times !== undefined) for (const time of timesIn(times)) latest = Math.max(latest, time)
    }
    return latest
  }

  has(time: number): boolean {
    return holds(this.column.peek(), time)
  }

  set(time: number): void {
    const { column } = this
    const times = column.peek()
    if (holds(times, time)) return
    if (times === undefined) column.set(time)
    else column.set(typeof times === 'number' ? new Set([times, time]) : times.add(time))
    this.size++
    this.heap.push(time, column.store.slot)
  }

  delete(time: number): void {
    const { column, heap } = this
    const times = column.peek()
    if (!holds(times, time)) return
    column.set(typeof times === 'object' && times.delete(time) && times.size > 0 ? times : undefined)
    if (heap.size > 2 * --this.size + TOLERATED_DELETED) this.rebuild(heap.allSlots().sort())
  }

  /** Removes the earliest, makes its key the current one, and gives its time. */
  take(): number {
    const time = this.earliest
    this.column.store.slot = this.heap.slot
    this.heap.pop()
    this.delete(time)
    return time
  }

  private rebuild(ascendingSlots: Iterable<number>): void {
    const heap = (this.heap = new TimeHeap())
    let previous = -1
    for (const slot of ascendingSlots) {
      const times = slot === previous ? undefined : this.column.values[slot]
      if (times !== undefined) for (const time of timesIn(times)) heap.push(time, slot)
      previous = slot
    }
    this.size = heap.size
  }
}

export function timesIn(times: Times): number[] {
  return typeof times === 'number' ? [times] : [...times]
}

function holds(times: Times | undefined, time: number): boolean {
  return typeof times === 'object' ? times.has(time) : times === time
}
