// Brings the state of a frame's next keys into the processor's cache. Handling one record after another would wait
// for each miss in turn. In these loops no turn depends on the last, so many misses are under way at once.
import type { Column } from './column.js'
import type { KeyTable } from './key-table.js'

/** A smaller table is near at hand anyway, and looking at it twice only costs. */
const FEWEST_PREFETCHED_KEYS = 32_768

/** What is fetched must stay in the cache until its records have been handled. */
const slots = new Int32Array(128)

/** `count` hashes stand at `start`. Says how many of their records may now be handled before the next call. */
export function prefetch(
  table: KeyTable,
  columns: readonly Column<unknown>[],
  hashes: DataView,
  start: number,
  count: number,
): number {
  if (table.keys.length < FEWEST_PREFETCHED_KEYS) return count
  const fetched = Math.min(count, slots.length)
  table.guessSlots(hashes, start, fetched, slots)
  load(table.keys, fetched)
  for (const { values } of columns) load(values, fetched)
  return fetched
}

function load(values: unknown[], count: number): void {
  // Never true, but V8 would drop a load whose result is not used.
  for (let i = 0; i < count; i++) if (values[slots[i]!] === slots) return
}
