// What a checkpoint consists of: segments of keyed state, and a manifest that lists them and holds all the rest. Splits,
// positions, calls and pending commits stand in the manifest in their portable form.
import type { Totals } from '../contracts/report.js'
import type { StateType } from '../segments/migration.js'

/** A segment of keyed state, with what the store needs to make its key. */
export interface Segment {
  state: SavedState['id']
  group: number
  /** How many segments come before this one in its chain. */
  place: number
  bytes: Uint8Array
}

/** The segments of one state and key group: those that wrote it whole, then the deltas after them. */
export interface SegmentChain {
  /** The id of the checkpoint that wrote the key group whole. */
  base: number
  segments: number
  /** The CRC-32 of all the segments in order, which also shows one that is missing or out of place. */
  checksum: number
  baseBytes: number
  deltaBytes: number
}

export interface SavedState extends StateType {
  /** The number that stands for the uid and name in the keys of the state's segments. Ids begin at 1. */
  id: number
  uid: string
  name: string
  /** The chain of each key group; null for a group without keys. */
  chains: (SegmentChain | null)[]
}

export interface SavedSplit {
  split: unknown
  position?: unknown
  /** The split's highest timestamp so far. Missing if it has none. */
  newest?: number
}

export interface SavedSource {
  uid: string
  /** The name of the source, not of its step, which tells whose positions these are. */
  name: string
  /** The parallelism that the source's `splits` was first called with. */
  parallelism: number
  splits: SavedSplit[]
}

/** What one subtask saves besides keyed state. */
export interface SavedOperatorState {
  uid: string
  subtask: number
  watermark?: number
  /** The watermark that the subtask had reached when its input once ended. A window treats earlier records as late. */
  closedBefore?: number
  /** The calls of mapAsync that were in flight, each as its record and timestamp. */
  calls?: unknown
}

/** Output that a sink has prepared, and that is to be committed once the checkpoint is complete. */
export interface PendingCommit {
  uid: string
  /** The name of the sink, not of its step, which tells whose output this is. */
  name: string
  pending: unknown
  /** Whether the sink holds this output back. It is then not committed, but handed to the sink at every restore. */
  isHeld?: true
}

/** A checkpoint's manifest. */
export interface Checkpoint {
  id: number
  /** When the checkpoint began, in epoch milliseconds. */
  time: number
  /** The latest processing time that any task had seen. A restore goes on from there at the earliest. */
  processingTime: number
  durationMs: number
  /** How many bytes the checkpoint wrote, including this manifest. */
  bytes: number
  /** The record counts of all the runs that led to the checkpoint. */
  totals: Totals
  states: SavedState[]
  sources: SavedSource[]
  /** The operator state of every subtask that had any. */
  memos: SavedOperatorState[]
  commits: PendingCommit[]
}

/** Returns the size of the keyed state that a restore of the checkpoint reads. */
export function stateBytesOf({ states }: Checkpoint): number {
  return states.flatMap(({ chains }) => chains).reduce((sum, chain) => sum + bytesOf(chain), 0)
}

/** Returns the size of the checkpoint's keyed state, by step uid and then by key group. */
export function groupBytesOf({ states }: Checkpoint): Map<string, number[]> {
  const byUid = new Map<string, number[]>()
  for (const { uid, chains } of states) {
    const others = byUid.get(uid)
    byUid.set(
      uid,
      chains.map((chain, group) => bytesOf(chain) + (others?.[group] ?? 0)),
    )
  }
  return byUid
}

function bytesOf(chain: SegmentChain | null): number {
  return chain ? chain.baseBytes + chain.deltaBytes : 0
}
