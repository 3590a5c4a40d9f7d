// One source of the job under test, as the test feeds it.
import type { BadRecord } from '../contracts/source.js'
import type { OperationOf } from '../graph/graph.js'
import { isSource } from '../plan/plan.js'
import { show, StreamrunError } from '../support/errors.js'
import { isTime, notATime } from '../support/time.js'
import { ReaderOutput } from '../worker/source/source-output.js'
import { hasCaughtUp } from '../worker/source/table-loading.js'
import { tooFarAhead } from '../worker/source/too-far-ahead.js'
import { inOperator, type ChainedOperator } from '../worker/task/chained-operator.js'
import { guarded } from './guarded.js'
import type { TestRun } from './test-run.js'
import type { TestInput } from './types.js'

export class TestSource implements TestInput<unknown> {
  /** `step` runs one action of the test. Unless `assignsTimestamps`, a record pushed without a timestamp has none. */
  constructor(
    private readonly uid: string,
    private readonly run: TestRun,
    private readonly step: (action: () => void) => Promise<void>,
    private readonly assignsTimestamps: boolean,
  ) {}

  push(record: unknown, timestamp?: number): Promise<void> {
    return this.step(() => this.emit(record, timestamp, true))
  }

  watermark(time: number): Promise<void> {
    return this.step(() => this.run.raiseWatermark(this.uid, watermarkOf(time)))
  }

  /**
   * Pushes the source's records, one split after another. The watermark moves only in the last split, since until then
   * some split has not begun.
   */
  async read(): Promise<void> {
    const { source } = this.operation
    const { feeds } = this.instance.step
    if (source.discover)
      throw new StreamrunError(`The source ${show(this.uid)} never ends. Push its records instead.`)
    if (!feeds) await this.loadTables()
    const splits = await inOperator(this.instance, () => source.splits(1, { job: 'test', attempt: 1 }))
    for (const split of splits) {
      const reader = await inOperator(this.instance, () =>
        source.open(split, undefined, { feedsTable: !!feeds }),
      )
      const actions: (() => void)[] = []
      const output = {
        get ready() {
          return actions.length === 0
        },
        emit: (record: unknown) =>
          void actions.push(() => this.emit(record, undefined, split === splits.at(-1))),
        reject: (bad: BadRecord) => void actions.push(() => this.reject(bad)),
      }
      const isLoaded = (): boolean =>
        !!feeds && guarded(this.instance.context.fail, () => hasCaughtUp(reader))
      try {
        for (let status = 'more'; status === 'more' && !isLoaded();) {
          status = await inOperator(this.instance, () => reader.read(output))
          for (const action of actions.splice(0)) await this.step(action)
        }
      } finally {
        await reader.close?.()
      }
    }
    if (feeds) await this.step(() => this.run.noteFed(this.uid, 'end'))
  }

  /** Reads the tables that the test has not fed, as a run would before any other source. */
  private async loadTables(): Promise<void> {
    const { run, step } = this
    for (const { uid, feeds, operation } of run.steps.filter(isSource)) {
      if (!feeds || run.fed.has(uid)) continue
      if (!operation.source.discover) await new TestSource(uid, run, step, true).read()
      else {
        const { context } = run.network.subtasksOf(feeds.uid)[0]!
        context.warn(
          'unread',
          `is empty, since its source never ends and so is not read in a test. Give it rows with input(${show(feeds.uid)}).push().`,
        )
      }
    }
  }

  private get instance(): ChainedOperator {
    return this.run.network.subtasksOf(this.uid)[0]!
  }

  private get operation(): OperationOf<'source'> {
    return this.instance.step.operation as OperationOf<'source'>
  }

  private emit(record: unknown, given: number | undefined, movesTime: boolean): void {
    const { context, step } = this.instance
    this.run.noteFed(this.uid, 'record')
    const watermarkStrategy =
      given === undefined && (this.assignsTimestamps || step.feeds)
        ? this.operation.watermarkStrategy
        : undefined
    const timestamp = guarded(
      (thrown) => context.fail(thrown, { record }),
      () => {
        const timestamp = watermarkStrategy ? watermarkStrategy.timestampOf(record) : given
        if (!isTime(timestamp) && (watermarkStrategy || given !== undefined))
          throw notATime(`The timestamp of ${show(record)}`, timestamp)
        return (timestamp as number | undefined) ?? NaN
      },
    )
    if (watermarkStrategy && timestamp > context.clock.now() + watermarkStrategy.maxAheadMs)
      return this.reject(
        tooFarAhead(record, timestamp, {
          source: this.uid,
          position: `with the test's clock at ${context.clock.now()}`,
        }),
      )
    context.recordTime.timestamp = timestamp
    guarded(context.fail, () => context.emit(record))
    if (watermarkStrategy && movesTime)
      this.run.raiseWatermark(this.uid, Math.floor(timestamp - watermarkStrategy.maxDelayMs))
  }

  private reject(bad: BadRecord): void {
    const { context } = this.instance
    context.recordTime.timestamp = NaN
    new ReaderOutput(context, this.operation.source.onBadRecord ?? 'fail').reject(bad)
  }
}

export function watermarkOf(time: unknown): number {
  if (isTime(time)) return Math.floor(time)
  throw time === Infinity ? new StreamrunError('To end time, call end().') : notATime('The watermark', time)
}
