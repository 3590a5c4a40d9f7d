// Defines `fileSource`, which reads files or standard input.
import { statSync } from 'node:fs'
import type { FileFormat } from '../../contracts/file-format.js'
import type { Format } from '../../contracts/format.js'
import type { BadRecordPolicy, Source } from '../../contracts/source.js'
import { refuseMessageFormat } from '../../formats/messages/kinds.js'
import { canonicalEncoding } from '../../support/encoding.js'
import { FatalError, show } from '../../support/errors.js'
import { onDisk } from '../../support/file-error.js'
import { checkOptions } from '../../support/option-checks.js'
import { refuseUrl } from '../../support/urls.js'
import { plainBytes, plainSize, STDIN, streamedBytes, type ByteSource } from './byte-source.js'
import { wholeFile, type FilePosition, type FileSplit } from './file-split.js'
import { listFiles, type FileInput } from './list-files.js'
import { readerOf } from './readers.js'
import { checkUnchanged, isBegun, resumeFiles } from './resume-files.js'
import { isReadable, rowSource } from './rows/row-source.js'
import type { WatchedFiles } from './watch/watched-files.js'

interface FileSourceOptions {
  /** The most records to read per second, across all parallel readers. Default: no limit. */
  rate?: number | undefined
  /**
   * What to do with a line or row that cannot be read: 'fail' the job, 'skip' it, or send it to a side output.
   * Default: 'fail'.
   */
  onBadRecord?: BadRecordPolicy | undefined
  /** Whether to keep running, and read lines as they are appended and files as they appear. Default: false. */
  watch?: boolean | undefined
  /**
   * Whether each file's records keep their order. With false, a large file is read in parallel parts, unless it is
   * watched, compressed, not in UTF-8, read by `json`, or CSV whose rows cannot be told apart for certain. The parts
   * of a Parquet file are its row groups. Default: true.
   */
  ordered?: boolean | undefined
  /** The order in which files are read: by 'name', or by when they were 'modified', oldest first. Default: 'name'. */
  sort?: 'name' | 'modified' | undefined
  /** The files' text encoding, such as 'windows-1252'. UTF-8 and UTF-16 need no setting. */
  encoding?: string | undefined
}

/**
 * Reads records from `path`: a file, a folder, a glob, or '-' for standard input. A file's records keep their order
 * unless `ordered` is false.
 */
export function fileSource<T>(
  path: string,
  format: Format<T> | FileFormat<T>,
  options: FileSourceOptions = {},
): Source<T> {
  refuseMessageFormat('fileSource', format)
  if (typeof path !== 'string' || path === '' || !(isText(format) || isReadable<T>(format))) {
    throw new FatalError(
      `fileSource takes a path and a format such as jsonl(), but got ${show(path)} and ${show(format)}.`,
    )
  }
  refuseUrl('fileSource', path)
  checkOptions('fileSource', options, ['rate', 'onBadRecord', 'watch', 'ordered', 'sort', 'encoding'])
  const { rate, onBadRecord, watch = false, ordered = true, sort = 'name' } = options
  if (sort !== 'name' && sort !== 'modified') {
    throw new FatalError(`fileSource's sort must be 'name' or 'modified', but is ${show(sort)}.`)
  }
  const encoding = canonicalEncoding(options.encoding)
  if (!isText(format))
    return { name: 'fileSource', rate, onBadRecord, ...rowSource({ path, encoding, sort }, format, options) }
  // Standard input needs no watching: a read waits for it anyway, and nothing can follow its end.
  const files =
    watch && path !== STDIN
      ? watchedFiles({ path, encoding, sort }, format)
      : presentFiles({ path, encoding, sort }, format, !ordered)
  return { name: 'fileSource', rate, onBadRecord, ...files }
}

function isText<T>(format: Format<T> | FileFormat<T>): format is Format<T> {
  return typeof (format as Partial<Format<T>> | undefined)?.parser === 'function'
}

function watchedFiles<T>(
  input: FileInput,
  format: Format<T>,
): Omit<Source<T, FileSplit, FilePosition>, 'name'> {
  let loaded: Promise<WatchedFiles<T>> | undefined
  // The watcher is imported only when it is used, so that other jobs do not load it.
  const files = (): Promise<WatchedFiles<T>> =>
    (loaded ??= import('./watch/watched-files.js').then(
      ({ WatchedFiles }) => new WatchedFiles(input, format),
    ))
  return {
    splits: async () => (await files()).splits(),
    resume: async (saved, now) => (await files()).resume(saved, now.allowDroppedState),
    discover: async () => (await files()).discover(),
    open: async (split, position, use) => (await files()).open(split, position, use?.feedsTable),
  }
}

function presentFiles<T>(
  { path, encoding, sort }: FileInput,
  format: Format<T>,
  divides: boolean,
): Omit<Source<T, FileSplit, FilePosition>, 'name'> {
  /** A file that has been begun keeps its splits, so the work of dividing it is spared. */
  const splits = async (parallelism: number, begun = new Set<string>()): Promise<FileSplit[]> => {
    const files = path === STDIN ? [path] : (await listFiles(path, { sort })).map((file) => file.path)
    const division = divides && parallelism > 1 ? await import('./divide-file.js') : undefined
    return files.flatMap((file) =>
      onDisk('read', file, () => {
        const size = plainSize(file, encoding)
        const stats = file === STDIN ? undefined : statSync(file, { bigint: true })
        const whole = { ...wholeFile(file, stats), plain: size !== undefined }
        const isDivided = division && size !== undefined && !begun.has(whole.inode)
        return isDivided ? division.divideFile(whole, size, parallelism, format) : [whole]
      }),
    )
  }
  return {
    sequential: true,
    splits: (parallelism) => splits(parallelism),
    async resume(saved, now) {
      const begun = new Set(saved.filter(isBegun).map(({ split }) => split.inode))
      return resumeFiles(saved, await splits(now.parallelism, begun), now)
    },
    open(split, position) {
      checkUnchanged({ split, position })
      const openAt = (offset: number): ByteSource =>
        split.plain
          ? plainBytes(split.path, offset)
          : streamedBytes(split.path, encoding, offset, position?.done ? position.size : undefined)
      return onDisk('read', split.path, () => readerOf(split, format, openAt, position))
    },
  }
}
