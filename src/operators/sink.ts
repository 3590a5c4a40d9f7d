// Drives a sink's writer: one call at a time, holding the task back while a call is pending.
import type { Sink, SinkWriter } from '../contracts/sink.js'
import type { BlockedOutput } from '../exchange/backpressure.js'
import type { Part } from '../metrics/step-marks.js'
import { FatalError, show, StreamrunError } from '../support/errors.js'
import { reached } from '../support/fault-points.js'
import type { Operator, OperatorContext, PendingCall, Prepared } from './operator.js'

/** A checkpoint's prepare or commit, which waits in the backlog so that it keeps its place among the records. */
class Call {
  constructor(readonly run: () => Promise<void>) {}
}

/** Measures where a sink's time goes. */
export interface CallMeter {
  /** Makes a call to the writer, and counts the time until that returns, even if it returns a promise. */
  run<R>(method: Part, call: () => R): R
  /** Is told the method whose promise the sink begins to wait for, and undefined once that has resolved. */
  awaitCall(method: Part | undefined): void
  awaitCheckpoint(awaits: boolean): void
}

export class SinkOperator implements Operator, BlockedOutput {
  heldMs = 0
  /** Undefined unless the job is observed. */
  meter: CallMeter | undefined = undefined
  private writer!: SinkWriter<unknown>
  /** Whether a call to the writer is pending. */
  private busy = false
  private call: PendingCall | undefined = undefined
  /**
   * The records and `Call`s that came while the writer was busy. The records are the rest of one input record's
   * results, since the task then takes no more.
   */
  private readonly backlog: unknown[] = []
  private backlogStart = 0
  /** Whether a record has been written since the writer's last flush. */
  private unflushed = false
  private flushWanted = false
  /** Whether a record has been written since the last `prepare`, or the writer holds output. */
  private unprepared = false
  private awaitsCheckpoint = false
  private isFinished = false
  /** The result of the writer's last `prepare`, until it is committed. The array holds one element at most. */
  private prepared: unknown[] = []

  constructor(
    private readonly sink: Sink<unknown>,
    private readonly context: OperatorContext,
  ) {}

  get pendingCall(): PendingCall | undefined {
    return this.call && { ...this.call, outage: this.writer?.outageReason }
  }

  async open(): Promise<void> {
    const { subtask, run } = this.context
    const requestCheckpoint = (): void => this.awaitCheckpoint(true)
    const countRefused = (records: number): void => void (this.context.totals.failedRecords += records)
    this.unprepared = Boolean(run.held?.length)
    const writer = await this.calling('open', () =>
      this.sink.open({ ...subtask, ...run, requestCheckpoint, countRefused }),
    )
    this.writer = writer
    if (typeof writer?.write !== 'function') {
      throw new StreamrunError(
        `The sink's open must return an object with write(), but gave ${show(writer)}.`,
      )
    }
    if (!writer.prepare !== !writer.commit) {
      throw new StreamrunError(
        "The sink's writer has only one of prepare() and commit(). Give it both, or neither; what is done once at the end belongs in close().",
      )
    }
    if (run.held?.length && !writer.prepare) throw noLongerCommits()
  }

  async recover(owed: unknown[]): Promise<void> {
    const { writer } = this
    if (owed.length > 0 && !writer.commit) throw noLongerCommits()
    for (const pending of owed) await this.calling('commit', () => writer.commit!(pending))
    reached('sink recovered')
    await this.calling('rollBack', () => writer.rollBack?.())
  }

  readonly push = (record: unknown): void => {
    this.context.totals.recordsOut++
    if (this.busy || this.backlog.length > 0) this.backlog.push(record)
    else this.write(record)
  }

  flush(): void {
    this.flushWanted = this.writer.flush !== undefined
    if (!this.catchUp()) this.context.pressure.add(this)
  }

  prepare(isSavepoint: boolean): Promise<Prepared[]> {
    const held: Prepared[] = []
    const checkpoint = {
      mustRelease: isSavepoint || this.isFinished,
      hold: (output: unknown): void => void held.push({ output, isHeld: true }),
    }
    return this.inOrder(async () => {
      const { writer, unflushed, unprepared } = this
      this.unflushed = this.unprepared = false
      this.awaitCheckpoint(false)
      if (unflushed) await this.metered('flush', () => writer.flush?.())
      if (!unprepared || !writer.prepare) return []
      this.prepared = [await this.metered('prepare', () => writer.prepare!(checkpoint))]
      if (this.prepared[0] === undefined && writer.commit!.length > 0)
        this.context.warn(
          'prepare',
          'got nothing from prepare() to give to commit(). Return it, or null if nothing is meant.',
        )
      if (checkpoint.mustRelease && held.length > 0) throw heldTooLong()
      this.unprepared = held.length > 0
      reached('sink prepared')
      return [{ output: this.prepared[0], isHeld: false }, ...held]
    })
  }

