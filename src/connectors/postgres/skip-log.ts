// Tells the user of skipped rows: of the first few one by one, and then only of their number.
import { randomUUID } from 'node:crypto'
import type { SinkSubtask } from '../../contracts/sink.js'
import { remind, warn } from '../../support/warnings.js'

const NAMED = 10

export class SkipLog {
  private count = 0
  private readonly topic = `postgres skipped ${randomUUID()}`

  constructor(
    private readonly table: string,
    private readonly subtask: SinkSubtask,
  ) {}

  /** `describe` returns the sentences that give the reason and name the row. */
  add(describe: () => string): void {
    this.subtask.countRefused?.(1)
    if (++this.count <= NAMED) warn(`${this.topic} row ${this.count}`, `Skipped a row. ${describe()}`)
    else remind(this.topic, `${this.total} so far, and goes on. ${describe()}`)
  }

  close(): void {
    if (this.count > 0) warn(`${this.topic} total`, `${this.total}.`)
  }

  private get total(): string {
    const rows = this.count === 1 ? '1 row' : `${this.count} rows`
    return `Subtask ${this.subtask.index} has skipped ${rows} for the table ${this.table}`
  }
}
