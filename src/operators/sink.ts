// Drives a sink's writer: one call at a time, holding the task back while a call is pending.
import type { Congestible } from '../exchange/backpressure.js'
import { show, StreamrunError } from '../model/errors.js'
import type { Sink, SinkWriter } from '../model/sink.js'
import type { Host, Operator } from './operator.js'

export class SinkOperator implements Operator, Congestible {
  private writer!: SinkWriter<unknown>
  private busy = false
  /** What the current input record went on to emit while the writer was busy. */
  private readonly backlog: unknown[] = []
  private backlogStart = 0
  private unflushed = false
  private flushWanted = false

  constructor(
    private readonly sink: Sink<unknown>,
    private readonly host: Host,
  ) {}

  async open(): Promise<void> {
    this.writer = await this.sink.open(this.host.subtask)
    if (typeof this.writer?.write !== 'function') {
      throw new StreamrunError(
        `The sink's open must return an object with write(), but gave ${show(this.writer)}.`,
      )
    }
  }

  readonly push = (record: unknown): void => {
    if (this.busy || this.backlog.length > 0) this.backlog.push(record)
    else this.write(record)
  }

  flush(): void {
    this.flushWanted = this.writer.flush !== undefined
    if (!this.catchUp()) this.host.pressure.add(this)
  }

  catchUp(): boolean {
    const { backlog } = this
    while (!this.busy && this.backlogStart < backlog.length) this.write(backlog[this.backlogStart++])
    if (this.busy) return false
    backlog.length = this.backlogStart = 0
    if (this.flushWanted && this.unflushed) this.flushWriter()
    this.flushWanted = false
    return !this.busy
  }

  async commit(): Promise<void> {
    await this.writer.commit?.()
    await this.writer.close?.()
  }

  private write(record: unknown): void {
    try {
      const result = this.writer.write(record)
      this.unflushed = true
      this.host.totals.recordsOut++
      if (result !== undefined) this.waitFor(result)
    } catch (error) {
      throw this.host.fail(error)
    }
  }

  private flushWriter(): void {
    try {
      this.unflushed = false
      this.waitFor(this.writer.flush?.())
    } catch (error) {
      throw this.host.fail(error)
    }
  }

  /** Takes any thenable, since query builders are seldom real promises. */
  private waitFor(result: void | PromiseLike<unknown>): void {
    if (typeof result?.then !== 'function') return
    this.busy = true
    this.host.pressure.add(this)
    result.then(
      () => {
        this.busy = false
        this.host.wake()
      },
      (error: unknown) => this.host.fail(error),
    )
  }
}
