// Tells the `eventTime` steps that can be idle when records are held up before them. Such a step cannot see an outage
// or back-pressure for itself, and would take it for silence.
import { tickMsOf } from '../../operators/idle-time.js'
import type { Plan } from '../../plan/plan.js'
import type { Task } from '../task/task.js'
import { staysInLane } from '../task/time-peers.js'
import type { Thread } from '../thread.js'

export function watchInputs(plan: Plan, tasks: Task[], thread: Thread): void {
  for (const step of plan.chains.flat()) {
    const idleAfterMs = step.operation.kind === 'eventTime' && step.operation.watermarkStrategy.idleAfterMs
    if (!idleAfterMs) continue
    const { holdUps } = thread.spec.eventTimes.get(step.uid)!
    const feeders = tasks
      .filter(({ head }) => step.upstream.includes(head.step))
      .map((task) => {
        const { step: head, context } = task.head
        return { task, fed: staysInLane(plan, head, step) ? [context.subtask.index] : [...holdUps.keys()] }
      })
    setInterval(
      () => {
        const heldUp = feeders.flatMap(({ task, fed }) => (task.isHeldUp ? fed : []))
        for (const subtask of heldUp) Atomics.add(holdUps, subtask, 1)
        // A subtask that is idle already has no tick to wake it.
        if (heldUp.length > 0) thread.ringAll()
      },
      tickMsOf(idleAfterMs) / 2,
    )
  }
}
