// One attempt at a job in this process, from its restore to its last commit.
import { setTimeout as sleep } from 'node:timers/promises'
import { Coordinator, type Participants } from '../checkpoint/coordinator.js'
import { planRestore, type RestoredStates, type RestorePlan } from '../checkpoint/restore.js'
import { adaptationOf } from '../config/adaptation.js'
import { LoadBoard } from '../metrics/load.js'
import { beatPeriodMs } from '../metrics/watchdog.js'
import type { CompiledJob } from '../plan/load-job.js'
import type { Plan, PlanStep } from '../plan/plan.js'
import { lostResults, withoutUid } from '../plan/review.js'
import type { PlanSummary } from '../plan/summary.js'
import type { Command, Outcome, Progress, RunEvent, RunRequest } from '../protocol/engine-messages.js'
import { announce } from '../protocol/process-socket.js'
import { stateBytesOf } from '../storage/checkpoint.js'
import { LAST_WORDS_MS } from '../support/errors.js'
import { loadLmdb } from '../support/lmdb.js'
import { onWarning } from '../support/warnings.js'
import { adaptInterval } from './adapt.js'
import { prepareShared, segmentsFor, type Shared } from './deploy.js'
import { discoverSplits, hasEndlessSource } from './discovery.js'
import { HoldUps } from './hold-ups.js'
import { watchForHolds } from './hold-watch.js'
import { JobOutput } from './job-output.js'
import * as phases from './phases.js'
import { SourceNotices } from './source-notices.js'
import { StallWatch } from './stall-watch.js'
import { sampleSteps } from './step-sampler.js'
import { Workers } from './workers.js'

const PROGRESS_MS = 250

export interface AttemptSpec extends RunRequest {
  job: CompiledJob
  plan: Plan
  summary: PlanSummary
}

export class Attempt {
  private readonly workers: Workers
  private readonly output: JobOutput
  private readonly notices: SourceNotices
  private readonly stalls: StallWatch
  private startedAt: number | undefined = undefined
  private coordinator: Coordinator | undefined = undefined
  private stop: Extract<Command, { type: 'stop' }> | undefined = undefined
  /** The folders of the savepoints that were asked for before the sources started. */
  private readonly waitingSavepoints: string[] = []
  private readonly savepoints: Promise<void>[] = []
  private isEnding = false
  private onStop!: () => void
  private readonly stopRequested = new Promise<void>((resolve) => (this.onStop = resolve))

  constructor(
    private readonly spec: AttemptSpec,
    private readonly tell: (event: RunEvent) => void,
  ) {
    this.workers = new Workers(spec.summary)
    this.output = new JobOutput(this.workers.threads)
    this.notices = new SourceNotices(spec.plan)
    const holdUps = new HoldUps(spec.plan.chains.flat(), this.workers)
    this.stalls = new StallWatch(holdUps, spec.launch.settings.checkpointTimeout, tell)
    for (const type of ['cannot replay', 'warning', 'sample', 'profile']) this.workers.reports.on(type, tell)
    onWarning((warning) => tell({ type: 'warning', ...warning }))
  }

  async run(): Promise<Outcome> {
    const { output, stalls } = this
    const flushed = (): Promise<unknown> => Promise.all([output.written('stdout'), output.written('stderr')])
    this.tell({ type: 'planned', summary: this.spec.summary })
    this.reportProgress()
    try {
      const ended = this.work().then((outcome) =>
        stalls.during(phases.LAST_OUTPUT, flushed()).then(() => outcome),
      )
      const stopped = this.stopRequested.then(() => stalls.during(phases.STOP, ended))
      // A closed stdout ends the attempt without a checkpoint, since nobody has seen the rows that were printed last.
      const cutOff = output.closed.then((): Outcome => ({ ...this.progress, stoppedBy: 'closed output' }))
      return await Promise.race([ended, stopped, cutOff])
    } catch (error) {
      this.tell({ type: 'progress', progress: this.progress })
      await Promise.race([flushed(), sleep(LAST_WORDS_MS)])
      throw error
    }
  }

