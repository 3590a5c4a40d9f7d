// A thread's part in being observed: it reports a metrics sample each second, and takes profiles on request.
import { LATENCY_BUCKETS } from '../../metrics/latency.js'
import { SAMPLE_EVERY_MS } from '../../metrics/samples.js'
import { stepMarkOf } from '../../metrics/step-marks.js'
import { readUserMetrics } from '../../metrics/user-metrics.js'
import { activitiesOf } from '../../plan/activities.js'
import type { PlanStep } from '../../plan/plan.js'
import { WHOLE_RUN } from '../../protocol/worker-messages.js'
import type { ExchangeEnds } from '../task/exchange-ends.js'
import type { Task } from '../task/task.js'
import type { Thread } from '../thread.js'
import { Profiler } from './profiler.js'
import { TaskMeter, type Instruments } from './task-meter.js'

export class Observer {
  readonly profiler: Profiler
  /** What the thread's meters share. Undefined if nobody wants samples. */
  private readonly instruments: Instruments | undefined
  /** Sends a metrics sample now. Does nothing before `begin`, or if nobody wants samples. */
  report = (): void => {}

  constructor(private readonly thread: Thread) {
    const { observation, stepMarks, summary, eventTimes, thread: index } = thread.spec
    this.profiler = new Profiler(thread)
    if (!observation.samples) return
    this.instruments = {
      activities: activitiesOf(summary),
      mark: stepMarkOf(stepMarks, index),
      latencies: new Float64Array(LATENCY_BUCKETS),
      blockedMs: 0,
      eventTimes,
    }
  }

  meterFor(head: PlanStep): TaskMeter | undefined {
    return this.instruments && new TaskMeter(head, this.instruments)
  }

  /** Starts the sampling and the profile of the whole run, where they are wanted. Called just before the first turn. */
  async begin(tasks: Task[], exchanges: ExchangeEnds[]): Promise<void> {
    const { thread, instruments } = this
    if (thread.spec.observation.profile) await this.profiler.start(WHOLE_RUN)
    if (!instruments) return
    this.report = () =>
      thread.report({
        type: 'sample',
        sample: {
          thread: thread.spec.thread,
          atMs: performance.now(),
          tasks: tasks.map((task) => task.read()),
          exchanges: exchanges.map((exchange) => exchange.read()),
          latencies: [...instruments.latencies],
          metrics: readUserMetrics(),
        },
      })
    this.report()
    setInterval(this.report, SAMPLE_EVERY_MS)
  }

  /** Sends a sample and ends the running profiles. Called when all of the thread's tasks have finished. */
  end(): void {
    this.report()
    this.profiler.stopAll()
  }
}
