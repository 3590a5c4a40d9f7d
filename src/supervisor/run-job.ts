// Runs a job from a program.
import { fileURLToPath } from 'node:url'
import type { RunReport } from '../model/report.js'
import { readSettings, type JobConfig } from '../model/settings.js'

interface RunOptions extends JobConfig {
  params?: Record<string, unknown>
  /** Stops the job as Ctrl-C does; the report's status is then 'stopped'. */
  signal?: AbortSignal
}

/** Runs a job with the command line's guarantees, in a process of its own. Rejects with the job's error. */
export async function runJob(file: string | URL, options: RunOptions = {}): Promise<RunReport> {
  const { params = {}, signal, ...config } = options
  const settings = readSettings(config, (name) => `The option ${name}`)
  const path = typeof file === 'string' && !file.startsWith('file:') ? file : fileURLToPath(file)
  // Every worker imports this file through the index, and none of them needs the supervisor.
  const { Supervisor } = await import('./supervisor.js')
  const { report, error } = await Supervisor.with(path, (supervisor) =>
    supervisor.run(
      supervisor.launch(settings, params, (name) => `params.${name}`),
      { signal },
    ),
  )
  if (error) throw error
  return report
}
