// What operators need from whatever runs them: a worker thread, or the test harness.
import type { Operator, TimePeers } from '../../operators/operator.js'
import type { PlanStep } from '../../plan/plan.js'
import type { WorkerSpec } from '../../protocol/worker-spec.js'
import type { ProcessingClock } from '../../support/processing-time.js'
import type { Backend } from '../state-backend.js'

/**
 * The services behind each `OperatorContext`. `Thread` implements them in a worker, and `TestRuntime` in a test. They
 * are called only on the thread that runs the operators.
 */
export interface Runtime {
  readonly spec: Pick<WorkerSpec, 'settings' | 'runId' | 'attempt' | 'resumed' | 'memos'> &
    Partial<Pick<WorkerSpec, 'stateFolder' | 'jobName' | 'commits'>>
  /** Where the operators' keyed state lives. */
  readonly backend: Backend
  /** The source of processing time. */
  readonly clock: ProcessingClock
  /** The operators of each table that run here, by subtask. Each adds itself as it is created. */
  readonly tables: Map<PlanStep, Operator[]>
  /** Returns what a subtask of an `eventTime` step knows of the others. Its operator calls it as it is created. */
  timePeers(step: PlanStep, subtask: number): TimePeers
  /**
   * Fails the job in the name of the step with that label. Called wherever an error from a step is caught. Returns the
   * job's first failure, which the caller should throw.
   */
  fail(thrown: unknown, step: string): Error
  /** Gives the user a warning on an operator's behalf. Only the first warning of each topic is shown. */
  warn(topic: string, text: string): void
  /**
   * Pauses or resumes those steps in all their subtasks. An operator calls it, through `pauseUpstream`, for the steps
   * before it. Pauses are counted, so each `true` must be followed by one `false`. A table only resumes,
   * since the steps that wait for it begin paused.
   */
  pause(steps: PlanStep[], isPaused: boolean): void
  /** Asks for a checkpoint as soon as possible, without waiting for it. Called when a sink wants to commit early. */
  requestCheckpoint(): void
  /**
   * Gives the tasks another turn. Whoever makes work for a task asynchronously must call it, as the thread may sleep.
   */
  wake(): void
}
