// Records computed from their index.
import { show, StreamrunError } from '../../model/errors.js'
import type { Source, Split } from '../../model/source.js'

/** The indexes `first`, `first + step` and so on. */
interface Stride extends Split {
  first: number
  step: number
}

/** Replayable because a record depends on its index alone. Endless without `count`. */
export function generate<T>(
  record: (index: number) => T,
  { count = Infinity, rate }: { count?: number; rate?: number } = {},
): Source<T> {
  if (typeof record !== 'function') {
    throw new StreamrunError(`generate takes a function from an index to a record, but got ${show(record)}.`)
  }
  if (count !== Infinity && !(Number.isSafeInteger(count) && count >= 0)) {
    throw new StreamrunError(`generate's count must be a whole number of 0 or more, but is ${show(count)}.`)
  }
  const source: Source<T, Stride> = {
    name: 'generate',
    rate,
    splits: (parallelism) =>
      Array.from({ length: Math.min(parallelism, count) }, (_, first) => ({
        id: `${first} of ${parallelism}`,
        first,
        step: parallelism,
      })),
    open({ first, step }) {
      let next = first
      return {
        read(output) {
          let index = next
          for (; index < count && output.ready; index += step) output.emit(record(index))
          next = index
          return index < count ? 'more' : 'end'
        },
      }
    },
  }
  return source
}
