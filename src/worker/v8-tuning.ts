// Sets V8's flags for running a job. A flag makes Node's own modules slow to load, so this waits for the job to load.
import { availableParallelism } from 'node:os'
import { setFlagsFromString } from 'node:v8'

export function tuneV8(threads: number): void {
  // A helper thread that finds no free core only keeps the garbage collection waiting.
  if (threads >= availableParallelism()) setFlagsFromString('--no-parallel-scavenge')
}
