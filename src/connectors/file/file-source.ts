// Reads files, or standard input.
import { show, StreamrunError } from '../../model/errors.js'
import { onDisk } from '../../model/file-error.js'
import type { Format } from '../../model/format.js'
import { checkOptions } from '../../model/options.js'
import type { BadRecordPolicy, Source } from '../../model/source.js'
import { STDIN } from './byte-source.js'
import { FileReader } from './file-reader.js'
import { splitsOf, type FilePosition, type FileSplit } from './file-split.js'
import { listFiles } from './list-files.js'
import { checkUnchanged, resumeFiles } from './resume-files.js'

interface FileSourceOptions {
  /** Records a second, over all subtasks. */
  rate?: number
  /** Default: 'fail'. */
  onBadRecord?: BadRecordPolicy
  /** With false, several subtasks share each large file, unless it is gzipped, not in UTF-8, or CSV. */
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
  checkOptions('fileSource', options, ['rate', 'onBadRecord', 'ordered', 'encoding'])
  const { rate, onBadRecord, ordered = true } = options
  const encoding = canonicalEncoding(options.encoding ?? 'utf-8')
  const splits = async (parallelism: number): Promise<FileSplit[]> => {
    const files = path === STDIN ? [path] : await listFiles(path)
    return files.flatMap((file) =>
      onDisk('read', file, () => splitsOf(file, encoding, ordered || format.contextual ? 1 : parallelism)),
    )
  }
  const source: Source<T, FileSplit, FilePosition> = {
    name: 'fileSource',
    rate,
    onBadRecord,
    sequential: true,
    splits,
    resume: async (saved, now) => resumeFiles(saved, await splits(now.parallelism), now.allowDroppedState),
    open(split, position) {
      checkUnchanged({ split, position })
      return onDisk('read', split.path, () => new FileReader(split, format, encoding, position))
    },
  }
  return source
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
