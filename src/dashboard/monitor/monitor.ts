// Follows a run's events, and says at any moment how the job stands. It lives in the supervisor, and outlasts engines.
import { EventEmitter, once } from 'node:events'
import { asGiven } from '../../config/resolve-settings.js'
import type { RunReport } from '../../contracts/report.js'
import type { JobHeader } from '../../graph/graph.js'
import { percentileMs } from '../../metrics/latency.js'
import { SAMPLE_EVERY_MS, type MetricsSample } from '../../metrics/samples.js'
import type { UserMetricSample } from '../../metrics/user-metrics.js'
import type { Launch } from '../../protocol/launch.js'
import type { JobEvent, JobRun } from '../../supervisor/job-run.js'
import { addTotals, NO_TOTALS } from '../../support/totals.js'
import type { LiveProfiles } from '../profile/live.js'
import type { HistoryPoint, JobStatus, JobView, RestoredView } from '../views.js'
import { bottleneckOf } from './bottleneck.js'
import { chainViews, exchangeViews, sourceViews, type AttemptFacts } from './graph.js'
import { Journal } from './journal.js'
import { latenciesIn, perSecond, RecentSamples, sum } from './recent-samples.js'
import { Secrets } from './secrets.js'
import { paramUnitsOf, settingsInForce } from './settings-in-force.js'
import { tableViews } from './tables.js'
import { timeWaitsOf } from './time-waits.js'

const HISTORY_POINTS = (15 * 60_000) / SAMPLE_EVERY_MS

export class Monitor {
  readonly journal = new Journal()
  readonly history: HistoryPoint[] = []
  readonly secrets: Secrets
  /** The attempt's recent samples. Until a new attempt has its plan, they are the previous attempt's. */
  samples = new RecentSamples({ threads: 0, chains: [], calls: [], exchanges: [], tableReads: [], notes: [] })
  /** What else is known of the attempt that `samples` belongs to. */
  private facts: AttemptFacts = { attempt: 1, ending: undefined, groupBytes: new Map() }
  private phase: 'starting' | 'running' | 'restarting' = 'starting'
  private end: { report: RunReport; time: number } | undefined = undefined
  private restored: RestoredView | null = null
  private canReplay = true
  private readonly events = new EventEmitter().setMaxListeners(0)
  private earlierMetrics: UserMetricSample[] = []
  private readonly startedAt = Date.now()
  private readonly ticker = setInterval(() => this.addPoint(), SAMPLE_EVERY_MS).unref()

  constructor(
    readonly run: JobRun,
    readonly profiles: LiveProfiles,
    private readonly header: JobHeader,
    private launch: Launch,
  ) {
    this.secrets = new Secrets(header.params, launch.params)
  }

  note(event: JobEvent): void {
    this.journal.note(event)
    this.profiles.note(event)
    switch (event.type) {
      case 'attempt':
        this.launch = event.launch
        if (event.attempt > 1) this.endAttempt('stopped')
        return
      case 'planned':
        this.earlierMetrics = this.userMetrics
        this.samples = new RecentSamples(event.summary)
        this.facts = { ...this.facts, attempt: this.run.record.attempts, ending: undefined }
        return
      case 'started':
        this.phase = 'running'
        return
      case 'restored':
        this.restored = { folder: event.folder, checkpoint: event.checkpoint, isResuming: event.isResuming }
        return
      case 'cannot replay':
        this.canReplay = false
        return
      case 'sample':
        return this.samples.add(event.sample)
      case 'engine sample':
        return this.samples.addEngine(event.sample)
      case 'stored':
        this.facts.groupBytes = event.checkpoint.groupBytes
        return
      case 'attempt failed':
        return this.endAttempt('failed')
      case 'ended':
        clearInterval(this.ticker)
        if (this.history.length === 0) this.addPoint()
        this.endAttempt(event.report.status)
        this.end = { report: event.report, time: Date.now() }
        this.events.emit('end')
    }
  }

