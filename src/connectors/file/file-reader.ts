// Does what the readers of a split of a file share: filling the buffer, telling the position, and rejecting a record.
import type { Format } from '../../contracts/format.js'
import type { BadRecord, ReadStatus, SourceOutput, SplitReader } from '../../contracts/source.js'
import { RecordParser, rejectOrFail } from '../../formats/record-parser.js'
import { fileError } from '../../support/file-error.js'
import { MAX_LINE_BYTES, MIB } from '../../support/limits.js'
import { warn } from '../../support/warnings.js'
import type { BlockBuffer } from './block-buffer.js'
import { displayName, type ByteSource } from './byte-source.js'
import type { FilePosition, FileSplit } from './file-split.js'

export type Origin = Pick<BadRecord, 'source' | 'position'>
/** The part of a position that depends on how the file is cut into records. */
export type Progress = Pick<FilePosition, 'skipping' | 'lines' | 'notes' | 'place'>

export const TOO_LONG = `it is longer than the limit of ${MAX_LINE_BYTES / MIB} MiB`
const NOT_UTF8 = "it is not UTF-8; name the file's encoding in the encoding option, such as windows-1252"
/** How long the end of a watched file may stay unfinished before the user is told. */
const PATIENCE_MS = 5000

export abstract class FileReader<T, B extends BlockBuffer = BlockBuffer> implements SplitReader<
  T,
  FilePosition
> {
  /** Returns the position to save in a checkpoint. A pipe cannot be read again, so its reader has no `position`. */
  readonly position?: () => FilePosition
  protected readonly parser: RecordParser<T>
  private readonly source: ByteSource
  /**
   * The offset at which reading began. A new split begins a byte early, to see whether a line starts exactly at its
   * start.
   */
  private readonly origin: number
  private done = false
  private path: string
  private patience: NodeJS.Timeout | undefined = undefined
  private hasWarned = false

  constructor(
    protected readonly buffer: B,
    protected readonly split: FileSplit,
    format: Format<T>,
    openAt: (offset: number) => ByteSource,
    saved: FilePosition | undefined,
  ) {
    this.parser = new RecordParser(format, NOT_UTF8)
    this.origin = saved?.offset ?? Math.max(split.start - 1, 0)
    this.path = split.path
    this.source = openAt(this.origin)
    const { mark } = this.source
    if (!mark) return
    this.position = () => {
      const offset = this.bufferOrigin + buffer.offset
      const marked = mark(offset, buffer.unread)
      const isAsSaved = offset === saved?.offset && marked.size === saved.size
      const isCaughtUp = this.source.isCaughtUp === true && buffer.filled === 0
      const done = this.done || isCaughtUp || (isAsSaved && saved.done)
      return { offset, done, ...structuredClone(this.progress()), ...marked }
    }
  }

  /** Whether a watched file has been read as far as it goes. Any other file has to end. */
  get hasCaughtUp(): boolean {
    return this.source.isWaiting === true
  }

  abstract read(output: SourceOutput<T>): ReadStatus | Promise<ReadStatus>

  abstract recordOrigin(): Origin

  protected abstract progress(): Progress

  protected abstract numberLinesAnew(): void

  /** Rejects the record at the buffer's start, which is over the size limit, and arranges to skip its rest. */
  protected abstract abandon(output: SourceOutput<T>): void

  /** Says what would finish the record at the end of a watched file. */
  protected abstract awaited(): string

  /** Notes that the bytes now come from `path`, as after a rotation. Lines are numbered anew if it is read whole. */
  noteFile(path: string, isFromStart: boolean): void {
    this.path = path
    if (isFromStart) this.numberLinesAnew()
  }

  close(): void {
    clearTimeout(this.patience)
    this.warnOfUnfinishedEnd()
    this.source.close()
  }

  /** The offset in the file from which the buffer counts its own. */
  protected get bufferOrigin(): number {
    return this.origin + (this.source.shift ?? 0)
  }

  protected get fileName(): string {
    return displayName(this.path)
  }

  /** Goes on when the buffer holds no further record. */
  protected refillOrFinish(output: SourceOutput<T>): ReadStatus | Promise<ReadStatus> {
    const { buffer } = this
    if (buffer.isExhausted) return this.finish()
    if (!buffer.makeRoom()) {
      this.abandon(output)
      return 'more'
    }
    const fail = (error: unknown): never => {
      throw fileError('read', this.fileName, error)
    }
    const accept = (count: number): ReadStatus => {
      clearTimeout(this.patience)
      this.accept(count)
      return 'more'
    }
    try {
      const count = this.source.read(buffer.bytes, buffer.filled, buffer.bytes.length)
      if (typeof count === 'number') return accept(count)
      if (buffer.filled > 0) this.patience = setTimeout(() => this.warnOfUnfinishedEnd(), PATIENCE_MS)
      return count.then(accept, fail)
    } catch (error) {
      return fail(error)
    }
  }

  protected accept(count: number): void {
    this.buffer.accept(count)
  }

  protected finish(): ReadStatus {
    this.done = true
    return 'end'
  }

  protected reject(output: SourceOutput<T>, text: string, error: unknown): void {
    rejectOrFail(output, error, { ...this.recordOrigin(), text })
  }

  private warnOfUnfinishedEnd(): void {
    const { filled } = this.buffer
    if (this.hasWarned || !this.source.isCaughtUp || filled === 0) return
    this.hasWarned = true
    warn(
      `unfinished end ${this.split.file} ${this.split.inode}`,
      `The last ${filled} bytes of ${this.path}, from line ${this.progress().lines + 1}, are not read yet: they wait for ${this.awaited()}. If the file is complete, read it without watch.`,
    )
  }
}
