// The memory that one thread's stores share.

/** Of the size, what is freed at a time. Less would write rows in smaller batches, and more would pause for longer. */
const EVICTED_SHARE = 1 / 8
const LARGEST_WHOLE_BYTES = 16 * 1024

export interface CacheUser {
  readonly weight: number
  /** It frees that much if it has that much. */
  evict(weight: number): void
}

export class StateCache {
  /** Of all users, who keep it up to date. */
  weight = 0
  readonly users: CacheUser[] = []
  /** A list or map that weighs more is kept in pages. */
  readonly pagesFrom: number

  constructor(private size: number) {
    this.pagesFrom = Math.min(size / 64, LARGEST_WHOLE_BYTES)
  }

  get isOverfull(): boolean {
    return this.weight > this.size
  }

  /** Only while no user has a key in hand. */
  trim(): void {
    for (const target = this.size * (1 - EVICTED_SHARE); this.weight > target;) {
      const heaviest = this.users.reduce((a, b) => (b.weight > a.weight ? b : a))
      heaviest.evict(Math.min(this.weight - target, this.size * EVICTED_SHARE))
    }
  }

  /** For a value that cannot be divided, and would otherwise be written and read again for every record. */
  makeRoomFor(weight: number): void {
    this.size = Math.max(this.size, 2 * weight)
  }
}
