// Prepares the memory that all workers of an attempt share, and each one's part of the restored state.
import type { Beginning, RestoredState } from '../checkpoint/restore.js'
import { ownerOf } from '../codec/key.js'
import { Doorbell } from '../exchange/doorbell.js'
import { allocateExchange } from '../exchange/exchange-memory.js'
import { keyedStatesOf } from '../plan/keyed-states.js'
import { channelCount, threadOf } from '../plan/placement.js'
import type { Plan } from '../plan/plan.js'
import type { Deployment, SourceShare } from '../worker/assignment.js'
import { TimeBoard } from '../worker/time-board.js'

export type Shared = Pick<Deployment, 'sources' | 'pauses' | 'commits' | 'memos' | 'exchanges' | 'doorbells'>

export function prepareShared(plan: Plan, threads: number, { opening, commits, memos }: Beginning): Shared {
  const shares = opening.sources.map(({ uid, splits }): [string, SourceShare] => {
    const { parallelism } = plan.chains.flat().find((step) => step.uid === uid)!
    const readers = sharedCell().fill(Math.min(parallelism, splits.length))
    return [uid, { splits, readers, board: TimeBoard.create(parallelism, splits.length).memory }]
  })
  return {
    sources: new Map(shares),
    pauses: new Map(plan.chains.flat().map(({ uid }) => [uid, sharedCell()])),
    commits,
    memos,
    exchanges: plan.exchanges.map((link) => allocateExchange(channelCount(link))),
    doorbells: Array.from({ length: threads }, () => new Doorbell().memory),
  }
}

function sharedCell(): Int32Array {
  return new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT))
}

export function statesByThread(
  plan: Plan,
  threads: number,
  { states }: Beginning,
): (RestoredState | undefined)[][] {
  const declared = keyedStatesOf(plan)
  return Array.from({ length: threads }, (_, thread) =>
    states.map((state, i) => {
      const isHere = (group: number): boolean =>
        threadOf(ownerOf(group, declared[i]!.step.parallelism), threads) === thread
      return (
        state && { ...state, groups: state.groups.map((segments, group) => (isHere(group) ? segments : [])) }
      )
    }),
  )
}
