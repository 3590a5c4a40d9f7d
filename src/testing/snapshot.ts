// A test's checkpoints, in memory. They are made of the engine's own segments, deltas included, so they lose whatever a
// real checkpoint would lose.
import { restoresGroup } from '../plan/tables.js'
import { loadSegment } from '../segments/column-loader.js'
import type { SavedOperatorState } from '../storage/checkpoint.js'
import { KEY_GROUPS } from '../support/limits.js'
import type { Backend } from '../worker/state-backend.js'
import type { ChainedOperator } from '../worker/task/chained-operator.js'
import { operatorStateFor, toSavedOperatorState } from '../worker/task/operator-states.js'
import { ownSegments } from '../worker/task/subtask-checkpointer.js'

const NONE_RANKED = new Uint8Array(KEY_GROUPS)

export class Snapshot {
  /** The saved chains of segments, by uid and state name, and then by key group. */
  private readonly chains = new Map<string, Map<number, Uint8Array[]>>()
  /** What the operators saved besides keyed state. */
  memos: SavedOperatorState[] = []

  constructor(private readonly backend: Backend) {}

  take(instances: ChainedOperator[]): void {
    this.memos = instances.flatMap(({ step, context, operator }) =>
      toSavedOperatorState(step.uid, context.subtask, operator.save?.()),
    )
    for (const { step, operator, context } of instances) {
      for (const name of Object.keys(step.traits.states)) {
        const chains = this.chainsOf(step.uid, name)
        try {
          const saver = this.backend.saverOf(operator.store!, operator.store!.column(name))
          for (const { group, isWhole, bytes } of ownSegments(context.subtask, saver.save(NONE_RANKED))) {
            if (bytes.length === 0) chains.delete(group)
            else chains.set(group, isWhole ? [bytes] : [...(chains.get(group) ?? []), bytes])
          }
        } catch (error) {
          throw context.fail(error)
        }
      }
    }
  }

  restore({ step, operator, context: { subtask } }: ChainedOperator): void {
    for (const name of Object.keys(step.traits.states)) {
      const column = operator.store!.column(name)
      for (const [group, segments] of this.chainsOf(step.uid, name)) {
        if (!restoresGroup(step, subtask.index, group)) continue
        for (const segment of segments) loadSegment(operator.store!, column, segment)
      }
    }
    operator.restore?.(operatorStateFor(this.memos, step.uid, subtask))
  }

  private chainsOf(uid: string, name: string): Map<number, Uint8Array[]> {
    const id = JSON.stringify([uid, name])
    if (!this.chains.has(id)) this.chains.set(id, new Map())
    return this.chains.get(id)!
  }
}
