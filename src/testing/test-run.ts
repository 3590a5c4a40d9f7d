// Drives a network for one pass of a test: opens it, lets each action run its course, and restarts it.
import type { Settings } from '../config/settings.js'
import { watermarkStrategyAt, type Graph } from '../graph/graph.js'
import { EventTimeOperator } from '../operators/event-time.js'
import { isSource, type PlanStep } from '../plan/plan.js'
import { planGraph } from '../plan/planner.js'
import { StreamrunError } from '../support/errors.js'
import { inOperator, type ChainedOperator } from '../worker/task/chained-operator.js'
import type { Runtime } from '../worker/task/runtime.js'
import { testBackend } from './backend.js'
import { Network, type TestBench } from './network.js'
import { Snapshot } from './snapshot.js'
import { SourceTime } from './source-time.js'
import { TestRuntime } from './test-runtime.js'

export class TestRun {
  network!: Network
  hasEnded = false
  /** The uids of the sources that the test has fed. */
  readonly fed = new Set<string>()
  /** The event time of each source, by uid. */
  private readonly times = new Map<string, SourceTime>()
  /** The watermark that each source has sent in this attempt, by uid. */
  private readonly sent = new Map<string, number>()
  private readonly backend = testBackend()
  private readonly snapshot = new Snapshot(this.backend)
  private attempt = 0
  private runtime!: TestRuntime
  private isOpen = false

  constructor(
    private readonly describe: () => Graph,
    private readonly settings: Settings,
    private readonly bench: TestBench,
    private readonly warn: Runtime['warn'],
    private parallelism: number,
    /** The time on the test's wall clock, in epoch milliseconds. */
    private now: number,
  ) {}

  get steps(): PlanStep[] {
    return [...new Set(this.network.instances.map(({ step }) => step))]
  }

  private get eventTimes(): EventTimeOperator[] {
    return this.network.instances.flatMap(({ operator }) =>
      operator instanceof EventTimeOperator ? [operator] : [],
    )
  }

  /**
   * Starts an attempt. `build` runs anew each time, so what a step keeps outside its state is lost, as in a crash. Only
   * the time of the `earlier` subtasks goes on, as that of the sources does.
   */
  async open(earlier: EventTimeOperator[] = []): Promise<void> {
    const { settings, bench } = this
    const graph = this.describe()
    const plan = planGraph(graph, {
      parallelism: this.parallelism,
      setParallelism: {},
      chaining: false,
      threads: Infinity,
    })
    // No step has this parallelism of its own, so these are the steps that a run chains at any -p.
    const { calls } = planGraph(graph, {
      parallelism: Infinity,
      setParallelism: settings.setParallelism,
      chaining: settings.chaining && bench.pass.sharesRecords,
    })
    // A sink is only a list here, which must keep each record as it was at the time.
    const chainedUids = calls.filter(({ to }) => to.operation.kind !== 'sink').map(({ to }) => to.uid)
    const attempt = ++this.attempt
    const spec = { settings, runId: 'test', attempt, resumed: attempt > 1, memos: this.snapshot.memos }
    this.runtime = new TestRuntime(plan, spec, this.backend, { now: () => this.now, leadMs: 0 }, this.warn)
    this.network = new Network(plan, new Set(chainedUids), this.runtime, bench)
    for (const instance of this.network.instances) this.snapshot.restore(instance)
    for (const [i, operator] of earlier.entries()) this.eventTimes[i]?.continueFrom(operator)
    this.isOpen = true
    await this.callEach('open')
    this.sent.clear()
    for (const step of this.steps.filter(isSource))
      if (!this.times.has(step.uid))
        this.times.set(step.uid, new SourceTime(watermarkStrategyAt(step), this.now))
    await this.act(() => {
      // A table holds what the test has given it so far.
      for (const { operator } of this.network.instances) operator.onLoaded?.()
      this.sendTimes()
    })
  }

  async restart(parallelism = this.parallelism): Promise<void> {
    this.flush()
    this.snapshot.take(this.network.instances)
    const earlier = parallelism === this.parallelism ? this.eventTimes : []
    await this.close()
    this.parallelism = parallelism
    await this.open(earlier)
  }

