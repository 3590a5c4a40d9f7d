// What one task hands in at a barrier.
import type { Totals } from '../model/report.js'
import type { PendingCommit } from '../snapshot/checkpoint.js'
import type { GroupSegment } from '../snapshot/column-saver.js'

export interface TaskSnapshot {
  /** Of this attempt, up to the barrier. */
  totals: Totals
  /** `state` is a place in the plan's list of keyed states. */
  segments: (GroupSegment & { state: number })[]
  /** Of the splits that were open since the last barrier. `split` is a place in the source's list. */
  positions: { uid: string; split: number; position: unknown }[]
  commits: PendingCommit[]
}
