// Writes files that are partitioned, compressed or open over many checkpoints, exactly once.
//
// Each checkpoint seals one more piece of every file that has grown, and lists all pieces. When it lists a file as rolled,
// that fixes the file's name and contents. Its commit then has three steps, and a restore can tell which are done:
//
//   pieces ──join──▶ pieces and the hidden file ──remove──▶ the hidden file ──rename──▶ the file
//
// So a file that a consumer has taken is never made again, and whoever repeats a step makes the same file.
import { join, resolve } from 'node:path'
import type { SinkCheckpoint, SinkSubtask, SinkWriter } from '../../../contracts/sink.js'
import { FatalError } from '../../../support/errors.js'
import { flushToDisk } from '../../../support/fsync.js'
import { MIB } from '../../../support/limits.js'
import { warn } from '../../../support/warnings.js'
import { noteAsUnpublished, PartNames, renamedFor } from '../part.js'
import { Publisher } from '../publisher.js'
import type { BlockEncoder } from './block-encoder.js'
import type { RollingSettings } from './options.js'
import { Partitions } from './partitions.js'
import type { FilePending, Piece, PiecedFile } from './pending.js'
import { blocksOf, isWhole, Pieces, removePieces } from './pieces.js'
import { joinText, TEXT } from './line-encoder.js'

/** The most files that a subtask keeps open across a checkpoint. With twice as many, it asks for one. */
const MOST_OPEN_FILES = 1000
/** A file's newest pieces are merged when this many are small, or a slow stream would leave one each second for days. */
const MOST_SMALL_PIECES = 16
const SMALL_BYTES = MIB
const FILES_AT_ONCE = 8

export class RollingWriter<T> implements SinkWriter<T, FilePending> {
  private readonly publisher: Publisher
  private readonly pieces: Pieces
  private readonly partitions: Partitions<T>
  private prepared: PiecedFile[] | undefined = undefined
  /** The pieces that a merge has replaced. The last checkpoint needs them until the next is stored. */
  private readonly replaced: Piece[] = []

  constructor(
    private readonly folder: string,
    private readonly encoder: BlockEncoder<T>,
    settings: RollingSettings<T>,
    private readonly subtask: SinkSubtask,
  ) {
    this.publisher = new Publisher(folder, subtask)
    this.pieces = new Pieces(subtask.owner)
    const names = new PartNames(folder, encoder.extension, subtask)
    this.partitions = new Partitions(settings, encoder, names, this.pieces)
    for (const file of (subtask.held ?? []) as PiecedFile[]) {
      names.skipTo(file.namedAt + 1)
      this.adopt(file)
    }
  }

  write(record: T): void | Promise<void> {
    const written = this.partitions.add(record)
    if (this.partitions.size > 2 * MOST_OPEN_FILES) this.subtask.requestCheckpoint()
    return written
  }

  /** A sink that wraps this one may not pass `checkpoint` on. Nothing can then be held back. */
  async prepare(checkpoint?: SinkCheckpoint): Promise<PiecedFile[]> {
    const { partitions, folder } = this
    await partitions.spillAll()
    if (!checkpoint || checkpoint.mustRelease) partitions.rollDue(0)
    else if (partitions.rollDue(MOST_OPEN_FILES)) this.warnOfPartitions()
    const { open, unsealed } = partitions
    for (const file of open) await this.mergeSmallPieces(file)
    await eachOf([...unsealed], FILES_AT_ONCE, (piece) => this.pieces.seal(folder, piece))
    if (unsealed.size > 0) await flushToDisk(folder)
    unsealed.clear()
    const rolled = partitions.rolled.splice(0)
    for (const file of rolled) noteAsUnpublished(file)
    for (const file of open) checkpoint!.hold({ ...file, pieces: [...file.pieces] })
    return (this.prepared = rolled)
  }

  async commit(pending: FilePending): Promise<void> {
    if (!pending) return
    if (!Array.isArray(pending)) return this.publisher.commitRestored(pending)
    if (pending !== this.prepared) return this.commitRestored(pending)
    await removePieces(this.folder, this.replaced.splice(0))
    const publish = async (file: PiecedFile): Promise<void> => {
      await this.join(file)
      await this.publisher.commit(file, file.folder)
    }
    // Joining a large file can take much memory, and a small one is mostly a wait for the disk.
    const isSmall = ({ pieces }: PiecedFile): boolean =>
      pieces.reduce((sum, [, bytes]) => sum + bytes, 0) < SMALL_BYTES
    await eachOf(pending.filter(isSmall), FILES_AT_ONCE, publish)
    await eachOf(
      pending.filter((file) => !isSmall(file)),
      1,
      publish,
    )
  }

  rollBack(): void {
    const { open, rolled } = this.partitions
    this.publisher.rollBack(
      new Set([...open, ...rolled].flatMap(({ pieces }) => pieces.map(([name]) => name))),
    )
  }

