// What the tasks of one worker thread share.
import { Doorbell } from '../exchange/doorbell.js'
import { describeFailure, JobError } from '../model/errors.js'
import { NO_TOTALS, type Totals } from '../model/report.js'
import type { Assignment } from './assignment.js'

export class Thread {
  readonly totals: Totals = { ...NO_TOTALS }
  /** Every thread's, by index. */
  readonly doorbells: Doorbell[]
  readonly doorbell: Doorbell
  /** The job is being stopped: sources end where they are. */
  stopping = false
  /** The first failure. Any later one is likely to be its echo. */
  error: JobError | undefined = undefined
  /** Rejects with that failure, whatever the thread is waiting for at the time. */
  readonly failed: Promise<never>
  private reject!: (error: JobError) => void

  constructor(readonly assignment: Assignment) {
    this.doorbells = assignment.doorbells.map((memory) => new Doorbell(memory))
    this.doorbell = this.doorbells[assignment.thread]!
    this.failed = new Promise((_, reject) => (this.reject = reject))
  }

  fail(thrown: unknown, step?: string): JobError {
    this.error ??= new JobError(describeFailure(thrown, step))
    this.reject(this.error)
    return this.error
  }

  stop(): void {
    this.stopping = true
    this.doorbell.ring()
  }
}