  /** Acts on a command from the supervisor. Commands that come after all tasks have finished are ignored. */
  handle(command: Command): void {
    if (command.type === 'stop') this.onStop()
    if (this.isEnding) return
    if (command.type === 'profile') this.workers.tell(command)
    else if (command.type === 'stop') {
      this.stop = command
      this.tellStop()
    } else if (this.startedAt === undefined) this.waitingSavepoints.push(command.folder)
    else this.savepoints.push(this.savepoint(command.folder))
  }

  private tellStop(): void {
    if (this.stop) this.workers.tell({ type: 'stop', drain: this.stop.drain })
  }

  private get progress(): Progress {
    const processingMs = this.startedAt === undefined ? 0 : performance.now() - this.startedAt
    return { ...this.workers.totals, threads: this.spec.summary.threads, processingMs }
  }

  private async work(): Promise<Outcome> {
    const { workers, tell } = this
    const { plan, job, launch, attempt, summary, store, stateFolder, restoreFrom } = this.spec
    const { settings } = launch
    await announce(stateFolder, 'engine')
    const options = {
      job: store.info.job,
      attempt,
      from: restoreFrom,
      continuesStore: store.exists,
      allowDroppedState: settings.allowDroppedState,
      resetTime: settings.resetTime,
      onListing: <R>(step: PlanStep, listing: Promise<R>) =>
        this.stalls.during(phases.listing(step), listing),
    }
    const restorePlan = await planRestore(plan, options, () => tell({ type: 'read' }))
    const coordinator = (this.coordinator = new Coordinator({
      base: restorePlan.base,
      store,
      settings,
      participants: this.participants(),
      onWriting: (isWriting) => tell({ type: 'writing', folder: isWriting ? store.folder : undefined }),
      onUnstoredCommit: () => tell({ type: 'last commit' }),
      onStored: (checkpoint) => tell({ type: 'stored', checkpoint }),
      // A trial must not move a consumer group's offsets.
      onCompleted: (sources) => launch.trial ?? this.notices.send(sources),
    }))
    workers.reports.on('checkpoint wanted', () => void coordinator.takeSoon())

    const shared = {
      ...prepareShared(plan, summary.threads, restorePlan),
      checkpointSignal: coordinator.checkpointSignal.memory,
    }
    const deployment = {
      ...launch,
      ...shared,
      job,
      jobName: store.info.job,
      runId: store.info.run,
      resumed: restoreFrom !== undefined,
      processingTime: Math.max(Date.now(), restorePlan.processingTime),
      attempt,
      summary,
      stateFolder,
      observation: this.spec.observation,
      replayMs: this.replayMsOf(restorePlan),
    }
    const closed = workers.run(deployment)
    // LMDB loads while the workers start, rather than at the first checkpoint, when they need the cores.
    if (settings.checkpointInterval !== 'off') setImmediate(loadLmdb)
    await Promise.all([closed, this.lead(coordinator, restorePlan, shared, closed)])
    return { ...this.progress, stoppedBy: this.stop && 'request' }
  }

