// Decides what a job sees of a 64-bit integer in a binary message. None is ever rounded.
import { FatalError, show } from '../../support/errors.js'

export type Longs = 'number' | 'bigint'

export function checkedLongs(format: string, longs: unknown = 'number'): Longs {
  if (longs === 'number' || longs === 'bigint') return longs
  throw new FatalError(`${format}'s longs must be 'number' or 'bigint', but is ${show(longs)}.`)
}

export function inexact(stored: number | bigint, field: string): never {
  throw new Error(
    `the field "${field}" holds ${stored}, which a number cannot hold exactly; set the option longs to 'bigint'`,
  )
}
