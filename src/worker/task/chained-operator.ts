// One step within a task: its operator, and the context through which the operator reaches the rest of the job.
import { createHash } from 'node:crypto'
import { resolve } from 'node:path'
import { fromPortable } from '../../codec/portable.js'
import { TABLE_NODE, type Node } from '../../graph/graph.js'
import { createOperator } from '../../operators/create.js'
import type { Operator, OperatorContext, PendingCall } from '../../operators/operator.js'
import { isTimed } from '../../plan/event-time.js'
import { isTable, labelOf, type PlanStep, type TableStep } from '../../plan/plan.js'
import { waitingFor } from '../../plan/tables.js'
import {
  describeFailure,
  JobError,
  show,
  showRecord,
  StreamrunError,
  type Fail,
} from '../../support/errors.js'
import type { Outputs } from './outputs.js'
import type { Runtime } from './runtime.js'

export interface ChainedOperator {
  step: PlanStep
  operator: Operator
  context: OperatorContext
  /** Gives the step a watermark. */
  onWatermark: (watermark: number) => void
  /** The task's call that opens or closes the operator, until it returns. */
  pendingCall?: PendingCall | undefined
}

/** What the operators of one task share. */
export interface TaskScope extends Pick<OperatorContext, 'pressure' | 'totals' | 'recordTime' | 'origin'> {
  runtime: Runtime
  /** The subtask index, which is the same for every step of the task. */
  index: number
}

export function chainOperator(
  step: PlanStep,
  scope: TaskScope,
  outputs: Outputs,
  create = createOperator,
): ChainedOperator {
  const { runtime, index, pressure, totals, recordTime, origin } = scope
  const { jobName, attempt, runId, resumed, stateFolder, settings, commits = [] } = runtime.spec
  const fail = failing(scope, labelOf(step))
  const context: OperatorContext = {
    uid: step.uid,
    subtask: { index, parallelism: step.parallelism, attempt },
    run: {
      job: jobName,
      uid: step.uid,
      held: commits
        .filter(({ uid, isHeld }) => index === 0 && uid === step.uid && isHeld)
        .map(({ pending }) => fromPortable(pending)),
      owner: ownerOf(step, runId),
      resumed,
      notesFolder: stateFolder && resolve(stateFolder, '.sink-notes'),
      allowDroppedState: settings.allowDroppedState,
    },
    pressure,
    totals,
    recordTime,
    origin,
    clock: runtime.clock,
    isTimed: isTimed(step),
    ...outputs,
    fail,
    warn: (topic, predicate) => runtime.warn(`${topic} ${step.uid}`, `Step ${labelOf(step)} ${predicate}`),
    pauseUpstream: (isPaused) => runtime.pause(step.upstream, isPaused),
    tableOf(handle) {
      const table = handle === undefined ? step.tables[0]! : declaredTable(step, handle)
      return runtime.tables.get(table)![index % table.parallelism]!
    },
    noteLoaded: () => runtime.pause(waitingFor(step as TableStep), false),
    timePeers: () => runtime.timePeers(step, index),
    requestCheckpoint: () => runtime.requestCheckpoint(),
    wake: () => runtime.wake(),
    newStore() {
      const store = runtime.backend.newStore({ fail, pressure })
      for (const [name, { kind, columnKind = kind }] of Object.entries(step.traits.states))
        store.addColumn(name, columnKind)
      return store
    },
  }
  const operator = create(step.operation, context)
  if (isTable(step))
    runtime.tables.set(step, Object.assign(runtime.tables.get(step) ?? [], { [index]: operator }))
  return { step, operator, context, onWatermark: operator.onWatermark ?? context.emitWatermark }
}

function declaredTable({ tables }: PlanStep, handle: unknown): TableStep {
  const node = (handle as { [TABLE_NODE]?: Node } | null)?.[TABLE_NODE]
  for (const table of tables) if (table.node === node) return table
  if (!node)
    throw new StreamrunError(`rows takes what flow.table returns, but got ${show(handle ?? undefined)}.`)
  const which = node.uid === undefined ? 'a table' : `the table "${node.uid}"`
  throw new StreamrunError(
    `rows was given ${which}, which the step has not declared, and so might not have loaded. Put .reading(table) right before its process.`,
  )
}

/** Awaits a call into an operator. An error from it fails the job in the name of the operator's step. */
export async function inOperator<R>({ context }: ChainedOperator, call: () => R | Promise<R>): Promise<R> {
  try {
    return await call()
  } catch (error) {
    throw context.fail(error)
  }
}

/** Awaits a call as `inOperator` does, and notes it meanwhile, so that a stall can be blamed on it. */
export async function awaitCall(
  chained: ChainedOperator,
  method: string,
  call: () => unknown,
): Promise<void> {
  chained.pendingCall = { method, since: performance.now() }
  await inOperator(chained, call)
  chained.pendingCall = undefined
}

/** Returns the function that fails the job in the name of `label`. */
export function failing({ runtime, origin }: TaskScope, label: string): Fail {
  return (thrown, on) => {
    if (!on || thrown instanceof JobError) return runtime.fail(thrown, label)
    const from = origin.text === undefined ? '' : `, from ${origin.text}`
    const recordNote = `The record was ${showRecord(on.record)}${from}.${on.remedy ? ` ${on.remedy}` : ''}`
    return runtime.fail(new JobError({ ...describeFailure(thrown, label), recordNote }), label)
  }
}

function ownerOf({ uid }: PlanStep, runId: string): string {
  return createHash('sha256').update(`${runId} ${uid}`).digest('hex').slice(0, 16)
}
