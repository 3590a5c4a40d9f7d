// Divides segments into batches, so that large state is never held twice over or sent as one piece.
import { MIB } from '../model/limits.js'

const BATCH_BYTES = 32 * MIB

/** Always at least one. */
export function inBatches<S extends { bytes: Uint8Array }>(segments: S[]): S[][] {
  const batches: S[][] = [[]]
  let size = 0
  for (const segment of segments) {
    if (size >= BATCH_BYTES) {
      batches.push([])
      size = 0
    }
    batches.at(-1)!.push(segment)
    size += segment.bytes.length
  }
  return batches
}
