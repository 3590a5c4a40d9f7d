// One run of a job in this process, from starting the workers to their last commit.
import { setTimeout as sleep } from 'node:timers/promises'
import { messageOf, StreamrunError } from '../model/errors.js'
import type { Plan } from '../plan/plan.js'
import type { Deployment } from '../worker/assignment.js'
import { prepareShared } from './deploy.js'
import type { Outcome, Progress } from './protocol.js'
import { Workers } from './workers.js'

const PROGRESS_MS = 250
/** How long a failure waits for the output before it, in case nobody is reading that. */
const LAST_WORDS_MS = 500

type Brief = Omit<Deployment, 'sources' | 'exchanges' | 'doorbells'>

export class Attempt {
  private readonly workers: Workers
  private startedAt: number | undefined = undefined
  private stoppedBy: Outcome['stoppedBy'] = undefined

  constructor(
    private readonly plan: Plan,
    private readonly brief: Brief,
    private readonly onProgress: (progress: Progress) => void,
  ) {
    this.workers = new Workers(brief.outline.threads)
  }

  async run(): Promise<Outcome> {
    const outputFailed = this.watchOutput()
    try {
      const outcome = await Promise.race([this.work(), outputFailed])
      await Promise.race([this.outputWritten(), outputFailed])
      return { ...outcome, stoppedBy: this.stoppedBy }
    } catch (error) {
      this.onProgress(this.progress)
      await Promise.race([this.outputWritten(), sleep(LAST_WORDS_MS)])
      throw error
    }
  }

  /** The sources end where they are; all that they have read is processed and committed. */
  stop(reason: NonNullable<Outcome['stoppedBy']>): void {
    this.stoppedBy ??= reason
    this.workers.tell('stop')
  }

  private get progress(): Progress {
    const processingMs = this.startedAt === undefined ? 0 : performance.now() - this.startedAt
    return { ...this.workers.totals, threads: this.brief.outline.threads, processingMs }
  }

  private async work(): Promise<Progress> {
    const shared = await prepareShared(this.plan, this.brief.outline.threads)
    await this.workers.run({ ...this.brief, ...shared }, (milestone) => {
      if (milestone !== 'opened') return
      // A stop may have come before there was anyone to tell.
      if (this.stoppedBy) this.workers.tell('stop')
      this.startedAt = performance.now()
      setInterval(() => this.onProgress(this.progress), PROGRESS_MS)
    })
    return this.progress
  }

  /** A closed pipe, as after `| head`, stops the job. Any other error fails it. */
  private watchOutput(): Promise<never> {
    return new Promise((_, reject) => {
      process.stdout.on('error', (error: NodeJS.ErrnoException) => {
        this.workers.discardOutput('stdout')
        if (error.code === 'EPIPE' || error.code === 'ECONNRESET') this.stop('closed output')
        else reject(new StreamrunError(`Cannot write to standard output: ${messageOf(error)}`))
      })
      process.stderr.on('error', () => this.workers.discardOutput('stderr'))
    })
  }

  private async outputWritten(): Promise<void> {
    await this.workers.outputPassedOn()
    await outputFlushed()
  }
}

/** Writes to a pipe are queued, and would be lost when the process ends. */
async function outputFlushed(): Promise<void> {
  const streams = [process.stdout, process.stderr]
  await Promise.all(streams.map((stream) => new Promise((resolve) => stream.write('', resolve))))
}
