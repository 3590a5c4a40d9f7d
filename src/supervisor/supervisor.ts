// Looks after one job: compiles it, has an engine run it, and reports how that went.
import type { Outcome, Progress } from '../engine/protocol.js'
import { describeFailure, JobError } from '../model/errors.js'
import type { Manifest } from '../model/graph.js'
import { resolveParams, type ParamValues } from '../model/params.js'
import { NO_TOTALS, type RunReport } from '../model/report.js'
import { resolveSettings, type Settings } from '../model/settings.js'
import type { Outline } from '../plan/outline.js'
import type { Launch } from '../worker/assignment.js'
import { EngineProcess } from './engine-process.js'

interface RunOptions {
  /** Stops the job: what has been read is processed and committed. */
  signal?: AbortSignal
  onProgress?: (progress: Progress) => void
}

export interface RunResult {
  report: RunReport
  outcome: Outcome
  error?: JobError
}

export class Supervisor {
  private constructor(
    private readonly engine: EngineProcess,
    readonly manifest: Manifest,
    private readonly startedAt: number,
  ) {}

  /** Loads the job, and ends its engine once `use` is done. */
  static async with<T>(
    file: string,
    use: (supervisor: Supervisor) => Promise<T>,
    beforeTerminalOutput?: () => void,
  ): Promise<T> {
    const startedAt = performance.now()
    // Forked first, so that it starts while the compiler loads and runs.
    const engine = new EngineProcess(beforeTerminalOutput)
    try {
      const { compileJob } = await import('./compile-job.js')
      const manifest = await engine.request({ type: 'load', job: await compileJob(file) })
      return await use(new Supervisor(engine, manifest, startedAt))
    } finally {
      await engine.kill()
    }
  }

  /** `originOf` names a param as the caller would write it. */
  launch(settings: Partial<Settings>, params: ParamValues, originOf: (name: string) => string): Launch {
    return {
      settings: resolveSettings(settings, process.env, this.manifest.config),
      params: resolveParams(this.manifest.params, params, originOf),
    }
  }

  plan(launch: Launch): Promise<Outline> {
    return this.engine.request({ type: 'plan', launch })
  }

  /** A job that fails has a report too, so this does not reject. */
  async run(launch: Launch, { signal, onProgress }: RunOptions): Promise<RunResult> {
    const { engine } = this
    let latest: Progress = { ...NO_TOTALS, threads: 0, processingMs: 0 }
    engine.onProgress = (progress) => {
      latest = progress
      onProgress?.(progress)
    }
    const stop = (): void => engine.send({ type: 'stop' })
    const running = engine.request({ type: 'run', launch, attempt: 1 })
    if (signal?.aborted) stop()
    signal?.addEventListener('abort', stop)
    try {
      return this.resultOf(await running)
    } catch (thrown) {
      return this.resultOf(latest, new JobError(describeFailure(thrown)))
    } finally {
      signal?.removeEventListener('abort', stop)
    }
  }

  private resultOf(outcome: Outcome, error?: JobError): RunResult {
    const { recordsIn, recordsOut, badRecords, slowValues, stoppedBy } = outcome
    const report: RunReport = {
      job: this.manifest.name,
      status: error ? 'failed' : stoppedBy ? 'stopped' : 'finished',
      attempts: 1,
      recordsIn,
      recordsOut,
      badRecords,
      lateRecords: 0,
      slowValues,
      durationMs: Math.round(performance.now() - this.startedAt),
      processingMs: Math.round(outcome.processingMs),
      checkpoints: [],
      ...(error && { error: error.message }),
    }
    return { report, outcome, error }
  }
}
