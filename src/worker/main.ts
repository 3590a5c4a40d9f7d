// A worker thread's one long piscina task: open the subtasks, run them, commit.
import { setTimeout as sleep } from 'node:timers/promises'
import { isDeepStrictEqual } from 'node:util'
import { Counters } from '../metrics/counters.js'
import { StreamrunError, type Failure } from '../model/errors.js'
import { outlineOf } from '../plan/outline.js'
import { planGraph } from '../plan/plan.js'
import { assembleTasks } from './assemble.js'
import type { Assignment, Milestone, Order } from './assignment.js'
import { loadJob } from './load-job.js'
import { runTasks } from './scheduler.js'
import { Thread } from './thread.js'

/** How long a failure waits for the log lines before it, in case nobody is reading them. */
const LAST_WORDS_MS = 500

/** Failures are returned, not thrown: piscina would strip an error's class and take `throw null` for success. */
export default async function runWorker(assignment: Assignment): Promise<Failure | undefined> {
  const thread = new Thread(assignment)
  process.on('uncaughtException', (error) => thread.fail(error))
  process.on('unhandledRejection', (error) => thread.fail(error))
  try {
    await Promise.race([work(thread), thread.failed])
    return undefined
  } catch (error) {
    const { failure } = thread.fail(error)
    await Promise.race([outputHandedOver(), sleep(LAST_WORDS_MS)])
    return failure
  }
}

async function work(thread: Thread): Promise<void> {
  const { job, params, settings, outline, port, counters } = thread.assignment
  // This listener also keeps the thread alive while it sleeps on its doorbell.
  let proceed = (): void => {}
  port.on('message', (order: Order) => (order === 'stop' ? thread.stop() : proceed()))
  const reach = (milestone: Milestone): Promise<void> => {
    if (thread.error) throw thread.error
    port.postMessage(milestone)
    return new Promise((resolve) => (proceed = resolve))
  }

  const plan = planGraph((await loadJob(job)).graph(params), settings)
  if (!isDeepStrictEqual(outlineOf(plan, outline.threads), outline)) {
    throw new StreamrunError(
      'build describes a different job in each thread. Let it depend on its params alone.',
    )
  }
  const tasks = assembleTasks(plan, thread)
  await Promise.all(tasks.map((task) => task.open()))
  await reach('opened')
  await runTasks(tasks, thread, new Counters(counters))
  await reach('finished')
  await Promise.all(tasks.map((task) => task.commit()))
  await outputHandedOver()
}

/** A worker's stdout and stderr are queues to the main thread, and die with the worker. */
async function outputHandedOver(): Promise<void> {
  for (const stream of [process.stdout, process.stderr]) {
    while (stream.writableLength > 0) await sleep(1)
  }
}