  /** Resolves to true when the job has ended, or to false if `signal` aborts first. */
  async ended(signal?: AbortSignal): Promise<boolean> {
    if (!this.end) await once(this.events, 'end', { signal }).catch(() => {})
    return this.end !== undefined
  }

  get status(): JobStatus {
    return this.end?.report.status ?? this.run.commands.pending ?? this.phase
  }

  get view(): JobView {
    const { samples, end, status, header, journal } = this
    const { attempt, parallelism, enginePid } = this.run.status
    const { progress, runTotals } = this.run.record
    const { settings } = this.launch
    const { threads } = samples.summary
    const [chains, sources, tables] = [
      chainViews(samples, this.facts),
      sourceViews(samples),
      tableViews(samples),
    ]
    const isRunning = this.phase === 'running'
    return {
      name: header.name,
      description: header.description ?? null,
      status,
      error: end?.report.error ?? null,
      attempt,
      parallelism,
      threads,
      enginePid: end ? null : (enginePid ?? null),
      startedAt: this.startedAt,
      endedAt: end?.time ?? null,
      now: Date.now(),
      ...addTotals(progress, NO_TOTALS),
      restored: this.restored,
      runTotals,
      params: this.secrets.maskedParams,
      settings: asGiven(settings),
      settingsInForce: settingsInForce(settings, { job: header.name, threads, canReplay: this.canReplay }),
      paramUnits: paramUnitsOf(header.params),
      stall: journal.stall,
      warningCount: journal.failures.warningCount,
      bottleneck: isRunning
        ? bottleneckOf(chains, tables, samples, journal.stall)
        : { uid: null, text: `The job ${end ? 'has' : 'is'} ${status}.` },
      timeWaits: isRunning ? timeWaitsOf(samples, sources, tables) : [],
      chains,
      exchanges: exchangeViews(samples),
      sources,
      tables,
      metrics: this.userMetrics.map(({ name, help, type, value = null }) => ({ name, help, type, value })),
      recording: this.profiles.view,
    }
  }

  /** The job's own metrics, merged over all threads and attempts. */
  private get userMetrics(): UserMetricSample[] {
    const merged = new Map<string, UserMetricSample>()
    for (const metric of [...this.earlierMetrics, ...this.samples.userMetrics]) {
      const other = merged.get(metric.name)
      if (other?.type === 'counter')
        merged.set(metric.name, { ...other, value: other.value! + (metric.value ?? 0) })
      else if (!other || metric.setAt! > other.setAt!) merged.set(metric.name, metric)
    }
    return [...merged.values()]
  }

  private endAttempt(ending: AttemptFacts['ending']): void {
    this.facts.ending ??= ending
    this.samples.isOver = true
    this.phase = 'restarting'
  }

  private addPoint(): void {
    const { history, samples } = this
    const spans = samples.spans(2)
    const steps = samples.summary.chains.flatMap((chain) => chain.steps)
    const rateOf = (kind: string): number => {
      const uids = steps.filter((step) => step.kind === kind).map(({ uid }) => uid)
      const countOf = ({ tasks }: MetricsSample): number =>
        sum(tasks, (task) => sum(uids, (uid) => task.steps[uid]?.recordsIn ?? 0))
      return perSecond(spans, countOf)
    }
    // A source's step counts its bad records too, which the job's total does not.
    const badPerSecond = perSecond(spans, ({ tasks }) => sum(tasks, (task) => task.badRecords))
    const latencies = latenciesIn(spans)
    history.push({
      time: Date.now(),
      recordsInPerSecond: Math.max(rateOf('source') - badPerSecond, 0),
      recordsOutPerSecond: rateOf('sink'),
      latencyP50Ms: percentileMs(latencies, 0.5),
      latencyP99Ms: percentileMs(latencies, 0.99),
    })
    if (history.length > HISTORY_POINTS) history.shift()
  }
}
