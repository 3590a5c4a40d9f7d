// The checkpoint signal, which announces a checkpoint to every thread at once. It is in shared memory because a barrier
// frame from another thread could overtake a message. Only the coordinator, on the engine's main thread, writes it, and
// only while no checkpoint is being taken. Every worker reads it.
//
//   0    the id of the newest checkpoint, as a 64-bit integer
//   8    whether keyed state is wanted
//   9    whether it is a savepoint
//   10   for each state, for each key group: its compaction rank, or 0 if it is not due to be written whole
import { KEY_GROUPS } from '../support/limits.js'

const WANTS_STATE = 8
const IS_SAVEPOINT = 9
const RANKS = 10

export class CheckpointSignal {
  private readonly id: BigInt64Array
  private readonly bytes: Uint8Array

  constructor(readonly memory: SharedArrayBuffer) {
    this.id = new BigInt64Array(memory, 0, 1)
    this.bytes = new Uint8Array(memory)
  }

  /** Allocates the signal for a plan with that many keyed states. */
  static forStates(states: number): CheckpointSignal {
    return new CheckpointSignal(new SharedArrayBuffer(RANKS + states * KEY_GROUPS))
  }

  /** The id of the newest checkpoint, or 0 before the attempt's first. */
  get checkpoint(): number {
    return Number(Atomics.load(this.id, 0))
  }

  /**
   * Whether tasks must save their keyed state. False if the checkpoint only serves to commit, and will not be stored.
   */
  get wantsState(): boolean {
    return this.bytes[WANTS_STATE] === 1
  }

  get isSavepoint(): boolean {
    return this.bytes[IS_SAVEPOINT] === 1
  }

  /**
   * Returns a view of one state's compaction ranks, a byte for each key group. The main thread fills it before `raise`,
   * and workers read it when they save.
   */
  compactionRanks(state: number): Uint8Array {
    return this.bytes.subarray(RANKS + state * KEY_GROUPS, RANKS + (state + 1) * KEY_GROUPS)
  }

  /** Announces a checkpoint. Main thread only. The id is stored last, so a worker that sees it sees the rest too. */
  raise(checkpoint: number, wantsState: boolean, isSavepoint = false): void {
    this.bytes[IS_SAVEPOINT] = isSavepoint ? 1 : 0
    this.bytes[WANTS_STATE] = wantsState ? 1 : 0
    Atomics.store(this.id, 0, BigInt(checkpoint))
  }
}
