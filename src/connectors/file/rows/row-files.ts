// Provides the splits and readers of a source of binary files.
import { statSync } from 'node:fs'
import type { Resumption, SplitAt, SplitReader } from '../../../contracts/source.js'
import { onDisk } from '../../../support/file-error.js'
import { wholeFile } from '../file-split.js'
import { listFiles, type FileInput } from '../list-files.js'
import { checkUnchanged, isBegun, resumeFiles } from '../resume-files.js'
import { LocalFile } from './local-file.js'
import { overwritten } from './refusals.js'
import type { FileIndex, RowDecoder } from './row-decoder.js'
import { RowReader, type RowPosition, type RowSplit } from './row-reader.js'

export type RowsAt = SplitAt<RowSplit, RowPosition>

/** Every checkpoint lists all splits, so in a file with more groups than this, neighbours share one. */
const MOST_SPLITS_OF_FILE = 256

export class RowFiles<T> {
  /** The index that was read last. A divided file's next split would otherwise parse it again. */
  private last: { file: LocalFile; index: FileIndex<T> } | undefined = undefined

  constructor(
    protected readonly input: FileInput,
    protected readonly decoder: RowDecoder<T>,
    private readonly divides: boolean,
  ) {}

  /** A file whose inode is among `begun` keeps its splits, so the work of dividing it is spared. */
  async splits(parallelism: number, begun = new Set<string>()): Promise<RowSplit[]> {
    const splits = []
    for (const { path } of await listFiles(this.input.path, { sort: this.input.sort })) {
      const whole = onDisk('read', path, () => wholeFile(path, statSync(path, { bigint: true })))
      const isDivided = this.divides && parallelism > 1 && !begun.has(whole.inode)
      splits.push(...(isDivided ? await this.divide(whole) : [whole]))
    }
    return splits
  }

  async resume(saved: readonly RowsAt[], now: Resumption): Promise<RowsAt[]> {
    const begun = new Set(saved.filter(isBegun).map(({ split }) => split.inode))
    return resumeFiles(saved, await this.splits(now.parallelism, begun), now) as RowsAt[]
  }

  async open(split: RowSplit, position: RowPosition | undefined): Promise<SplitReader<T, RowPosition>> {
    checkUnchanged({ split, position })
    const file = new LocalFile(split.path)
    if (!split.found || file.has(split.found)) return this.readerOf(split, file, position)
    // The file's other splits may have read what was there before.
    file.close()
    throw overwritten(file)
  }

  protected async readerOf(
    split: RowSplit,
    file: LocalFile,
    position: RowPosition | undefined,
  ): Promise<SplitReader<T, RowPosition>> {
    if (position?.done && file.has(position.fingerprint)) {
      file.close()
      return endedAt(position)
    }
    try {
      return new RowReader(split, file, await this.indexOf(file), position)
    } catch (error) {
      file.close()
      throw error
    }
  }

  private async indexOf(file: LocalFile): Promise<FileIndex<T>> {
    const { last } = this
    if (last?.file.name === file.name && file.has(last.file.fingerprint)) return last.index
    const index = await this.decoder.indexOf(file)
    if (this.divides) this.last = { file, index }
    return index
  }

  private async divide(whole: RowSplit): Promise<RowSplit[]> {
    const file = new LocalFile(whole.path)
    const { starts } = await this.decoder.indexOf(file).finally(() => file.close())
    const cuts = starts.filter((_, i) => i % Math.ceil(starts.length / MOST_SPLITS_OF_FILE) === 0)
    if (cuts.length < 2) return [whole]
    return cuts.map(({ address, firstRow }, i) => ({
      ...whole,
      id: `${whole.path} from row group ${address}`,
      start: address,
      end: cuts[i + 1]?.address ?? Infinity,
      firstRow,
      found: file.fingerprint,
    }))
  }
}

export function endedAt(position: RowPosition | undefined): SplitReader<never, RowPosition> {
  return { read: () => 'end', position: () => position! }
}
