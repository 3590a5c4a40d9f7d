// Reads one split of a binary file, a group of rows at a time.
import type { BadRecord, ReadStatus, SourceOutput, SplitReader } from '../../../contracts/source.js'
import { stringify } from '../../../formats/json/stringify.js'
import type { FilePosition, FileSplit } from '../file-split.js'
import type { Fingerprint } from '../fingerprint.js'
import type { LocalFile } from './local-file.js'
import { damaged } from './refusals.js'
import { BadRow, type FileIndex, type GroupStart, type RowGroup } from './row-decoder.js'

/** The groups whose addresses are in [start, end). */
export interface RowSplit extends FileSplit {
  /** How many rows of the file come before the split. Absent for 0. */
  firstRow?: number
  /** The fingerprint that the file had when it was divided, or when a watcher found it whole. */
  found?: Fingerprint | undefined
}

/** `offset` and `lines` both count the rows that have been read since the split's start. */
export interface RowPosition extends FilePosition {
  /** The group that holds the next row. */
  notes?: GroupStart
}

export class RowReader<T> implements SplitReader<T, RowPosition> {
  private readonly load: (address: number) => Promise<RowGroup<T> | undefined>
  private start: GroupStart
  private group: RowGroup<T> | undefined = undefined
  /** How many rows of the file come before the next one. */
  private row: number
  private done = false
  private isClosed = false

  constructor(
    private readonly split: RowSplit,
    private readonly file: LocalFile,
    index: FileIndex<T>,
    saved: RowPosition | undefined,
  ) {
    const { start: address, firstRow = 0 } = split
    this.load = index.loader(file)
    this.start = saved?.notes ?? { address, firstRow }
    this.row = firstRow + (saved?.lines ?? 0)
  }

  read(output: SourceOutput<T>): ReadStatus | Promise<ReadStatus> {
    const { group } = this
    if (!group) return this.loadGroup()
    const end = this.start.firstRow + group.rows
    while (this.row < end && output.ready) {
      this.row++
      let record: T
      try {
        record = group.next()
      } catch (error) {
        if (!(error instanceof BadRow)) throw this.damage(error)
        output.reject({ ...this.recordOrigin(), text: textOf(error.row), reason: error.message })
        continue
      }
      output.emit(record)
    }
    if (this.row < end) return 'more'
    this.start = { address: group.nextAddress, firstRow: end }
    this.group = undefined
    return this.loadGroup()
  }

  position(): RowPosition {
    const rows = this.row - (this.split.firstRow ?? 0)
    const { size, fingerprint } = this.file
    return {
      offset: rows,
      lines: rows,
      skipping: false,
      done: this.done,
      notes: this.start,
      size,
      fingerprint,
    }
  }

  recordOrigin(): Pick<BadRecord, 'source' | 'position'> {
    return { source: this.file.name, position: `row ${this.row}` }
  }

  close(): void {
    this.isClosed = true
    this.file.close()
  }

  private async loadGroup(): Promise<ReadStatus> {
    const { address, firstRow } = this.start
    try {
      this.group = address < this.split.end ? await this.load(address) : undefined
      for (let row = firstRow; this.group && row < this.row; row++) skipRow(this.group)
    } catch (error) {
      if (this.isClosed) return 'more'
      throw this.damage(error)
    }
    this.done = !this.group
    return this.done ? 'end' : 'more'
  }

  private damage(error: unknown): Error {
    return damaged(this.file, `in the group that begins with row ${this.start.firstRow + 1}`, error)
  }
}

function skipRow(group: RowGroup<unknown>): void {
  try {
    group.next()
  } catch (error) {
    if (!(error instanceof BadRow)) throw error
  }
}

function textOf(row: unknown): string {
  return row === undefined ? '' : stringify(row)
}
