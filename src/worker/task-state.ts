// One task's part in checkpoints: it restores the task's steps, saves them at a barrier, and has them commit.
import { setImmediate as eventLoopTurn } from 'node:timers/promises'
import { memoFor, savedMemoOf } from '../checkpoint/memos.js'
import { toSavedValue } from '../checkpoint/splits.js'
import type { TaskSnapshot } from '../checkpoint/task-snapshot.js'
import { ownerOf } from '../codec/key.js'
import { fromPortable } from '../codec/portable.js'
import { permanentError } from '../model/errors.js'
import { reached } from '../model/milestones.js'
import { NO_TOTALS } from '../model/report.js'
import type { KeyedState } from '../plan/keyed-states.js'
import { labelOf } from '../plan/plan.js'
import { inBatches } from '../snapshot/batches.js'
import type { PendingCommit } from '../snapshot/checkpoint.js'
import { adaptValues, loadGroup } from '../snapshot/column-loader.js'
import { ColumnSaver } from '../snapshot/column-saver.js'
import type { Column } from '../state/column.js'
import type { Feed } from './feed.js'
import { inStage, type Stage } from './stage.js'
import type { Thread } from './thread.js'

interface HeldState extends KeyedState {
  /** Its place in the plan's list. */
  index: number
  column: Column<unknown>
  saver: ColumnSaver
}

export class TaskState {
  private lastCheckpoint = 0
  private readonly head: Stage
  /** Only the head of a chain can be keyed. */
  private readonly held: HeldState[]

  constructor(
    private readonly stages: Stage[],
    states: KeyedState[],
    private readonly thread: Thread,
  ) {
    const head = (this.head = stages[0]!)
    this.held = states.flatMap((state, index) => {
      if (state.step !== head.step) return []
      const column = head.operator.store!.column(state.name)
      return { ...state, index, column, saver: new ColumnSaver(column, state.declared.kind) }
    })
  }

  /** A checkpoint is waiting for this task. */
  get isDue(): boolean {
    return this.thread.checkpoint > this.lastCheckpoint
  }

  /** Before the steps are opened. */
  async restore(): Promise<void> {
    const { index: subtask, parallelism } = this.head.host.subtask
    for (const { index, column, declared, step } of this.held) {
      const restored = this.thread.assignment.states[index]
      if (!restored) continue
      try {
        for (const [group, segments] of restored.groups.entries()) {
          if (ownerOf(group, parallelism) !== subtask) continue
          loadGroup(column, segments.splice(0))
          // So that heartbeats go on while a large state is loaded.
          await eventLoopTurn()
        }
        adaptValues(column, restored.saved, declared)
      } catch (error) {
        throw permanentError(error, labelOf(step))
      }
      reached('state restored')
    }
    const { step, operator, host } = this.head
    await inStage(this.head, () =>
      operator.restore?.(memoFor(this.thread.assignment.memos, step.uid, host.subtask)),
    )
  }

  /** After they are opened. */
  async recover(): Promise<void> {
    if (this.head.host.subtask.index > 0) return
    for (const stage of this.stages) {
      const owed = this.thread.assignment.commits.filter(({ uid }) => uid === stage.step.uid)
      await inStage(stage, () => stage.operator.recover?.(owed.map(({ pending }) => fromPortable(pending))))
    }
  }

  /** All is captured before this returns. Only the sinks' answers come later, and the task need not wait for them. */
  save(feed: Feed): void {
    const { thread, head } = this
    this.lastCheckpoint = thread.checkpoint
    const { wantsState } = thread.barrier
    let snapshot: Omit<TaskSnapshot, 'commits'>
    try {
      snapshot = {
        totals: { ...head.host.totals },
        segments: wantsState ? this.segments() : [],
        positions: (feed.positions?.() ?? []).map((at) => ({ uid: head.step.uid, ...at })),
        memos: savedMemoOf(head.step.uid, head.host.subtask, head.operator.save?.()),
      }
    } catch (error) {
      throw head.host.fail(error)
    }
    Promise.all(this.stages.map((stage) => this.prepare(stage))).then(
      async (commits) => {
        // What a sink has printed must be out before the checkpoint counts it as written.
        if (process.stdout.writableLength > 0)
          await new Promise((resolve) => process.stdout.write('', resolve))
        const batches = inBatches(snapshot.segments)
        const last = { ...snapshot, segments: batches.pop()!, commits: commits.flat() }
        for (const segments of batches)
          thread.report({
            type: 'snapshot part',
            snapshot: { totals: NO_TOTALS, segments, positions: [], memos: [], commits: [] },
          })
        thread.report({ type: 'snapshot', snapshot: last })
        reached('snapshot handed in')
      },
      (error: unknown) => thread.fail(error),
    )
  }

  async commit(): Promise<void> {
    await Promise.all(this.stages.map(async ({ operator }) => operator.commit?.()))
  }

  private segments(): TaskSnapshot['segments'] {
    return this.held.flatMap(({ index, saver }) =>
      saver.save(this.thread.barrier.rewriteLine(index)).map((segment) => ({ ...segment, state: index })),
    )
  }

  private prepare(stage: Stage): Promise<PendingCommit[]> {
    const { operator, step } = stage
    return inStage(stage, async () => {
      const prepared = (await operator.prepare?.()) ?? []
      return prepared.map((pending) => ({
        uid: step.uid,
        pending: toSavedValue('What prepare returns', pending),
      }))
    })
  }
}
