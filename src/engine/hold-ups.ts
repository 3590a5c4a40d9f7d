// Asks the workers what their tasks are waiting for, and picks the one to blame for a stall.
import { labelOf, type PlanStep } from '../plan/plan.js'
import type { FromWorker, Wait } from '../protocol/worker-messages.js'
import type { Workers } from './workers.js'

/** What something waits for. `text` completes "has waited 10 s for", and ends the sentence. */
export interface Cause {
  uid?: string
  text: string
}

type StepWait = Wait & { step: PlanStep }

export class HoldUps {
  /** Each thread's answer to the last `ask`. A thread that has not answered has no entry. */
  private readonly answers = new Map<number, StepWait[]>()

  constructor(
    private readonly steps: PlanStep[],
    private readonly workers: Workers,
  ) {
    const withStep = (wait: Wait): StepWait => ({ ...wait, step: steps.find(({ uid }) => uid === wait.uid)! })
    workers.reports.on('waits', ({ thread, waits }: Extract<FromWorker, { type: 'waits' }>) =>
      this.answers.set(thread, waits.map(withStep)),
    )
  }

  /** Asks anew. The other members tell of the answers that have come since. */
  ask(): void {
    this.answers.clear()
    this.workers.tell({ type: 'waits wanted' })
  }

  get isInOutage(): boolean {
    return this.waits.some(({ call }) => call?.outage !== undefined)
  }

  get isInSinkCall(): boolean {
    return this.waits.some(({ call, step }) => call && step.operation.kind === 'sink')
  }

  /**
   * Blames the call that has been out for longest, if that is `longMs` or more; or else a thread that is stuck; or else
   * the last task that has work, since it holds the earlier ones back.
   */
  cause(longMs: number, isCheckpoint = false): Cause {
    const heldMs = ({ call }: Wait): number => (call && call.ms >= longMs ? call.ms : 0)
    const [wait] = this.waits
      // A checkpoint waits neither for the calls of mapAsync, which it saves, nor for a table to load.
      .filter(({ step, isLoading }) => !isCheckpoint || (step.traits.saves !== 'calls' && !isLoading))
      .sort((a, b) => heldMs(b) - heldMs(a) || this.steps.indexOf(b.step) - this.steps.indexOf(a.step))
    if (wait && heldMs(wait) > 0) {
      const { method, ms, outage } = wait.call!
      return blame(
        wait,
        `has been in ${method}() for ${seconds(ms)}.${outage ? ` ${outage.replace(/\.?$/, '.')}` : ''}`,
      )
    }
    const stuck = this.workers.started.find((thread) => !this.answers.has(thread))
    if (stuck !== undefined)
      return { text: `worker thread ${stuck}, which does not answer. Look for a long loop in the job.` }
    if (wait)
      return blame(
        wait,
        wait.isLoading ? 'is still loading its table.' : 'is still working through earlier records.',
      )
    return { text: "the workers to save or load the job's state, or to hand over what it prints." }
  }

  private get waits(): StepWait[] {
    return [...this.answers.values()].flat()
  }
}

function blame({ step, subtask }: StepWait, predicate: string): Cause {
  return { uid: step.uid, text: `step ${labelOf(step)}, whose subtask ${subtask} ${predicate}` }
}

export function seconds(ms: number): string {
  return `${ms < 10_000 ? Math.round(ms / 100) / 10 : Math.round(ms / 1000)} s`
}
