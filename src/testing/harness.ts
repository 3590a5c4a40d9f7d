// The harness that a test holds: its actions, and its view of output, state and timers.
import { checkNumber, checkValue } from '../api/checks.js'
import { copyOf } from '../codec/copy.js'
import { resolveSettings } from '../config/resolve-settings.js'
import type { JobConfig } from '../config/settings.js'
import type { Duration } from '../contracts/duration.js'
import type { SideOutput, StateKind } from '../contracts/handlers.js'
import type { Graph } from '../graph/graph.js'
import { EVENT_TIMERS, PROCESSING_TIMERS } from '../graph/state-names.js'
import { isBroadcast } from '../plan/tables.js'
import { toStored } from '../segments/stored-value.js'
import { show, StreamrunError } from '../support/errors.js'
import { NO_TOTALS } from '../support/totals.js'
import { duration, subtaskCount } from '../support/value-types.js'
import { createCrossing } from './crossing.js'
import type { Pass } from './pass.js'
import { TestRun } from './test-run.js'
import { TestSource, watermarkOf } from './test-source.js'
import type { Harness, StateRow, TestInput, TestOptions, TimerRow } from './types.js'

/** The job or operator under test. */
export interface Subject {
  describe: () => Graph
  config: JobConfig
  /** Whether the sources have timestamp functions of their own, as a job's do and an operator's do not. */
  assignsTimestamps: boolean
}

interface Noted {
  sink?: string
  side?: string
  record: unknown
  timestamp: number
}

export class TestHarness implements Harness {
  readonly run: TestRun
  private readonly noted: Noted[] = []
  private readonly totals = { ...NO_TOTALS }
  private isActing = false
  private readonly warned = new Map<string, string>()

  constructor(
    private readonly subject: Subject,
    { parallelism = 1, serialize = true, now = 0 }: TestOptions,
    private readonly pass: Pass,
  ) {
    checkNumber(subtaskCount, 'parallelism', parallelism)
    this.run = new TestRun(
      subject.describe,
      resolveSettings({}, process.env, subject.config),
      {
        pass,
        totals: this.totals,
        cross: serialize ? createCrossing(false) : (record) => record,
        note: (place, record, timestamp) => this.noted.push({ ...place, record, timestamp }),
      },
      (topic, text) => this.warned.set(topic, this.warned.get(topic) ?? text),
      parallelism,
      now,
    )
  }

  get lateRecords(): number {
    return this.totals.lateRecords
  }

  get failedRecords(): number {
    return this.totals.failedRecords
  }

  get warnings(): string[] {
    return [...this.warned.values()]
  }

  input<T>(uid: string): TestInput<T> {
    const step = (action: () => void): Promise<void> => this.step(() => this.run.act(action))
    const source = this.run.steps.find(({ feeds }) => feeds?.uid === uid)?.uid ?? this.known('source', uid)
    return new TestSource(source, this.run, step, this.subject.assignsTimestamps)
  }

  push(record: unknown, timestamp?: number): Promise<void> {
    return this.input(this.uidsOf('source')[0]!).push(record, timestamp)
  }

  read(): Promise<void> {
    return this.input(this.uidsOf('source')[0]!).read()
  }

  watermark(time: number): Promise<void> {
    return this.step(() => this.run.act(() => this.run.raiseAllWatermarks(watermarkOf(time))))
  }

  advanceClock(by: Duration): Promise<void> {
    return this.step(() => this.run.advanceClock(checkValue(duration, 'advanceClock', by)))
  }

  end(): Promise<void> {
    return this.step(() => this.run.end(), false)
  }

  restart({ parallelism }: { parallelism?: number } = {}): Promise<void> {
    if (parallelism !== undefined) checkNumber(subtaskCount, 'parallelism', parallelism)
    return this.step(() => this.run.restart(parallelism), false)
  }

  output<T>(of?: string | SideOutput<T>): T[] {
    return this.notedAt(of).map(({ record }) => record as T)
  }

  timestamps(of?: string | SideOutput<unknown>): (number | undefined)[] {
    return this.notedAt(of).map(({ timestamp }) => (Number.isNaN(timestamp) ? undefined : timestamp))
  }

  state(): StateRow[] {
    return this.rowsWhere((name) => !name.startsWith('$'))
  }

  timers(): TimerRow[] {
    return this.rowsWhere((name) => name === EVENT_TIMERS || name === PROCESSING_TIMERS)
      .flatMap(({ uid, state, key, value }) =>
        (value as number[]).map((time): TimerRow => ({
          uid,
          key,
          time,
          clock: state === EVENT_TIMERS ? 'event' : 'processing',
        })),
      )
      .sort((a, b) => a.time - b.time)
  }

  checkAwaited(): void {
    if (this.isActing) throw new StreamrunError('An action of the test is still under way. Await each.')
  }

  /**
   * Runs one action of the test. If the previous action is not done it throws at once, since a rejection that nobody
   * awaits would fail some other test.
   */
  private step(action: () => Promise<void>, thenRestarts = this.pass.restarts): Promise<void> {
    this.checkAwaited()
    this.isActing = true
    const perform = async (): Promise<void> => {
      await action()
      if (thenRestarts) await this.run.restart()
    }
    return perform().finally(() => (this.isActing = false))
  }

  private notedAt(place: string | SideOutput<unknown> | undefined): Noted[] {
    this.checkAwaited()
    if (typeof place === 'object') return this.noted.filter(({ side }) => side === place.name)
    const sinks = this.uidsOf('sink')
    const uid = this.known('sink', place ?? (sinks.length === 1 ? sinks[0] : undefined))
    return this.noted.filter(({ sink }) => sink === uid)
  }

  /** Lists the wanted states of every key. Rows are sorted, since the order of keys in memory changes at a restore. */
  private rowsWhere(isWanted: (name: string) => boolean): StateRow[] {
    this.run.flush()
    const holders = this.run.network.instances.filter(
      ({ step, context }) => !isBroadcast(step) || context.subtask.index === 0,
    )
    const rows = holders.flatMap(({ step: { uid, traits }, operator: { store } }) => {
      const rowsOf = (name: string, kind: StateKind): StateRow[] =>
        Array.from(store!.visit(store!.column(name)), (value) => ({
          uid,
          state: name,
          key: store!.key,
          value: copyOf(toStored(kind, value)),
        }))
      return Object.entries(traits.states).flatMap(([name, { kind }]) =>
        isWanted(name) ? rowsOf(name, kind) : [],
      )
    })
    const { compare } = new Intl.Collator('en', { numeric: true })
    return rows.sort(
      (a, b) => compare(a.uid, b.uid) || compare(a.state, b.state) || compare(show(a.key), show(b.key)),
    )
  }

  /** Lists the sinks, or the inputs. Tables come last among those, under their own uids. */
  private uidsOf(kind: 'source' | 'sink'): string[] {
    const steps = this.run.steps.filter(({ operation }) => operation.kind === kind)
    return [...steps.filter(({ feeds }) => !feeds), ...steps.flatMap(({ feeds }) => feeds ?? [])].map(
      ({ uid }) => uid,
    )
  }

  private known(kind: 'source' | 'sink', uid: string | undefined): string {
    const uids = this.uidsOf(kind)
    if (uid !== undefined && uids.includes(uid)) return uid
    const problem = uid === undefined ? `Name a ${kind} by its uid` : `No ${kind} has the uid ${show(uid)}`
    throw new StreamrunError(`${problem}. The ${kind}s are: ${uids.join(', ') || 'none'}.`)
  }
}
