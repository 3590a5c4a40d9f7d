// Runs a job from a program.
import { fileURLToPath } from 'node:url'
import type { RunReport } from '../model/report.js'
import { readSettings } from '../model/resolve-settings.js'
import type { JobConfig, StartOptions } from '../model/settings.js'

export interface RunJobOptions extends JobConfig, StartOptions {
  params?: Record<string, unknown>
  /** Stops the job as Ctrl-C does; the report's status is then 'stopped'. */
  signal?: AbortSignal
}

/** Runs a job with the command line's guarantees, in a process of its own. Rejects with the job's error. */
export async function runJob(file: string | URL, options: RunJobOptions = {}): Promise<RunReport> {
  const { params = {}, signal, ...config } = options
  const settings = readSettings(config, (name) => `The option ${name}`)
  const path = typeof file === 'string' && !file.startsWith('file:') ? file : fileURLToPath(file)
  // Every worker imports this file through the index, and none of them needs the supervisor.
  const [{ LoadedJob }, { JobRun }] = await Promise.all([import('./loaded-job.js'), import('./job-run.js')])
  const { report, error } = await LoadedJob.with(path, (job) => {
    const launch = job.launch(settings, params, (name) => `params.${name}`)
    return new JobRun(job, launch, { signal, say: (notice) => console.warn(notice) }).toEnd()
  })
  if (error) throw error
  return report
}
