// The `streamrun` command: picks the subcommand, and turns errors into messages and exit codes.
import { CommanderError } from 'commander'
import { describeFailure, isUsageFailure, JobError } from '../model/errors.js'

const EXIT_FAILED = 1
const EXIT_USAGE = 2

async function dispatch(args: string[]): Promise<void> {
  const [first, ...rest] = args
  if (first === 'plan') return (await import('./plan.js')).planCommand(rest)
  if (first === 'bench') return (await import('./bench.js')).benchCommand(rest)
  return (await import('./run.js')).runCommand(args)
}

function explain(thrown: unknown): number {
  // Commander has printed its own message, or the help that was asked for.
  if (thrown instanceof CommanderError) return thrown.exitCode === 0 ? 0 : EXIT_USAGE
  const failure = describeFailure(thrown)
  process.stderr.write(`error: ${[new JobError(failure).message, ...failure.frames].join('\n    ')}\n`)
  return isUsageFailure(failure) ? EXIT_USAGE : EXIT_FAILED
}

for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') process.exitCode = EXIT_FAILED
  })
}

try {
  await dispatch(process.argv.slice(2))
} catch (thrown) {
  process.exitCode = explain(thrown)
}
