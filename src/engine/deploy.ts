// Prepares the memory that all workers of an attempt share, and each one's part of the restored state.
import type { RestoredStates, RestorePlan } from '../checkpoint/restore.js'
import { WriterSeats } from '../disk/writer-seats.js'
import { Doorbell } from '../exchange/doorbell.js'
import { allocateExchange } from '../exchange/exchange-memory.js'
import { LoadBoard } from '../metrics/load.js'
import { allocateStepMarks } from '../metrics/step-marks.js'
import { keyedStatesOf } from '../plan/keyed-states.js'
import { channelCount } from '../plan/placement.js'
import { isTable, type Plan } from '../plan/plan.js'
import { restoresGroup, waitingFor } from '../plan/tables.js'
import { WatermarkBoard } from '../protocol/watermark-board.js'
import type { RestoredSegment } from '../protocol/worker-messages.js'
import type { Deployment, SourceShare, TimeShare } from '../protocol/worker-spec.js'
import { KEY_GROUPS } from '../support/limits.js'

export type Shared = Pick<
  Deployment,
  | 'savedTypes'
  | 'load'
  | 'sources'
  | 'eventTimes'
  | 'pauses'
  | 'commits'
  | 'memos'
  | 'exchanges'
  | 'doorbells'
  | 'stepMarks'
  | 'writerSeats'
>

export function prepareShared(
  plan: Plan,
  threads: number,
  { base, restored, commits, memos }: RestorePlan,
): Shared {
  const shares = base.sources.map(({ uid, splits }): [string, SourceShare] => {
    const { parallelism } = plan.chains.flat().find((step) => step.uid === uid)!
    const readers = sharedCells(1).fill(Math.min(parallelism, splits.length))
    return [uid, { splits, readers, board: WatermarkBoard.create(parallelism, splits.length).memory }]
  })
  return {
    savedTypes: restored?.states.map((state) => state && { kind: state.kind, version: state.version }),
    sources: new Map(shares),
    eventTimes: new Map(
      plan.chains
        .flat()
        .flatMap(({ uid, operation, parallelism }) =>
          operation.kind === 'eventTime' ? [[uid, timeShareOf(parallelism)]] : [],
        ),
    ),
    pauses: pausesOf(plan),
    load: LoadBoard.create(
      threads,
      plan.chains.reduce((sum, [head]) => sum + head!.parallelism, 0),
    ).memory,
    stepMarks: allocateStepMarks(threads),
    writerSeats: WriterSeats.forThreads(threads).memory,
    commits,
    memos,
    exchanges: plan.exchanges.map((edge) => allocateExchange(channelCount(edge))),
    doorbells: Array.from({ length: threads }, () => new Doorbell().memory),
  }
}

/** Makes each step's count of pauses. Every subtask of a table holds one on the steps that wait for it to load. */
function pausesOf(plan: Plan): Shared['pauses'] {
  const steps = plan.chains.flat()
  const pauses = new Map(steps.map(({ uid }) => [uid, sharedCells(1)]))
  for (const table of steps.filter(isTable))
    for (const { uid } of waitingFor(table)) pauses.get(uid)![0]! += table.parallelism
  return pauses
}

function timeShareOf(subtasks: number): TimeShare {
  return { board: WatermarkBoard.create(subtasks, subtasks).memory, holdUps: sharedCells(subtasks) }
}

function sharedCells(count: number): Int32Array {
  return new Int32Array(new SharedArrayBuffer(count * Int32Array.BYTES_PER_ELEMENT))
}

/**
 * Yields the restored segments of one thread, reading each only when it is taken. A key group's segments come together,
 * so that its keys need be in a cache only once.
 */
export function* segmentsFor(
  thread: number,
  threads: number,
  plan: Plan,
  { store, checkpoint, states }: RestoredStates,
): Generator<RestoredSegment, void> {
  const declared = keyedStatesOf(plan)
  for (let group = 0; group < KEY_GROUPS; group++) {
    for (const [state, saved] of states.entries()) {
      const { step } = declared[state]!
      for (let subtask = thread; saved && subtask < step.parallelism; subtask += threads) {
        if (!restoresGroup(step, subtask, group)) continue
        for (const bytes of store.segments(checkpoint, saved, group)) yield { state, subtask, bytes }
      }
    }
  }
}
