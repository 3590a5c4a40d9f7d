// Connects a subtask of an `eventTime` step with the step's other subtasks, and with the tasks that feed it.
import type { TimePeers } from '../../operators/operator.js'
import type { Plan, PlanStep } from '../../plan/plan.js'
import { WatermarkBoard } from '../../protocol/watermark-board.js'
import type { TimeShare } from '../../protocol/worker-spec.js'

export class BoardPeers implements TimePeers {
  private readonly board: WatermarkBoard
  /** The step's sources, if each subtask gets records only from theirs of the same index. */
  private readonly ownSources: PlanStep[] | undefined

  /** `splitsOf` counts a source's splits so far, and `onChange` wakes the other subtasks. */
  constructor(
    plan: Plan,
    step: PlanStep,
    private readonly subtask: number,
    private readonly share: TimeShare,
    private readonly splitsOf: (source: PlanStep) => number,
    private readonly onChange: () => void,
  ) {
    this.board = new WatermarkBoard(share.board)
    this.ownSources = step.sources.every((source) => staysInLane(plan, source, step))
      ? step.sources
      : undefined
  }

  get hasInput(): boolean {
    return this.ownSources?.some((source) => this.splitsOf(source) > this.subtask) ?? true
  }

  get holdUps(): number {
    return Atomics.load(this.share.holdUps, this.subtask)
  }

  post(watermark: number, isAwaited: boolean): { lowest: number; highest: number } {
    const own = {
      lowest: isAwaited ? watermark : Infinity,
      highest: watermark,
      silentSplit: -1,
      slowest: Infinity,
    }
    if (this.board.post(this.subtask, own)) this.onChange()
    return this.board.read()
  }
}

/** Whether records from a subtask of `from` can reach only the subtask of `to` that has the same index. */
export function staysInLane({ calls, exchanges }: Plan, from: PlanStep, to: PlanStep): boolean {
  return [...calls, ...exchanges]
    .filter((edge) => edge.from === from || edge.from.upstream.includes(from))
    .filter((edge) => edge.to === to || to.upstream.includes(edge.to))
    .every(({ routing }) => routing.kind === 'forward')
}
