// One task's part in checkpoints: it restores the task's steps, saves them at a barrier, and has them commit.
import { ownerOf } from '../../codec/key.js'
import { fromPortable } from '../../codec/portable.js'
import type { Subtask } from '../../contracts/handlers.js'
import type { KeyedState } from '../../plan/keyed-states.js'
import { labelOf } from '../../plan/plan.js'
import { toSavedValue } from '../../protocol/saved-value.js'
import type { TaskSegment, TaskSnapshot } from '../../protocol/task-snapshot.js'
import type { RestoredSegment } from '../../protocol/worker-messages.js'
import { ColumnLoader } from '../../segments/column-loader.js'
import type { GroupSegment, Saver } from '../../segments/column-saver.js'
import type { PendingCommit } from '../../storage/checkpoint.js'
import { permanentError } from '../../support/errors.js'
import { reached } from '../../support/fault-points.js'
import type { Thread } from '../thread.js'
import { inOperator, type ChainedOperator } from './chained-operator.js'
import { operatorStateFor, toSavedOperatorState } from './operator-states.js'
import type { TaskInput } from './task-input.js'

/** What saves and restores one keyed state of the chain's head. */
interface HeldState {
  saver: Saver
  /** Undefined if the restored checkpoint has nothing for this state, or there is no such checkpoint. */
  loader: ColumnLoader | undefined
}

/**
 * The checkpointing of one task. Only that `Task` calls it: `load` for each segment, then `restore` and `recover` once,
 * and then `save` and perhaps `commit` for each checkpoint. Only the head of a chain has state, but a sink anywhere in
 * the chain prepares and commits.
 */
export class SubtaskCheckpointer {
  /** The id of the last checkpoint that the task has saved for, or 0 before the first. */
  private lastCheckpoint = 0
  private readonly head: ChainedOperator
  /** The head's keyed states, by their index in the plan's list. Only the head of a chain can be keyed. */
  private readonly held = new Map<number, HeldState>()

  constructor(
    private readonly chain: ChainedOperator[],
    states: KeyedState[],
    private readonly thread: Thread,
  ) {
    const head = (this.head = chain[0]!)
    for (const [index, { step, name, declared }] of states.entries()) {
      if (step !== head.step) continue
      const store = head.operator.store!
      const column = store.column(name)
      const saved = thread.spec.savedTypes?.[index]
      const loader = saved && new ColumnLoader(store, column, saved, declared)
      this.held.set(index, { saver: thread.backend.saverOf(store, column), loader })
    }
  }

  /** Whether a checkpoint is waiting for this task, which must then call `save` once its input is at the barrier. */
  get isDue(): boolean {
    return this.thread.checkpoint > this.lastCheckpoint
  }

  /** Loads a restored segment, or skips it if it belongs to another task. Called for each segment, before `restore`. */
  load({ state, subtask, bytes }: RestoredSegment): void {
    if (subtask === this.head.context.subtask.index)
      this.loading(() => this.held.get(state)?.loader!.load(bytes))
  }

  /**
   * Finishes loading keyed state, and gives the head its operator state. Called after the last `load` and before the
   * operators are opened, even if there is no checkpoint to restore.
   */
  async restore(): Promise<void> {
    for (const { loader } of this.held.values()) {
      if (!loader) continue
      this.loading(() => loader.finish())
      reached('state restored')
    }
    const { step, operator, context } = this.head
    const { memos, settings } = this.thread.spec
    const state = { ...operatorStateFor(memos, step.uid, context.subtask), isTimeReset: settings.resetTime }
    await inOperator(this.head, () => operator.restore?.(state))
  }

  /**
   * Has the sinks commit what the restored checkpoint still owes. Called after the operators are opened and before the
   * first record. Only subtask 0 acts, on behalf of all.
   */
  async recover(): Promise<void> {
    if (this.head.context.subtask.index > 0) return
    for (const chained of this.chain) {
      const owed = this.thread.spec.commits.filter(({ uid, isHeld }) => uid === chained.step.uid && !isHeld)
      await inOperator(chained, () =>
        chained.operator.recover?.(owed.map(({ pending }) => fromPortable(pending))),
      )
    }
  }

