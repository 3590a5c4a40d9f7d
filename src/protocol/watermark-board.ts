// Where the subtasks of one source post their event time, in shared memory. Each of them then sends the watermark of
// the whole source, so it makes no difference which subtask has which split, or whether it has any.
//
//   0    splits     how many the source has, which the main thread raises before it deals new ones
//   4    ended      how many subtasks have read all their splits
//   8    for each subtask, as doubles: lowest, highest, silent split, slowest
//
// Only a subtask's own thread writes its row, and any thread may read it. A stale row is harmless: that subtask's own
// channels still hold the watermark back. An `eventTime` step has a board too, on which each subtask is one split.

/** The event time of a set of splits: those of one subtask, or those of the whole source. */
export interface Posting {
  /** The watermark of the split that is furthest behind, idle and ended ones aside; Infinity if that leaves none. */
  lowest: number
  /** The highest watermark that any of the splits has reached; -Infinity before the first record. */
  highest: number
  /** The index in the source's list of the split at `lowest`, if that split has long been silent; otherwise -1. */
  silentSplit: number
  /** The lowest watermark of the splits that are giving records; Infinity if none is. */
  slowest: number
}

const HEADER_BYTES = 8
const ROW_CELLS = 4

const enum Count {
  Splits,
  Ended,
}

export class WatermarkBoard {
  private readonly counts: Int32Array
  private readonly cells: Float64Array

  constructor(readonly memory: SharedArrayBuffer) {
    this.counts = new Int32Array(memory, 0, 2)
    this.cells = new Float64Array(memory, HEADER_BYTES)
  }

  static create(subtasks: number, splits: number): WatermarkBoard {
    const bytes = HEADER_BYTES + subtasks * ROW_CELLS * Float64Array.BYTES_PER_ELEMENT
    const board = new WatermarkBoard(new SharedArrayBuffer(bytes))
    board.splits = splits
    for (let subtask = 0; subtask < subtasks; subtask++)
      board.post(subtask, {
        lowest: subtask < splits ? -Infinity : Infinity,
        highest: -Infinity,
        silentSplit: -1,
        slowest: Infinity,
      })
    return board
  }

  /** How many splits the source has. Only the main thread sets it. */
  get splits(): number {
    return Atomics.load(this.counts, Count.Splits)
  }

  set splits(count: number) {
    Atomics.store(this.counts, Count.Splits, count)
  }

  /** Whether every subtask has read all its splits. */
  get hasEnded(): boolean {
    return Atomics.load(this.counts, Count.Ended) === this.cells.length / ROW_CELLS
  }

  /** Counts a subtask as having read all its splits. The subtask calls it once, after posting its final event time. */
  postEnd(): void {
    Atomics.add(this.counts, Count.Ended, 1)
  }

  /** Writes a subtask's row, from that subtask's thread. Returns whether any of its watermarks has changed. */
  post(subtask: number, { lowest, highest, silentSplit, slowest }: Posting): boolean {
    const { cells } = this
    const at = subtask * ROW_CELLS
    const isNew = cells[at] !== lowest || cells[at + 1] !== highest || cells[at + 3] !== slowest
    cells[at + 3] = slowest
    cells[at + 2] = silentSplit
    cells[at + 1] = highest
    cells[at] = lowest
    return isNew
  }

  /** Combines the rows of all subtasks into the posting of the whole source. */
  read(): Posting {
    const { cells } = this
    const all = { lowest: Infinity, highest: -Infinity, silentSplit: -1, slowest: Infinity }
    for (let at = 0; at < cells.length; at += ROW_CELLS) {
      include(all, cells[at]!, cells[at + 2]!)
      all.highest = Math.max(all.highest, cells[at + 1]!)
      all.slowest = Math.min(all.slowest, cells[at + 3]!)
    }
    return all
  }
}

/**
 * Lowers `posting.lowest` to a split's watermark, if that is further behind. Of several splits that are equally far
 * behind, a silent one is the one to name.
 */
export function include(posting: Posting, watermark: number, silentSplit: number): void {
  if (watermark > posting.lowest || (watermark === posting.lowest && posting.silentSplit >= 0)) return
  posting.lowest = watermark
  posting.silentSplit = silentSplit
}

/** Returns a posting's watermark: the lowest, or the highest if no split holds it back. */
export function watermarkOf({ lowest, highest }: Posting): number {
  return lowest < Infinity ? lowest : highest
}
