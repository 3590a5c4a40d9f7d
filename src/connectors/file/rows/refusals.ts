// Words the reasons why a binary file cannot be read.
import { FatalError, messageOf } from '../../../support/errors.js'
import type { RandomAccess } from './row-decoder.js'

const UNFINISHED = 'ERR_UNFINISHED_FILE'
const AGAIN = 'Fetch or write the file again, or leave it out of the path.'

export function unfinished({ name, size }: RandomAccess, reason: string): FatalError {
  const error = new FatalError(`Cannot read ${name}: ${size === 0 ? 'it is empty' : reason}. ${AGAIN}`)
  return Object.assign(error, { code: UNFINISHED })
}

export function isUnfinished(error: unknown): boolean {
  return (error as { code?: string }).code === UNFINISHED
}

export function overwritten({ name }: RandomAccess): FatalError {
  return new FatalError(
    `Cannot read ${name}: it was overwritten while it was being read. Write each file once, under a name of its own.`,
  )
}

/** Blames the file for whatever a decoder has thrown, unless that already says what to do. */
export function damaged({ name }: RandomAccess, place: string, error: unknown): FatalError {
  if (error instanceof FatalError) return error
  return new FatalError(`Cannot read ${name}: it is damaged ${place} (${messageOf(error)}). ${AGAIN}`)
}

/** `head` is the beginning of a file that is not of the kind `expected`. */
export function otherKind({ name }: RandomAccess, head: Buffer, expected: string): FatalError {
  const start = head.toString('latin1')
  const remedy = start.startsWith('PAR1')
    ? "It is a Parquet file: read it with parquet() from 'streamrun/parquet'."
    : start.startsWith('Obj\x01')
      ? "It is an Avro file: read it with avroFile() from 'streamrun/schemas'."
      : head[0] === 0x1f || head[0] === 0x28
        ? 'If it is compressed as a whole, unpack it first.'
        : 'Read it with another format, or leave it out of the path.'
  return new FatalError(`Cannot read ${name}: it is not ${expected}. ${remedy}`)
}