  /**
   * Saves the task's part of the checkpoint that is due, and has its sinks prepare. Called between two records, with
   * the input at the barrier. All state is captured before this returns. The segments and the snapshot are sent to the
   * main thread later, and the task need not wait for that.
   */
  save(input: TaskInput): void {
    const { thread, head } = this
    this.lastCheckpoint = thread.checkpoint
    const { wantsState } = thread.checkpointSignal
    const { alignmentMs } = input
    let snapshot: Omit<TaskSnapshot, 'commits' | 'processingTime'>
    let handedIn: Promise<void> | undefined
    // A thread's tasks share its serializers, so whichever saves next takes their count along.
    head.context.totals.slowValues += thread.slowValues
    thread.slowValues = 0
    try {
      if (wantsState && this.held.size > 0)
        handedIn = thread.stateTransfer.handIn(this.segments()).then(() => head.context.wake())
      snapshot = {
        alignmentMs,
        totals: { ...head.context.totals },
        positions: (input.positions?.() ?? []).map((at) => ({ uid: head.step.uid, ...at })),
        memos: toSavedOperatorState(
          head.step.uid,
          head.context.subtask,
          input.save?.() ?? head.operator.save?.(),
        ),
      }
    } catch (error) {
      throw head.context.fail(error)
    }
    Promise.all([Promise.all(this.chain.map((chained) => this.prepare(chained))), handedIn]).then(
      async ([commits]) => {
        // What a sink has printed must be out before the checkpoint counts it as written.
        if (process.stdout.writableLength > 0)
          await new Promise((resolve) => process.stdout.write('', resolve))
        const processingTime = head.context.clock.now()
        thread.report({
          type: 'snapshot',
          snapshot: { ...snapshot, processingTime, commits: commits.flat() },
        })
        reached('snapshot handed in')
      },
      (error: unknown) => thread.fail(error),
    )
  }

  /** Has the sinks commit what they prepared. Called on the `commit` message, whose answer must wait for the result. */
  async commit(): Promise<void> {
    await Promise.all(this.chain.map(async ({ operator }) => operator.commit?.()))
  }

  private loading(work: () => void): void {
    try {
      work()
    } catch (error) {
      throw permanentError(error, labelOf(this.head.step))
    }
  }

  private segments(): Iterable<TaskSegment> {
    const { checkpointSignal } = this.thread
    return numbered(
      [...this.held].map(([state, { saver }]) => [
        state,
        ownSegments(this.head.context.subtask, saver.save(checkpointSignal.compactionRanks(state))),
      ]),
    )
  }

  private prepare(chained: ChainedOperator): Promise<PendingCommit[]> {
    const { operator, step } = chained
    const { uid, operation } = step
    if (operation.kind !== 'sink') return Promise.resolve([])
    const { isSavepoint } = this.thread.checkpointSignal
    return inOperator(chained, async () => {
      const prepared = (await operator.prepare?.(isSavepoint)) ?? []
      return prepared.map(({ output, isHeld }) => ({
        uid,
        name: operation.sink.name,
        pending: toSavedValue('What prepare returns', output),
        ...(isHeld && { isHeld }),
      }))
    })
  }
}

/** Leaves out the key groups that other subtasks own. Only a broadcast table holds such, and so is stored just once. */
export function* ownSegments(
  { index, parallelism }: Subtask,
  segments: Iterable<GroupSegment>,
): Generator<GroupSegment, void> {
  for (const segment of segments) if (ownerOf(segment.group, parallelism) === index) yield segment
}

function* numbered(byState: [number, Iterable<GroupSegment>][]): Generator<TaskSegment, void> {
  for (const [state, segments] of byState) for (const segment of segments) yield { ...segment, state }
}
