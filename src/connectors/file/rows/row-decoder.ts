// What `fileSource` needs of a binary format in order to read its files.
//
// Such a file is a series of groups of rows. A group is loaded as a whole, and reading can begin at any group.
import type { FileFormat } from '../../../contracts/file-format.js'

/** The property of a `FileFormat` that makes its decoder. */
export const ROW_DECODER = Symbol.for('streamrun.rowDecoder')

export interface ReadableFormat<T> extends FileFormat<T> {
  /** Whether a file shows that it has been written to its end. Only such files can be watched. */
  readonly showsEnd: boolean
  /** Loads the format's library. */
  [ROW_DECODER](): Promise<RowDecoder<T>>
}

/** The only way in which a format reaches a file's bytes. */
export interface RandomAccess {
  /** The file's path, for messages and for the values of its partition. */
  readonly name: string
  readonly size: number
  /** Resolves to all the bytes from `start` up to `end`, which must not lie beyond `size`. */
  read(start: number, end: number): Promise<Buffer>
}

export interface RowDecoder<T> {
  /** Reads what a file says about itself. If more bytes could make the file whole, the error is `unfinished`. */
  indexOf(file: RandomAccess): Promise<FileIndex<T>>
}

export interface GroupStart {
  /** The format's own number for the group's place. It is 0 for the first group, and higher for each later one. */
  readonly address: number
  /** How many rows of the file come before the group. */
  readonly firstRow: number
}

/** An index holds no descriptor, so it may serve all the splits of its file. */
export interface FileIndex<T> {
  /** The groups at which the file may be divided. A format that would have to search for them lists none. */
  readonly starts: readonly GroupStart[]
  /** Makes the loader of groups for one split. It resolves to undefined for the address after the last group. */
  loader(file: RandomAccess): (address: number) => Promise<RowGroup<T> | undefined>
}

export interface RowGroup<T> {
  readonly rows: number
  readonly nextAddress: number
  /** Returns the next row. It throws a `BadRow` for one that can be skipped, and any other error for a damaged file. */
  next(): T
}

export class BadRow extends Error {
  constructor(
    reason: string,
    readonly row: unknown,
  ) {
    super(reason)
  }
}
