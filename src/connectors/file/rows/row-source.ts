// Makes the part of `fileSource` that reads a binary format. The code for that is loaded only when it is used.
import type { Source } from '../../../contracts/source.js'
import { FatalError } from '../../../support/errors.js'
import { STDIN } from '../byte-source.js'
import type { FileInput } from '../list-files.js'
import { ROW_DECODER, type ReadableFormat } from './row-decoder.js'
import type { RowFiles } from './row-files.js'
import type { RowPosition, RowSplit } from './row-reader.js'
import type { WatchedRowFiles } from './watched-row-files.js'

export function isReadable<T>(format: unknown): format is ReadableFormat<T> {
  return typeof format === 'object' && format !== null && ROW_DECODER in format
}

export function rowSource<T>(
  input: FileInput,
  format: ReadableFormat<T>,
  { watch = false, ordered = true, encoding }: { watch?: boolean; ordered?: boolean; encoding?: string },
): Omit<Source<T, RowSplit, RowPosition>, 'name'> {
  const kind = `.${format.extension} files`
  if (input.path === STDIN)
    throw new FatalError(
      `fileSource cannot read ${kind} from standard input. Save the input to a file first.`,
    )
  if (encoding !== undefined)
    throw new FatalError(`fileSource's encoding is for text, and ${kind} are binary. Drop the option.`)
  if (watch && !format.showsEnd) {
    throw new FatalError(
      `fileSource cannot watch ${kind}, since nothing in one shows that it has been written to its end. Read them without watch.`,
    )
  }
  const load = async (): Promise<RowFiles<T>> => {
    const Files = watch
      ? (await import('./watched-row-files.js')).WatchedRowFiles
      : (await import('./row-files.js')).RowFiles
    return new Files(input, await format[ROW_DECODER](), !ordered && !watch)
  }
  let loaded: Promise<RowFiles<T>> | undefined
  const files = (): Promise<RowFiles<T>> => (loaded ??= load())
  return {
    sequential: true,
    splits: async (parallelism) => (await files()).splits(parallelism),
    resume: async (saved, now) => (await files()).resume(saved, now),
    open: async (split, position) => (await files()).open(split, position),
    ...(watch && { discover: async () => ((await files()) as WatchedRowFiles<T>).discover() }),
  }
}
