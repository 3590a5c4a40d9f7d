// Pairs what a checkpoint holds with the job as it is now, by uid and state name.
import { isExpendable, tableStateName } from '../graph/state-names.js'
import type { KeyedState } from '../plan/keyed-states.js'
import { labelOf, type PlanStep } from '../plan/plan.js'
import { mismatchOf } from '../segments/migration.js'
import type {
  Checkpoint,
  PendingCommit,
  SavedOperatorState,
  SavedSource,
  SavedState,
} from '../storage/checkpoint.js'
import { show, StreamrunError } from '../support/errors.js'

/** The parts of a checkpoint that the job takes over, and those that it does not. */
export interface Match {
  /** What was saved for each of the plan's keyed states, in their order; undefined where nothing was. */
  states: (SavedState | undefined)[]
  sources: SavedSource[]
  memos: SavedOperatorState[]
  commits: PendingCommit[]
  /** A phrase for the user about each saved part that no step takes. */
  dropped: string[]
}

export function match(saved: Checkpoint, steps: PlanStep[], states: KeyedState[]): Match {
  const withKeys = saved.states.filter(({ chains }) => chains.some(Boolean))
  const reloaded = steps
    .filter((step) => step.feeds && !hasTable(saved, step))
    .flatMap((source) => [source, source.feeds])
  const changed = steps.filter((step) => withKeys.some((state) => hasOtherMeasures(step, state)))
  const matched = states.map(({ step, name, declared }) => {
    if (reloaded.includes(step) || changed.includes(step)) return undefined
    const state = withKeys.find((state) => state.uid === step.uid && state.name === name)
    const mismatch = state && mismatchOf(state, declared)
    if (mismatch) throw new StreamrunError(`The state ${show(name)} of step ${labelOf(step)} ${mismatch}`)
    return state
  })
  const stepOf = (uid: string): PlanStep | undefined =>
    steps.find((step) => step.uid === uid && !reloaded.includes(step))
  const sources = saved.sources.filter(({ uid, name }) => {
    const operation = stepOf(uid)?.operation
    return operation?.kind === 'source' && operation.source.name === name
  })
  const memos = saved.memos.filter(({ uid, calls }) => !calls || stepOf(uid)?.traits.saves === 'calls')
  const commits = saved.commits.filter(({ uid, name }) => {
    const operation = stepOf(uid)?.operation
    return operation?.kind === 'sink' && operation.sink.name === name
  })

  const dropped = [
    ...without(withKeys, matched)
      .filter(({ name }) => !isExpendable(name))
      .filter(({ uid, name }) => !changed.some((step) => step.uid === uid && name in step.traits.states))
      .map(({ uid, name }) => `the state ${show(name)} of "${uid}"`),
    ...without(saved.sources, sources)
      .filter(({ splits }) => splits.some(({ position }) => position !== undefined))
      .map((source) => `the positions of ${labelOf(source)}`),
    ...without(saved.memos, memos).map(({ uid }) => `the calls in flight of "${uid}"`),
    ...without(saved.commits, commits).map((commit) => `uncommitted output of ${labelOf(commit)}`),
  ]
  return {
    states: matched,
    sources,
    memos: memos.filter(({ uid }) => !reloaded.some((step) => step!.uid === uid)),
    commits,
    dropped: [...new Set(dropped)],
  }
}

/**
 * Whether the state is that of this window, join or `distinct` before its measures changed. The step's timers keep their
 * names, but mean nothing without the contents that they were set for, and so are dropped with those.
 */
function hasOtherMeasures(step: PlanStep, { uid, name }: { uid: string; name: string }): boolean {
  const isMeasured = ['window', 'intervalJoin', 'leftJoin', 'outerJoin', 'distinct'].includes(
    step.operation.kind,
  )
  return isMeasured && uid === step.uid && !(name in step.traits.states) && !isExpendable(name)
}

/**
 * Whether the checkpoint holds both a table's rows and the positions of its source. One without the other would leave
 * rows missing or stale, so the table is then loaded anew.
 */
function hasTable(saved: Checkpoint, { uid, operation, feeds }: PlanStep): boolean {
  const hasRows = saved.states.some(
    (state) => state.uid === feeds!.uid && state.name === tableStateName(feeds!.operation),
  )
  const name = operation.kind === 'source' && operation.source.name
  return hasRows && saved.sources.some((source) => source.uid === uid && source.name === name)
}

export function droppedError(dropped: string[], steps: PlanStep[]): StreamrunError {
  return new StreamrunError(
    `No step of the job takes ${dropped.join(', or ')}, which the checkpoint holds. The job's uids are ${steps.map(({ uid }) => uid).join(', ')}. Give the step its old uid, name, state names or windows back, pass --allow-dropped-state to go on without that, or --fresh (without --from) to start from nothing.`,
  )
}

function without<T>(all: T[], taken: (T | undefined)[]): T[] {
  return all.filter((item) => !taken.includes(item))
}
