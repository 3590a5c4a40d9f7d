// Supplies a watched log's text as one stream of bytes, whichever files it passes through.
//
//   truncated:  own file ─▶ the rest of its copy ─▶ any later copies ─▶ own file, from its start
//   deleted:    own file ─▶ the rest of a longer or compressed copy, which is its own file from then on
//
// A writer knows nothing of copytruncate, so a line that it had begun before goes on after it.
import { basename, resolve } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { FatalError } from '../../../support/errors.js'
import { warn } from '../../../support/warnings.js'
import type { ByteSource, Mark } from '../byte-source.js'
import type { FilePosition, FileSplit } from '../file-split.js'
import type { FileInput } from '../list-files.js'
import { evidenceOf, isBlank, isIntact, type Evidence } from './evidence.js'
import { FollowedBytes } from './followed-bytes.js'
import { GrowingFile, Truncated } from './growing-file.js'
import { Lineage, RETRY_MS } from './lineage.js'
import { OpenFile } from './open-file.js'
import type { Claimant } from './ownership.js'
import { listedFiles } from './siblings.js'
import { HEAD_BYTES, NO_TRACE } from './trace.js'

/** The mark of a position that is not in the log's own file. No file matches its fingerprint. */
const NO_MARK: Mark = { size: 0, fingerprint: { bytes: 0, checksum: 1 } }

export class FollowedLog implements ByteSource {
  /** Called when the bytes begin to come from another file. */
  onFile: (path: string, isFromStart: boolean) => void = () => {}
  /** Called once all that the log held at first has been given, and perhaps again. */
  onCaughtUp: () => void = () => {}
  isWaiting = false
  private readonly lineage: Lineage
  private readonly firstSize: number
  /** The file that is being read: the log's own, or a copy. Undefined until the saved position's file is found. */
  private current: FollowedBytes | undefined = undefined
  /** The offset in the current file at which it was taken up, and how many bytes it has given since. */
  private start: number
  private given = 0
  /** The part of `shift` that comes from earlier files, rather than from NULs in the current one. */
  private baseShift: number
  /** The beginning of a line from an earlier file, which a restored position holds, until it has been given. */
  private carried: Buffer
  /** Until the first read, the own file's time when it was last looked at, or NaN if it has not been. */
  private untouchedAtMs: number | undefined = undefined
  private isMoving = false
  private hasEnded = false
  private isClosed = false

  constructor(
    private readonly split: FileSplit,
    private readonly input: FileInput,
    /** The log's own file. Undefined if that is gone. */
    private own: OpenFile | undefined,
    private readonly claimant: Claimant,
    private readonly saved: FilePosition | undefined,
  ) {
    this.lineage = new Lineage(own ? resolve(own.path) : split.file, input, claimant.claim, saved?.log)
    this.start = saved?.offset ?? Math.max(split.start - 1, 0)
    this.carried = Buffer.from(saved?.log?.carried ?? '', 'latin1')
    this.baseShift = -this.carried.length
    this.firstSize = own?.stats().size ?? 0
    claimant.onOffer = (path, inode) => this.declines(path, inode)
    if (!own || (saved && !isIntact(own, saved))) return
    const growing = new GrowingFile(own, saved?.fingerprint.bytes ?? this.start, false)
    this.untouchedAtMs = saved?.log?.modifiedMs ?? growing.stats.mtimeMs
    this.follow(growing, saved?.log?.trace, saved?.done ? saved.size : undefined)
  }

  /** Looks around a log that is new and still short, since no content will show if such a log is rotated. */
  async begin(): Promise<void> {
    if (this.own && !this.saved && this.firstSize < HEAD_BYTES) await this.lineage.noteHowRotated(this.own)
  }

  get isCaughtUp(): boolean {
    return this.current?.isCaughtUp ?? false
  }

  get shift(): number {
    return this.baseShift + (this.current?.skipped ?? 0)
  }

