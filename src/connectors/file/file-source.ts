// Reads files, or standard input.
import { show, StreamrunError } from '../../model/errors.js'
import type { Format } from '../../model/format.js'
import type { BadRecordPolicy, Source } from '../../model/source.js'
import { plainSize, STDIN } from './byte-source.js'
import { fileError } from './file-error.js'
import { FileReader, type FileSplit } from './file-reader.js'
import { listFiles } from './list-files.js'

/** A smaller part of a file is not worth a subtask. */
const SMALLEST_RANGE_BYTES = 256 * 1024

interface FileSourceOptions {
  /** Records a second, over all subtasks. */
  rate?: number
  /** Default: 'fail'. */
  onBadRecord?: BadRecordPolicy
  /** With false, several subtasks share each large file, unless it is gzipped or not in UTF-8. */
  ordered?: boolean
  /** For files that are neither UTF-8 nor UTF-16, such as 'windows-1252'. */
  encoding?: string
}

/** A file, a folder, a glob or '-'. A file's records keep their order unless `ordered` is false. */
export function fileSource<T>(path: string, format: Format<T>, options: FileSourceOptions = {}): Source<T> {
  if (typeof path !== 'string' || path === '' || typeof format?.parser !== 'function') {
    throw new StreamrunError(
      `fileSource takes a path and a format such as jsonl(), but got ${show(path)} and ${show(format)}.`,
    )
  }
  const { rate, onBadRecord, ordered = true } = options
  const encoding = canonicalEncoding(options.encoding ?? 'utf-8')
  const source: Source<T, FileSplit> = {
    name: 'fileSource',
    rate,
    onBadRecord,
    sequential: true,
    async splits(parallelism) {
      const files = path === STDIN ? [path] : await listFiles(path).catch(failToRead(path))
      return files.flatMap((file) => reading(file, () => splitsOf(file, encoding, ordered ? 1 : parallelism)))
    },
    open: (split) => reading(split.path, () => new FileReader(split, format.parser(), encoding)),
  }
  return source
}

function splitsOf(path: string, encoding: string, mostRanges: number): FileSplit[] {
  const size = plainSize(path, encoding)
  const ranges = Math.min(mostRanges, Math.floor((size ?? 0) / SMALLEST_RANGE_BYTES))
  if (size === undefined || ranges < 2) {
    return [{ id: path, path, plain: size !== undefined, start: 0, end: Infinity }]
  }
  return Array.from({ length: ranges }, (_, i) => {
    const start = Math.floor((size * i) / ranges)
    const end = i === ranges - 1 ? Infinity : Math.floor((size * (i + 1)) / ranges)
    return { id: `${path} from byte ${start}`, path, plain: true, start, end }
  })
}

function canonicalEncoding(label: string): string {
  try {
    return new TextDecoder(label).encoding
  } catch {
    throw new StreamrunError(
      `The encoding ${show(label)} is not known. Use a name such as utf-8, utf-16le, windows-1252 or shift_jis.`,
    )
  }
}

function failToRead(path: string): (error: unknown) => never {
  return (error) => {
    throw fileError('read', path, error)
  }
}

function reading<R>(path: string, action: () => R): R {
  try {
    return action()
  } catch (error) {
    return failToRead(path)(error)
  }
}
