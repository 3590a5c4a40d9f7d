// The entry point of a worker thread. Its one long piscina task restores and opens the subtasks, runs them, and closes
// them.
import { setTimeout as sleep } from 'node:timers/promises'
import { isDeepStrictEqual } from 'node:util'
import { beatPeriodMs } from '../metrics/watchdog.js'
import { loadJob, planOf } from '../plan/load-job.js'
import { summaryOf } from '../plan/summary.js'
import type { RestoredKeys, ToWorker } from '../protocol/worker-messages.js'
import type { WorkerSpec } from '../protocol/worker-spec.js'
import { LAST_WORDS_MS, StreamrunError, unreachable, type Failure } from '../support/errors.js'
import { processingClock } from '../support/processing-time.js'
import { onWarning } from '../support/warnings.js'
import { watchCalls } from './instruments/call-watch.js'
import { watchInputs } from './instruments/input-watch.js'
import { KeyWatch } from './instruments/key-watch.js'
import { Observer } from './instruments/observer.js'
import { runTasks } from './scheduler.js'
import { assembleExchanges, assembleTasks } from './task/assemble.js'
import type { Task } from './task/task.js'
import { Thread } from './thread.js'
import { tuneV8 } from './v8-tuning.js'
// Every job imports the library, and it loads faster now, with the rest, than once source maps are on.
import '../index.js'

/**
 * Runs the worker's part of an attempt, and resolves to undefined if that succeeds. A failure is returned, not thrown:
 * piscina would strip an error's class and take `throw null` for success.
 */
export default async function runWorker(spec: WorkerSpec): Promise<Failure | undefined> {
  const thread = new Thread(spec)
  process.on('uncaughtException', (error) => thread.fail(error))
  process.on('unhandledRejection', (error) => thread.fail(error))
  onWarning(({ topic, text }) => thread.warn(topic, text))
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
  const { job, settings, summary, port, savedTypes } = thread.spec
  const { counters } = thread
  counters.beat()
  processingClock.advanceTo(thread.spec.processingTime)
  setInterval(() => {
    counters.beat()
    // A thread that seldom asks for processing time must still know how far that had come, if the system clock steps
    // back.
    processingClock.now()
  }, beatPeriodMs(settings.heartbeatTimeout))

  const plan = planOf(await loadJob(job), thread.spec)
  if (!isDeepStrictEqual(summaryOf(plan, summary.threads), summary)) {
    throw new StreamrunError(
      'build describes a different job in each thread. Let it depend on its params alone.',
    )
  }
  thread.plan = plan
  const observer = new Observer(thread)
  const exchanges = assembleExchanges(plan, thread)
  const tasks = assembleTasks(plan, exchanges, thread, observer)
  const started = new Promise<RestoredKeys[]>((start) =>
    port.on('message', (message: ToWorker) => {
      handle(message, { thread, tasks, observer, start })
      thread.doorbell.ring()
    }),
  )
  const keys = new KeyWatch(savedTypes ? tasks.map(({ head }) => head) : [])
  if (savedTypes)
    await thread.stateTransfer.restore((segment) => tasks.forEach((task) => task.restore(segment)))
  await Promise.all(tasks.map((task) => task.open()))
  thread.report({ type: 'opened', restoredKeys: keys.restoredKeys })
  keys.compareWith(await started)
  watchCalls(plan, tasks, thread)
  watchInputs(plan, tasks, thread)
  tuneV8(summary.threads)
  await observer.begin(tasks, exchanges)
  await runTasks(tasks, thread, () => {
    observer.end()
    thread.report({ type: 'finished' })
  })
  await Promise.all(tasks.map((task) => task.close()))
  // The last commit may have added to the job's own metrics.
  observer.report()
  await outputHandedOver()
}

interface Recipients {
  thread: Thread
  tasks: Task[]
  observer: Observer
  start: (restoredKeys: RestoredKeys[]) => void
}

/** Acts on a message from the main thread. Messages arrive between turns, as all events do. */
function handle(message: ToWorker, { thread, tasks, observer, start }: Recipients): void {
  switch (message.type) {
    case 'restore':
      return thread.stateTransfer.receive(message)
    case 'start':
      return start(message.restoredKeys)
    case 'splits':
      for (const split of message.splits) thread.spec.sources.get(message.uid)!.splits.push(split)
      return
    case 'segments taken':
      return thread.stateTransfer.noteTaken()
    case 'commit':
      void Promise.all(tasks.map((task) => task.commit())).then(() => thread.report({ type: 'committed' }))
      return
    case 'profile':
      return void observer.profiler.start(message.id, message.ms)
    case 'stop':
      thread.stop ??= { at: performance.now(), drains: message.drain }
      return
    case 'waits wanted':
      return thread.report({
        type: 'waits',
        thread: thread.spec.thread,
        waits: tasks.flatMap(({ wait }) => wait ?? []),
      })
    case 'close':
      thread.closing = true
      return
    default:
      unreachable(message)
  }
}

/**
 * Waits until the main thread has taken all output. A worker's stdout and stderr are queues that die with the worker.
 */
async function outputHandedOver(): Promise<void> {
  for (const stream of [process.stdout, process.stderr]) {
    while (stream.writableLength > 0) await sleep(1)
  }
}