  /**
   * Leads the workers through the attempt. None reads before all have opened, and none closes before all have
   * committed.
   */
  private async lead(
    coordinator: Coordinator,
    { base, restored, dropped }: RestorePlan,
    { sources, load, stepMarks }: Shared,
    closed: Promise<void>,
  ): Promise<void> {
    const { workers, spec, stalls } = this
    const opening = workers.all('opened')
    if (restored) await this.restore(restored)
    const opened = await stalls.during(phases.START, opening)
    const finished = workers.all('finished')
    // A stop may have come before there were workers to tell.
    this.tellStop()
    workers.tell({ type: 'start', restoredKeys: opened.flatMap(({ restoredKeys }) => restoredKeys) })
    this.startedAt = performance.now()
    this.tell({
      type: 'started',
      checkpoint: base.checkpoint,
      totals: base.totals,
      dropped,
      uids: spec.plan.chains.flat().map(({ uid }) => uid),
      withoutUid: withoutUid(spec.plan),
    })
    const lost = lostResults(spec.plan)
    if (lost) this.tell({ type: 'warning', topic: 'no sink', text: lost })
    for (const folder of this.waitingSavepoints) this.handle({ type: 'savepoint', folder })

    adaptInterval(coordinator, {
      plan: spec.plan,
      settings: spec.launch.settings,
      board: new LoadBoard(load, spec.summary.threads),
      restoredBytes: restored ? stateBytesOf(restored.checkpoint) : 0,
      adaptedMs: spec.adaptedMs,
      tell: this.tell,
    })
    if (spec.observation.samples)
      sampleSteps(stepMarks, spec.summary, (sample) => this.tell({ type: 'engine sample', sample }))
    watchForHolds(spec.plan, sources, (topic, text) => this.tell({ type: 'warning', topic, text }))
    // Output should not wait a whole interval more after a restore. And a source that never ends may have begun
    // at "now", which a restart from nothing would put later.
    const isFirstUrgent = spec.attempt > 1 || base.checkpoint > 0 || hasEndlessSource(spec.plan)
    await Promise.race([
      finished,
      discoverSplits(spec.plan, sources, workers),
      coordinator.runPeriodically(isFirstUrgent),
    ])
    this.isEnding = true
    coordinator.stopTimer()
    await Promise.all(this.savepoints)
    if (this.stop?.savepoint) await this.savepoint(this.stop.savepoint)
    else await coordinator.finish(this.stop !== undefined)
    workers.tell({ type: 'close' })
    await stalls.during(phases.END, closed)
    await stalls.during(phases.LAST_NOTICE, this.notices.delivered())
  }

  /**
   * Returns how much input, in time, sources with a rate may replay at full speed; 0 unless this is a restart with an
   * adaptive interval. At a source's own rate, a replay would take as long as the first time, whatever the recovery
   * time.
   */
  private replayMsOf({ restored }: RestorePlan): number {
    const { attempt, launch, store } = this.spec
    const adaptation = adaptationOf(launch.settings)
    if (!adaptation || !restored || attempt === 1 || !store.exists) return 0
    return Math.min(Math.max(Date.now() - restored.checkpoint.time, 0), adaptation.maxIntervalMs)
  }

  private async restore(restored: RestoredStates): Promise<void> {
    const {
      plan,
      summary: { threads },
    } = this.spec
    const restoreThread = (_: unknown, thread: number): Promise<void> =>
      this.workers.restore(thread, segmentsFor(thread, threads, plan, restored))
    await Promise.all(Array.from({ length: threads }, restoreThread))
    await restored.store.close()
  }

  private async savepoint(folder: string): Promise<void> {
    const error = await this.coordinator!.savepoint(folder)
    this.tell({ type: 'savepoint', folder, error: error?.message })
  }

  private participants(): Participants {
    const { workers, output, stalls } = this
    return {
      async snapshots(id, onSegments) {
        const snapshots = await stalls.during(phases.checkpoint(id), workers.snapshots(onSegments))
        await stalls.during(phases.printing(id), output.written('stdout'))
        return snapshots
      },
      commit(id) {
        workers.tell({ type: 'commit' })
        return stalls.during(phases.checkpoint(id), workers.all('committed'))
      },
    }
  }

  /**
   * Reports progress now, and again and again. The reports are the engine's heartbeat too, and slow down while no
   * records move.
   */
  private reportProgress(before?: Progress): void {
    const { progress } = this
    this.tell({ type: 'progress', progress })
    const isIdle = before?.recordsIn === progress.recordsIn && before.recordsOut === progress.recordsOut
    const beatMs = beatPeriodMs(this.spec.launch.settings.heartbeatTimeout)
    const delayMs = isIdle && this.startedAt !== undefined ? 4 * PROGRESS_MS : PROGRESS_MS
    setTimeout(() => this.reportProgress(progress), Math.min(delayMs, beatMs))
  }
}
