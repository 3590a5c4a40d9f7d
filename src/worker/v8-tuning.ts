// How V8 should run a job. A flag makes Node's own modules slow to load, so this waits until the job has loaded.
import { availableParallelism } from 'node:os'
import { setFlagsFromString } from 'node:v8'

/** A record passes through a dozen small functions, and the default budget is spent after the first few. */
const FLAGS = ['--max-inlined-bytecode-size-cumulative=4000', '--max-inlined-bytecode-size-absolute=12000']

export function tuneV8(threads: number): void {
  for (const flag of FLAGS) setFlagsFromString(flag)
  // A helper that finds no free core only keeps the collection waiting.
  if (threads >= availableParallelism()) setFlagsFromString('--no-parallel-scavenge')
}
