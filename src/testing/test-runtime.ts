// What stands in for a worker thread in one attempt of a test.
import type { Operator, TimePeers } from '../operators/operator.js'
import type { Plan, PlanStep } from '../plan/plan.js'
import { WatermarkBoard } from '../protocol/watermark-board.js'
import type { TimeShare } from '../protocol/worker-spec.js'
import { describeFailure, JobError } from '../support/errors.js'
import type { ProcessingClock } from '../support/processing-time.js'
import type { Backend } from '../worker/state-backend.js'
import type { Runtime } from '../worker/task/runtime.js'
import { BoardPeers } from '../worker/task/time-peers.js'

export class TestRuntime implements Runtime {
  /** The attempt's first failure, if it has had one. */
  error: JobError | undefined = undefined
  wake = (): void => {}
  readonly tables = new Map<PlanStep, Operator[]>()
  private readonly eventTimes = new Map<PlanStep, TimeShare>()

  constructor(
    private readonly plan: Plan,
    readonly spec: Runtime['spec'],
    readonly backend: Backend,
    readonly clock: ProcessingClock,
    readonly warn: Runtime['warn'],
  ) {}

  fail(thrown: unknown, step: string): JobError {
    this.wake()
    return (this.error ??= new JobError(describeFailure(thrown, step)))
  }

  /** A test pushes each source's records into its first subtask, as if the source had one split. */
  timePeers(step: PlanStep, subtask: number): TimePeers {
    const { parallelism } = step
    if (!this.eventTimes.has(step)) {
      const board = WatermarkBoard.create(parallelism, parallelism).memory
      this.eventTimes.set(step, { board, holdUps: new Int32Array(parallelism) })
    }
    return new BoardPeers(
      this.plan,
      step,
      subtask,
      this.eventTimes.get(step)!,
      () => 1,
      () => this.wake(),
    )
  }

  /** Does nothing: a test feeds the sources itself, so there is nothing to pause. */
  pause(): void {}

  /** Does nothing: only sinks ask for a checkpoint, and a test opens none. */
  requestCheckpoint(): void {}
}