  read(target: Buffer, start: number, end: number): number | Promise<number> {
    if (this.carried.length > 0) {
      const count = this.carried.copy(target, start, 0, Math.min(this.carried.length, end - start))
      this.carried = this.carried.subarray(count)
      return count
    }
    const { current } = this
    const again = (): number | Promise<number> => (this.hasEnded ? 0 : this.read(target, start, end))
    const accept = (count: number): number | Promise<number> => {
      this.given += count
      return count > 0 ? count : this.move(() => this.afterEnd()).then(again)
    }
    const recover = (error: unknown): Promise<number> => {
      if (error instanceof Truncated) return this.move(() => this.afterTruncation()).then(again)
      if (!current?.growing.isFinal || current.growing.isCopy) throw error
      // A deleted file may end in the middle of a character or of compressed data, which its replacement completes.
      return this.move(() => this.afterEnd()).then(() =>
        this.hasEnded ? Promise.reject(error as Error) : again(),
      )
    }
    if (!current) return this.move(() => (this.own ? this.afterTruncation() : this.afterEnd())).then(again)
    if (this.mayHaveBeenRotated()) return this.lookForCopies().then(again, recover)
    if (current.isPlainFile && current.growing.file === this.own && this.offset >= this.firstSize)
      this.onCaughtUp()
    try {
      const count = current.read(target, start, end)
      return typeof count === 'number' ? accept(count) : count.then(accept, recover)
    } catch (error) {
      return recover(error)
    }
  }

  readonly mark = (offset: number, unread: Buffer): Mark & Partial<FilePosition> => {
    const { current, saved } = this
    if (!current && saved)
      return {
        ...saved,
        done: saved.done || this.hasEnded,
        log: saved.log && { ...saved.log, hasEnded: this.hasEnded },
      }
    const begin = this.start + (current?.skipped ?? 0)
    const carried =
      offset < begin ? Buffer.concat([unread, this.carried]).toString('latin1', 0, begin - offset) : ''
    offset = Math.max(offset, begin)
    const mark = current?.growing.file === this.own ? current?.mark(offset) : undefined
    const { trace, modifiedMs } = this.evidence
    const { inode } = this.own ?? this.split
    const { hasEnded } = this
    const log = { ...this.lineage.history, inode, trace, modifiedMs, carried, isElsewhere: !mark, hasEnded }
    return { ...(mark ?? NO_MARK), offset, log }
  }

  close(): void {
    this.isClosed = true
    this.claimant.close(this.hasEnded || this.split.end < Infinity)
    this.leaveCurrent()
    this.own?.close()
    this.onCaughtUp()
  }

  /** The offset in the current file of the next byte to give. */
  private get offset(): number {
    return this.start + (this.current?.skipped ?? 0) + this.given
  }

  private get evidence(): Evidence {
    const { current, saved } = this
    if (!current) return evidenceOf(saved!)
    const { size, stats } = current.growing
    return {
      trace: current.trace,
      fingerprint: undefined,
      size,
      modifiedMs: this.untouchedAtMs || stats.mtimeMs,
    }
  }

  private async move(toNextFile: () => Promise<void>): Promise<void> {
    this.isMoving = true
    await toNextFile()
    this.isMoving = false
  }

  private async afterTruncation(): Promise<void> {
    const { lineage, own, current } = this
    if (!own || current?.growing.isCopy) throw lostTrack(current?.growing.file.path ?? this.split.path)
    const read = this.evidence
    // A position of version 1.0 has only its fingerprint.
    if (!read.trace) read.fingerprint = this.saved?.fingerprint
    for (; ; await sleep(RETRY_MS)) {
      const copy = await lineage.findCopy(read)
      if (copy instanceof OpenFile) return this.moveTo(copy, 'rest', true)
      const regrowth = await lineage.regrowthOf(own, read)
      if (regrowth === 'done') return this.moveTo(own, 'rest', false)
      if (copy === 'read apart') break
      if (regrowth !== 'growing') throw lostTrack(own.path)
    }
    warn(
      `copy read apart ${lineage.path}`,
      `${own.path} was truncated after a copy of it had been taken for a file of its own, so some lines have been read twice. Truncate a log right after copying it, or leave its copies out of the path.`,
    )
    this.moveTo(own, 'whole', false)
  }

  private async afterEnd(): Promise<void> {
    const { lineage, own, current } = this
    if (current?.growing.isCopy) return this.afterCopy(current.growing.file)
    const read = this.evidence
    if (current) read.fingerprint = current.mark(this.offset)?.fingerprint
    if (own && !isBlank(read)) await lineage.awaitNamesake(own)
    let next
    while (!this.saved?.log?.hasEnded && (next = await lineage.findSuccessor(read)) === 'growing')
      await sleep(RETRY_MS)
    if (!(next instanceof OpenFile)) return void (this.hasEnded = true)
    const { inode, path } = next
    const isWatched = await listedFiles(this.input).then(
      (files) => files.has(inode) || path === lineage.path,
      () => false,
    )
    this.moveTo(next, 'rest', !isWatched)
    own?.close()
    this.own = isWatched ? next : undefined
  }