  async commit(): Promise<void> {
    const { prepared } = this
    this.prepared = []
    for (const pending of prepared) {
      await this.inOrder(() => this.metered('commit', () => this.writer.commit!(pending)))
      reached('sink committed')
    }
  }

  finish(): void {
    this.isFinished = true
  }

  async close(): Promise<void> {
    await this.calling('close', () => this.writer.close?.())
  }

  catchUp(): boolean {
    return this.meter ? this.meter.run('write', () => this.workOffBacklog()) : this.workOffBacklog()
  }

  private workOffBacklog(): boolean {
    const { backlog } = this
    while (!this.busy && this.backlogStart < backlog.length) {
      const next = backlog[this.backlogStart++]
      if (next instanceof Call) this.waitFor(next.run())
      else this.write(next)
    }
    if (this.busy) return false
    backlog.length = this.backlogStart = 0
    if (this.flushWanted && this.unflushed) this.flushWriter()
    this.flushWanted = false
    return !this.busy
  }

  private awaitCheckpoint(awaits: boolean): void {
    if (awaits === this.awaitsCheckpoint) return
    this.awaitsCheckpoint = awaits
    this.meter?.awaitCheckpoint(awaits)
    this.context.pauseUpstream(awaits)
    if (awaits) this.context.requestCheckpoint()
  }

  /**
   * Makes the call after all records pushed so far are written. If it fails, so does the job, and this never settles.
   */
  private inOrder<R>(call: () => Promise<R>): Promise<R> {
    return new Promise((resolve) => {
      this.backlog.push(new Call(() => call().then(resolve)))
      if (!this.catchUp()) this.context.pressure.add(this)
    })
  }

  /** Makes a call, which is the `pendingCall` until it returns. */
  private async calling<R>(method: string, call: () => R | PromiseLike<R>): Promise<R> {
    this.call = { method, since: performance.now() }
    const result = await call()
    this.call = undefined
    return result
  }

  /** Makes one of a checkpoint's calls, and has the meter time it. */
  private async metered<R>(method: Part, call: () => R | PromiseLike<R>): Promise<R> {
    const { meter } = this
    const result = await this.calling(method, () => {
      const answer = meter ? meter.run(method, call) : call()
      meter?.awaitCall(method)
      return answer
    })
    meter?.awaitCall(undefined)
    return result
  }

  private write(record: unknown): void {
    try {
      const result = this.writer.write(record)
      this.unflushed = this.unprepared = true
      if (result !== undefined) this.waitFor(result, 'write', { record })
    } catch (error) {
      throw this.context.fail(error, { record })
    }
  }

  private flushWriter(): void {
    try {
      this.unflushed = false
      const { meter, writer } = this
      this.waitFor(meter ? meter.run('flush', writer.flush!.bind(writer)) : writer.flush!(), 'flush')
    } catch (error) {
      throw this.context.fail(error)
    }
  }

  /**
   * Holds the task back until `result` settles, if it is a thenable; query builders are seldom real promises. The
   * wait for a `method` counts toward `heldMs`, since a replay of the records would repeat it.
   */
  private waitFor(
    result: void | PromiseLike<unknown>,
    method?: 'write' | 'flush',
    on?: { record: unknown },
  ): void {
    if (typeof result?.then !== 'function') return
    const start = performance.now()
    this.busy = true
    if (method) {
      this.call = { method, since: start }
      this.meter?.awaitCall(method)
    }
    this.context.pressure.add(this)
    result.then(
      () => {
        if (method) {
          this.heldMs += performance.now() - start
          this.meter?.awaitCall(undefined)
        }
        this.call = undefined
        this.busy = false
        this.context.wake()
      },
      (error: unknown) => this.context.fail(error, on),
    )
  }
}

function noLongerCommits(): StreamrunError {
  return new StreamrunError(
    'The checkpoint holds output that this step has yet to commit, but its sink no longer has commit(). Run it once more with the earlier sink.',
  )
}

function heldTooLong(): FatalError {
  return new FatalError(
    'The sink called hold() at a savepoint or at the end of the job, so that output might never be committed. When checkpoint.mustRelease is true, return all output from prepare().',
  )
}
