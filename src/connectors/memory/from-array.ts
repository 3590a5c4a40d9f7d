// Records that the job holds in memory.
import { show, StreamrunError } from '../../model/errors.js'
import { checkOptions } from '../../model/options.js'
import type { Source } from '../../model/source.js'
import { generate } from './generate.js'

/** One subtask reads them all, so they keep their order. */
export function fromArray<T>(records: readonly T[], options: { rate?: number | undefined } = {}): Source<T> {
  checkOptions('fromArray', options, ['rate'])
  if (!Array.isArray(records)) throw new StreamrunError(`fromArray takes an array, but got ${show(records)}.`)
  const source = generate((index) => records[index] as T, { count: records.length, rate: options.rate })
  return {
    ...source,
    name: 'fromArray',
    splits: (_, start) => source.splits(1, start),
    resume: (saved) => saved,
  }
}
