// Chooses the reader that cuts a file as its format needs.
import type { Format } from '../../contracts/format.js'
import type { ByteSource } from './byte-source.js'
import { DocumentReader } from './document-reader.js'
import type { FileReader } from './file-reader.js'
import type { FilePosition, FileSplit } from './file-split.js'
import { LineReader } from './line-reader.js'

export function readerOf<T>(
  split: FileSplit,
  format: Format<T>,
  openAt: (offset: number) => ByteSource,
  saved: FilePosition | undefined,
): FileReader<T> {
  return new (format.framing === 'json' ? DocumentReader : LineReader)(split, format, openAt, saved)
}
