// streamrun JOB.ts
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { Option } from 'commander'
import { messageOf, UsageError } from '../model/errors.js'
import { JobRun, type RunResult } from '../supervisor/job-run.js'
import { LoadedJob } from '../supervisor/loaded-job.js'
import { JobCommand, newCommand, splitJobFile } from './job-command.js'
import { ProgressDisplay, showsLiveProgress, summaryOf } from './progress.js'

const OTHER_COMMANDS = `
Other commands:
  streamrun JOB.ts --help              list the job's own flags too
  streamrun plan JOB.ts                show its chains, exchanges and uids
  streamrun list                       list the jobs here that are running or resumable
  streamrun savepoint JOB [FOLDER]     take a savepoint, and go on
  streamrun stop JOB                   checkpoint, commit and exit; also --savepoint FOLDER, --drain
  streamrun rescale JOB -p N           go on at another parallelism
  streamrun checkpoints JOB            list the kept checkpoints
  streamrun state JOB|FOLDER           print stored state as JSON Lines
  streamrun bench throughput|latency   measure the engine under different flags`

export async function runCommand(args: string[]): Promise<void> {
  const [file, flags] = splitJobFile(args)
  if (file === undefined) return showOverview(flags)

  const isLive = showsLiveProgress()
  const display = new ProgressDisplay(process.stderr, isLive)
  const { report, outcome, error } = await LoadedJob.with(
    file,
    (job) => run(job, file, flags, display),
    isLive ? () => display.clear() : undefined,
  ).finally(() => display.clear())
  if (error) throw error
  if (outcome.stoppedBy !== 'closed output') process.stderr.write(summaryOf(report, outcome))
}

async function run(
  job: LoadedJob,
  file: string,
  flags: string[],
  display: ProgressDisplay,
): Promise<RunResult> {
  const { name, description = '' } = job.manifest
  const command = newCommand(`streamrun ${file}`).description(description)
  const { launch, own } = new JobCommand(command, [reportOption()], job).parse(flags)
  const reportFile = own.report ?? process.env.STREAMRUN_REPORT
  // Now, so that a bad path does not waste the run, and an older report is not taken for this one.
  if (reportFile) writeReport(reportFile, '')

  const result = await new JobRun(job, launch, {
    signal: stopSignal(display),
    onProgress: (progress) => display.show(name, progress),
    say: (notice) => display.say(notice),
  }).toEnd()
  if (reportFile) writeReport(reportFile, `${JSON.stringify(result.report, null, 2)}\n`)
  return result
}

function showOverview(flags: string[]): void {
  const manifest = readFileSync(new URL('../../../package.json', import.meta.url), 'utf8')
  const { version, description } = JSON.parse(manifest) as { version: string; description: string }
  const program = newCommand('streamrun').usage('JOB.ts [flags]').description(description)
  const { command } = new JobCommand(program, [reportOption()])
  command.version(version, '-V, --version', 'show the version').addHelpText('after', OTHER_COMMANDS)
  if (flags.length === 0) command.help({ error: true })
  command.parse(flags, { from: 'user' })
  throw new UsageError('No job file was given. Name a .ts or .js file: streamrun JOB.ts [flags].')
}

function reportOption(): Option {
  return new Option('--report <file>', 'write the run report there, as JSON')
}

function writeReport(file: string, text: string): void {
  try {
    mkdirSync(dirname(file), { recursive: true })
    writeFileSync(file, text)
  } catch (error) {
    throw new UsageError(`Cannot write the report to ${file} (${messageOf(error)}). Choose another path.`)
  }
}

/** npm passes on a Ctrl-C that the terminal has delivered already, and that must not count as a second one. */
const ECHO_MS = 50

/** The first Ctrl-C or SIGTERM stops the job in good order. A second exits, and the engine follows. */
function stopSignal(display: ProgressDisplay): AbortSignal {
  const controller = new AbortController()
  let firstAt = Infinity
  const onSignal = (): void => {
    if (controller.signal.aborted) {
      if (performance.now() - firstAt > ECHO_MS) process.exit(1)
      return
    }
    firstAt = performance.now()
    display.say(
      'Stopping: checkpointing and committing what has been read. Press Ctrl-C again to exit at once.',
    )
    controller.abort()
  }
  process.on('SIGINT', onSignal).on('SIGTERM', onSignal)
  return controller.signal
}
