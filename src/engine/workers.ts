// The worker threads of one attempt, kept in step at their milestones.
import { setTimeout as sleep } from 'node:timers/promises'
import { MessageChannel, type MessagePort } from 'node:worker_threads'
import { Piscina } from 'piscina'
import { Counters } from '../metrics/counters.js'
import { JobError, messageOf, StreamrunError, type Failure } from '../model/errors.js'
import type { Totals } from '../model/report.js'
import type { Assignment, Deployment, Milestone, Order } from '../worker/assignment.js'

export class Workers {
  private readonly pool: Piscina<Assignment, Failure | undefined>
  private readonly counters: Counters[]
  private readonly ports: MessagePort[] = []

  /** The threads begin to start at once. */
  constructor(threads: number) {
    this.counters = Array.from({ length: threads }, () => new Counters())
    this.pool = new Piscina({
      filename: new URL('../worker/main.js', import.meta.url).href,
      minThreads: threads,
      maxThreads: threads,
      atomics: 'disabled',
      recordTiming: false,
    })
    // Each worker's output is piped into these, with listeners of its own.
    for (const stream of [process.stdout, process.stderr]) stream.setMaxListeners(0)
  }

  get totals(): Totals {
    return Counters.sum(this.counters)
  }

  /** Resolves when all have committed, and rejects as soon as one fails. */
  async run(deployment: Deployment, onMilestone: (milestone: Milestone) => void): Promise<void> {
    let waiting = 0
    const arrive = (milestone: Milestone): void => {
      if (++waiting < this.counters.length) return
      waiting = 0
      onMilestone(milestone)
      this.tell('proceed')
    }
    const runs = this.counters.map(async ({ memory }, thread) => {
      const { port1, port2 } = new MessageChannel()
      this.ports.push(port1.on('message', arrive))
      const assignment = { ...deployment, thread, counters: memory, port: port2 }
      const failure = await this.pool.run(assignment, { transferList: [port2] }).catch(explainDeath)
      if (failure) throw new JobError(failure)
    })
    await Promise.all(runs)
  }

  tell(order: Order): void {
    for (const port of this.ports) port.postMessage(order)
  }

  /** Nobody reads the stream any more, and a worker must not wait for them. */
  discardOutput(stream: 'stdout' | 'stderr'): void {
    for (const thread of this.pool.threads) thread[stream].unpipe().resume()
  }

  /** Resolves when what the workers printed has left this thread's queues. */
  async outputPassedOn(): Promise<void> {
    const queues = this.pool.threads.flatMap(({ stdout, stderr }) => [stdout, stderr])
    while (queues.some((queue) => queue.readableLength > 0)) await sleep(1)
  }
}

function explainDeath(error: unknown): never {
  const isOutOfMemory = (error as NodeJS.ErrnoException).code === 'ERR_WORKER_OUT_OF_MEMORY'
  throw new StreamrunError(
    isOutOfMemory
      ? 'A worker thread ran out of memory. Keep less in state, or raise the limit with NODE_OPTIONS=--max-old-space-size=MEGABYTES.'
      : `A worker thread ended before the job did (${messageOf(error)}). A job's code must not call process.exit.`,
  )
}
