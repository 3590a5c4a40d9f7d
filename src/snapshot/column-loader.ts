// Fills a column from the segments of a checkpoint.
import type { State } from '../model/handlers.js'
import type { Column } from '../state/column.js'
import { converter, isSameType, type StateType } from './migration.js'
import { readSegment } from './segment.js'
import { fromStored } from './stored-value.js'

/** One key group's segments, oldest first. They share one buffer, so that it can be moved to a worker. */
export type GroupSegments = Uint8Array<ArrayBuffer>[]

/** Leaves the values in their stored form. */
export function loadGroup(column: Column<unknown>, segments: GroupSegments): void {
  for (const segment of segments) {
    readSegment(segment, column.store.table, (slot, value) => column.restore(slot, value))
  }
}

/** Once all groups are loaded, so that `migrate` sees no value that a later segment replaced. */
export function adaptValues({ values }: Column<unknown>, saved: StateType, declared: State<unknown>): void {
  const convert = isSameType(saved, declared) ? undefined : converter(saved, declared)
  for (let slot = 0; slot < values.length; slot++) {
    const stored = values[slot]
    if (stored !== undefined) values[slot] = fromStored(declared.kind, convert ? convert(stored) : stored)
  }
}