  private async afterCopy(copy: OpenFile): Promise<void> {
    const { lineage, own } = this
    if (!own) return void (this.hasEnded = true)
    const { next, noteAsRead } = await lineage.findMissedCopy(copy, own)
    noteAsRead()
    this.moveTo(next ?? own, 'whole', next !== undefined)
  }

  /** Goes on with the `rest` of the same text in `file`, or with the `whole` of a new text. */
  private moveTo(file: OpenFile, part: 'rest' | 'whole', isCopy: boolean): void {
    if (this.isClosed) {
      file.close()
      throw new Error(`${this.split.path} is closed`)
    }
    const { offset, shift, evidence } = this
    const isWhole = part === 'whole'
    // The rest of a text keeps its start, since whatever lies before that is still carried from an earlier file.
    this.given = isWhole ? 0 : this.given
    this.start = isWhole ? 0 : offset - this.given
    this.baseShift = isWhole ? shift - offset : shift
    this.untouchedAtMs = isWhole && !isCopy ? NaN : undefined
    this.leaveCurrent()
    const growing = new GrowingFile(file, isWhole ? 0 : file.stats().size, isCopy)
    this.current = undefined
    this.follow(growing, isWhole ? NO_TRACE : evidence.trace)
    this.onFile(file.path, isWhole)
  }

  private follow(growing: GrowingFile, trace: Evidence['trace'], sizeIfDone?: number): void {
    const changed = async (): Promise<void> => {
      this.onCaughtUp()
      this.isWaiting = true
      await growing.changed().finally(() => (this.isWaiting = false))
      const { offset } = this
      if (offset === 0 || (offset < HEAD_BYTES && this.lineage.wasCopied)) await this.lookForCopies()
    }
    const { encoding } = this.input
    this.current = new FollowedBytes(growing, { encoding, offset: this.offset, trace, sizeIfDone, changed })
  }

  private mayHaveBeenRotated(): boolean {
    const { untouchedAtMs } = this
    this.untouchedAtMs = undefined
    return untouchedAtMs !== undefined && untouchedAtMs !== this.own!.stats().mtimeMs
  }

  private async lookForCopies(): Promise<void> {
    const own = this.own!
    // The search takes a while, and must be repeated if the log is rotated meanwhile.
    for (let head; !head?.equals(own.bytesAt(0, head.length || 1));) {
      head = own.bytesAt(0, HEAD_BYTES)
      if (await this.lineage.hasUnseenCopy(own, this.evidence)) throw new Truncated()
    }
  }

  private leaveCurrent(): void {
    const growing = this.current?.growing
    growing?.stop()
    if (growing?.isCopy) growing.file.close()
  }

  /** Whether a new file that the main thread has offered is certainly of no use to this log. */
  private async declines(path: string, inode: string): Promise<boolean> {
    const { lineage, own, current } = this
    const isSettled = (): boolean =>
      current === this.current &&
      !this.isMoving &&
      current?.growing.file === own &&
      !current?.growing.isTruncated &&
      own!.stats().nlink > 0
    const file = own && isSettled() ? OpenFile.at(path, inode) : undefined
    if (!file) return false
    try {
      if (await lineage.hasRead(file)) return false
      const isInDoubt =
        path === lineage.path
          ? lineage.mayBeSuccessor(file, own!, this.evidence)
          : lineage.isCopyInTheMaking(file, own!)
      if (await isInDoubt) return false
      // The log is looked at last, since a copy ceases to look like one when the log is truncated.
      return isSettled()
    } catch (error) {
      if (current === this.current) throw error
      return false
    } finally {
      file.close()
    }
  }
}

function lostTrack(path: string): FatalError {
  return new FatalError(
    `Cannot follow ${path}: it has been truncated or overwritten, and no copy of what it held was found, so lines may have been missed. Have rotation leave its copy, plain or compressed with gzip or zstd, in the log's folder or a subfolder, under a name such as ${basename(path)}.1. Pass --allow-dropped-state to go on with the file as it is now.`,
  )
}
