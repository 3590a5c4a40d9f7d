// Chooses the key groups to write whole again, so that restores and the store stay bounded. A few at each
// checkpoint: all groups age alike, and would otherwise fall due together.
import type { Chain, SavedState } from '../snapshot/checkpoint.js'

/** What finding and reading one more segment costs, in bytes of keys. */
const SEGMENT_COST_BYTES = 128
/** A chain is due when its deltas cost this share of its base. */
const DUE_SHARE = 0.5
/** Bytes that may be rewritten for each byte of deltas. Chains then grow to about two thirds over their base. */
const REWRITES_PER_DELTA = 1.5

export interface GroupOfState {
  state: number
  group: number
}

/** `deltaBytes` is what the last checkpoint added to chains. */
export function groupsToRewrite(states: readonly SavedState[], deltaBytes: number): GroupOfState[] {
  const due = states
    .flatMap(({ chains }, state) =>
      chains.flatMap((chain, group) => (chain && debtOf(chain) >= DUE_SHARE ? { state, group, chain } : [])),
    )
    .sort((a, b) => debtOf(b.chain) - debtOf(a.chain))
  let budget = REWRITES_PER_DELTA * deltaBytes
  return due.filter(({ chain }, i) => (budget -= chain.baseBytes) >= 0 || i === 0)
}

function debtOf({ segments, baseBytes, deltaBytes }: Chain): number {
  return (deltaBytes + (segments - 1) * SEGMENT_COST_BYTES) / baseBytes
}
