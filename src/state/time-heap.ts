// A binary min-heap of times, each with the slot of its key. Typed arrays keep a million entries out of the
// garbage collector's way.
import { grown } from './grown.js'

const FIRST_CAPACITY = 64

export interface HeapOwner {
  /** Whether an entry still stands for something. Those that do not may be dropped. */
  isLive(time: number, slot: number): boolean
  /** No live entry of the key is later than this. */
  latestOf?(slot: number): number
}

export class TimeHeap {
  size = 0
  private times = new Float64Array(FIRST_CAPACITY)
  private slots = new Int32Array(FIRST_CAPACITY)

  constructor(protected readonly owner: HeapOwner) {}

  /** The earliest; Infinity if there is none. */
  get time(): number {
    return this.size > 0 ? this.times[0]! : Infinity
  }

  /** Of the earliest. */
  get slot(): number {
    return this.slots[0]!
  }

  push(time: number, slot: number): void {
    if (this.size === this.times.length) {
      this.times = grown(this.times, this.size)
      this.slots = grown(this.slots, this.size)
    }
    const { times, slots } = this
    let at = this.size++
    for (let parent = (at - 1) >> 1; at > 0 && times[parent]! > time; at = parent, parent = (at - 1) >> 1) {
      times[at] = times[parent]!
      slots[at] = slots[parent]!
    }
    times[at] = time
    slots[at] = slot
  }

  pop(): void {
    const { times, slots } = this
    const size = --this.size
    const time = times[size]!
    let at = 0
    for (let child = 1; child < size; at = child, child = 2 * at + 1) {
      if (child + 1 < size && times[child + 1]! < times[child]!) child++
      if (times[child]! >= time) break
      times[at] = times[child]!
      slots[at] = slots[child]!
    }
    times[at] = time
    slots[at] = slots[size]!
  }

  /** The current key's entry for that time is no longer live. */
  noteDeleted(time: number): void
  noteDeleted(): void {}

  /** Of the live entries. It looks at all of them. */
  findLatest(): number {
    let latest = -Infinity
    for (let at = 0; at < this.size; at++) {
      if (this.times[at]! > latest && this.owner.isLive(this.times[at]!, this.slots[at]!))
        latest = this.times[at]!
    }
    return latest
  }

  /** Empties it, and gives what it held, in no order. */
  drain(): { times: Float64Array; slots: Int32Array } {
    const held = { times: this.times.subarray(0, this.size), slots: this.slots.subarray(0, this.size) }
    this.times = new Float64Array(FIRST_CAPACITY)
    this.slots = new Int32Array(FIRST_CAPACITY)
    this.size = 0
    return held
  }
}