  private async commitRestored(rolled: PiecedFile[]): Promise<void> {
    const { publisher } = this
    for (const file of rolled) {
      const joinedIn = publisher.folderWith(file, file.hiddenName)
      if (joinedIn !== undefined) await this.removePiecesOf({ ...file, folder: joinedIn })
      else if (this.folderOf(file) !== undefined) {
        const found = this.whatIsLeftOf(file)
        if (found.pieces.length < file.pieces.length && !this.subtask.allowDroppedState) continue
        if (found.pieces.length > 0) await this.join(found)
      }
      await publisher.commitRestored(file)
    }
  }

  /** Goes on with a file that was open in the restored checkpoint, or rolls it if the sink's folder or format is another. */
  private adopt(held: PiecedFile): void {
    // The job may have gone back to a checkpoint from before the file was published.
    if (this.publisher.folderWith(held, held.name) !== undefined) return
    const { owner, allowDroppedState } = this.subtask
    const isOwn = held.hiddenName.endsWith(`.${owner}`)
    const file = this.whatIsLeftOf(isOwn ? held : renamedFor(owner, held))
    if (!isOwn && !allowDroppedState && file.pieces.length < held.pieces.length) throw outlived(held)
    if (file.pieces.length === 0) return
    // A file that could not be joined must be refused before a checkpoint has rolled it.
    this.joinerOf(file)
    const goesOn = file.folder === resolve(this.folder) && file.name.endsWith(`.${this.encoder.extension}`)
    if (goesOn) this.partitions.adopt(file)
    else this.partitions.rolled.push(file)
  }

  /** Returns the folder in which a restored file's pieces are now; undefined if none is left. */
  private folderOf(file: PiecedFile): string | undefined {
    for (const [name] of file.pieces) {
      const folder = this.publisher.folderWith(file, name)
      if (folder !== undefined) return resolve(folder)
    }
    return undefined
  }

  /** Returns a restored file as it is found, and notes the pieces that it has lost. */
  private whatIsLeftOf(file: PiecedFile): PiecedFile {
    const folder = this.folderOf(file) ?? file.folder
    const pieces = file.pieces.filter((piece) => {
      if (isWhole(folder, piece)) return true
      this.publisher.noteLost(join(folder, piece[0]))
      return false
    })
    return { ...file, folder, pieces, notesFolder: this.subtask.notesFolder }
  }

  private async join(file: PiecedFile): Promise<void> {
    const { folder, hiddenName, layout, pieces } = file
    await this.pieces.writeWhole(
      folder,
      hiddenName,
      this.joinerOf(file).join(layout, blocksOf(folder, pieces)),
    )
    await this.removePiecesOf(file)
  }

  private async removePiecesOf({ folder, pieces }: PiecedFile): Promise<void> {
    await removePieces(folder, pieces)
    await flushToDisk(folder)
  }

  private joinerOf({ kind, folder, name }: PiecedFile): Pick<BlockEncoder<T>, 'join'> {
    if (kind === this.encoder.kind) return this.encoder
    if (kind === TEXT) return { join: joinText }
    throw new FatalError(
      `The checkpoint holds ${join(folder, name)} in pieces, which only its own format can join. Give fileSink that format until the job has been stopped once.`,
    )
  }

  private async mergeSmallPieces(file: PiecedFile): Promise<void> {
    const { unsealed } = this.partitions
    const first = file.pieces.findLastIndex(([, bytes]) => bytes >= SMALL_BYTES) + 1
    if (file.pieces.length - first < MOST_SMALL_PIECES) return
    const small = file.pieces.splice(first, MOST_SMALL_PIECES)
    // A piece that no checkpoint covers must fail as such if it is gone, so that a restart writes it again.
    for (const piece of small) if (unsealed.delete(piece)) await this.pieces.seal(file.folder, piece)
    const merged = await this.pieces.merge(file.folder, small)
    file.pieces.splice(first, 0, merged)
    unsealed.add(merged)
    this.replaced.push(...small)
  }

  private warnOfPartitions(): void {
    warn(
      `partitions ${this.folder}`,
      `A subtask writes to more than ${MOST_OPEN_FILES} partitions of ${this.folder} at a time, so it rolls the files that have rested longest early. For larger files, partition by something coarser.`,
    )
  }
}

function outlived({ folder, name }: PiecedFile): FatalError {
  return new FatalError(
    `The checkpoint holds ${join(folder, name)} in hidden pieces, and some are gone. A run that went on from that checkpoint may have merged or published them, or they were deleted. Start from a savepoint or the newest checkpoint, or pass --allow-dropped-state to go on without them.`,
  )
}

/** Calls `work` for each item, with at most `atOnce` calls under way. */
async function eachOf<I>(items: I[], atOnce: number, work: (item: I) => Promise<void>): Promise<void> {
  const queue = items.values()
  const drain = async (): Promise<void> => {
    for (const item of queue) await work(item)
  }
  await Promise.all(Array.from({ length: atOnce }, drain))
}