  flush(): void {
    this.onTestClock(() => this.network.flush())
  }

  async close(): Promise<void> {
    if (!this.isOpen || this.runtime.error) return
    this.isOpen = false
    await this.callEach('finish')
  }

  /** Runs an action, and resolves when all timers that it made due have fired and all calls that it began are done. */
  async act(action: () => void): Promise<void> {
    const { network, runtime } = this
    if (this.hasEnded) throw new StreamrunError('The input has ended. Call end() last.')
    const pendingWork = network.instances.flatMap(({ operator }) => operator.pendingWork ?? [])
    this.onTestClock(action)
    for (;;) {
      const woken = new Promise<void>((resolve) => (runtime.wake = resolve))
      const done = this.onTestClock(() =>
        pendingWork.reduce((sum, pending) => sum + pending.work(Infinity), 0),
      )
      if (runtime.error) throw runtime.error
      if (done > 0) continue
      if (pendingWork.every(({ isDrained }) => isDrained)) return
      await woken
    }
  }

  /** Raises a source's watermark, unless it is that high already. Call it only within an action. */
  raiseWatermark(uid: string, watermark: number): void {
    this.times.get(uid)!.raise(watermark, this.now)
    this.sendTimes()
  }

  /** Raises the watermark of every source and `eventTime` step. Call it only within an action. */
  raiseAllWatermarks(watermark: number): void {
    for (const uid of this.times.keys()) this.raiseWatermark(uid, watermark)
    for (const operator of this.eventTimes) operator.assume(watermark)
  }

  /** Notes that a source is about to give a record, or has been read to its end. Call it only within an action. */
  noteFed(uid: string, what: 'record' | 'end'): void {
    const time = this.times.get(uid)!
    this.fed.add(uid)
    if (what === 'record') time.noteRecord(this.now)
    else time.noteEnd()
    this.sendTimes()
  }

  /** Moves the clock, stopping at each timer on the way, so that a timer which sets the next sees the right time. */
  async advanceClock(ms: number): Promise<void> {
    const target = this.now + ms
    do {
      const dueAt = this.network.instances.map(({ operator }) => operator.pendingWork?.dueAt ?? Infinity)
      const idleAt = [...this.times.values()].map(({ idleAt }) => idleAt).filter((time) => time > this.now)
      await this.act(() => {
        this.now = Math.min(target, ...dueAt, ...idleAt)
        this.sendTimes()
      })
    } while (this.now < target)
  }

  async end(): Promise<void> {
    const sources = this.steps.filter(isSource)
    await this.act(() => sources.forEach(({ uid }) => this.send(uid, Infinity)))
    this.hasEnded = true
    await this.close()
  }

  /** Sends each source's watermark if it has risen, and tells each table whether its source is idle. */
  private sendTimes(): void {
    for (const [uid, time] of this.times) {
      const watermark = time.watermarkAt(this.now)
      if (watermark > (this.sent.get(uid) ?? -Infinity)) {
        this.sent.set(uid, watermark)
        this.send(uid, watermark)
      }
      const table = this.network.subtasksOf(uid)[0]!.step.feeds
      for (const { operator } of table ? this.network.subtasksOf(table.uid) : [])
        operator.onIdle?.(this.now >= time.idleAt)
    }
  }

  private send(uid: string, watermark: number): void {
    for (const { onWatermark } of this.network.subtasksOf(uid)) onWatermark(watermark)
  }

  private async callEach(method: 'open' | 'finish'): Promise<void> {
    const call = ({ operator }: ChainedOperator): unknown => this.onTestClock(() => operator[method]?.())
    for (const instance of this.network.instances) await inOperator(instance, () => call(instance))
  }

  /** Replaces `Date.now` with the test's clock for the synchronous part of `run`, so the test runner never sees it. */
  private onTestClock<R>(run: () => R): R {
    const real = Date.now
    Date.now = () => this.now
    try {
      return run()
    } finally {
      Date.now = real
    }
  }
}
