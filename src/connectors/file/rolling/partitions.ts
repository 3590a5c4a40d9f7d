// Gathers a subtask's records by partition, and moves them into the pieces of each partition's open file.
import { MIB } from '../../../support/limits.js'
import { processingClock } from '../../../support/processing-time.js'
import type { PartNames } from '../part.js'
import type { BlockBuffer, BlockEncoder } from './block-encoder.js'
import type { RollingSettings } from './options.js'
import { checkPartition, partitionPathOf } from './partition-path.js'
import type { Piece, PiecedFile } from './pending.js'
import type { Pieces } from './pieces.js'

/** The most that all buffers together may hold. Past it, the largest becomes a block. */
const MOST_BUFFERED_BYTES = 32 * MIB
/** A file's last block is cut short to meet its size, but not to less than this part of that. */
const SMALLEST_BLOCK_SHARE = 1 / 16

interface Partition<T> {
  readonly path: string
  readonly buffer: BlockBuffer<T>
  /** The size at which the buffer becomes a block. */
  limit: number
  /** The processing time of the buffer's first record. */
  bufferedAt: number
  /** The processing time of the last block. */
  writtenAt: number
  file: PiecedFile | undefined
  /** The size of the file's pieces. */
  bytes: number
}

export class Partitions<T> {
  /** The files that are full or old enough, and have not been handed to a checkpoint. */
  readonly rolled: PiecedFile[] = []
  /** The pieces that have been begun since the last checkpoint. Only these may be appended to. */
  readonly unsealed = new Set<Piece>()
  private readonly byPath = new Map<string, Partition<T>>()
  private bufferedBytes = 0

  constructor(
    private readonly settings: RollingSettings<T>,
    private readonly encoder: BlockEncoder<T>,
    private readonly names: PartNames,
    private readonly pieces: Pieces,
  ) {}

  /** How many files are open or rolled. */
  get size(): number {
    return this.byPath.size + this.rolled.length
  }

  get open(): PiecedFile[] {
    return [...this.byPath.values()].flatMap(({ file }) => file ?? [])
  }

  add(record: T): void | Promise<void> {
    const { partitionOf } = this.settings
    const partition = this.at(partitionOf ? partitionPathOf(partitionOf(record)) : '')
    const { buffer } = partition
    const before = buffer.size
    if (before === 0) partition.bufferedAt = processingClock.now()
    buffer.add(record)
    const { size } = buffer
    this.bufferedBytes += size - before
    if (size >= partition.limit) return this.spill(partition)
    if (this.bufferedBytes <= MOST_BUFFERED_BYTES) return
    return this.spill([...this.byPath.values()].reduce((a, b) => (b.buffer.size > a.buffer.size ? b : a)))
  }

  async spillAll(): Promise<void> {
    for (const partition of this.byPath.values()) if (partition.buffer.size > 0) await this.spill(partition)
  }

  /**
   * Rolls the files that have reached their age, and of the rest all but the `kept` that were written last. Returns
   * whether any was rolled before its age. The buffers must be empty.
   */
  rollDue(kept: number): boolean {
    const oldest = processingClock.now() - this.settings.rollMs
    const byUse = [...this.byPath.values()].sort((a, b) => b.writtenAt - a.writtenAt)
    let count = 0
    for (const partition of byUse) {
      if (partition.file && partition.file.begunAt > oldest && ++count <= kept) continue
      this.roll(partition)
      this.byPath.delete(partition.path)
    }
    return count > kept
  }

  /** Goes on with a restored file. Those of one partition, from several subtasks, become one if they are alike. */
  adopt(restored: PiecedFile): void {
    const partition = this.at(restored.name.slice(0, restored.name.lastIndexOf('/') + 1))
    const { file } = partition
    if (file && !this.fits(file, restored)) return void this.rolled.push(restored)
    const [first, second] = !file || restored.begunAt < file.begunAt ? [restored, file] : [file, restored]
    partition.file = { ...first, pieces: [...first.pieces, ...(second?.pieces ?? [])] }
    this.grow(
      partition,
      restored.pieces.reduce((sum, [, bytes]) => sum + bytes, 0),
    )
  }

  private at(path: string): Partition<T> {
    let partition = this.byPath.get(path)
    if (partition) return partition
    checkPartition(path)
    const buffer = this.encoder.buffer()
    partition = {
      path,
      buffer,
      limit: this.limitAfter(0),
      bufferedAt: 0,
      writtenAt: 0,
      file: undefined,
      bytes: 0,
    }
    this.byPath.set(path, partition)
    return partition
  }

  private async spill(partition: Partition<T>): Promise<void> {
    const { kind, layout } = this.encoder
    this.bufferedBytes -= partition.buffer.size
    const block = await partition.buffer.take()
    if (partition.file && !this.fits(partition.file, { kind, layout })) this.roll(partition)
    const file = (partition.file ??= {
      ...this.names.next(partition.path),
      kind,
      layout,
      begunAt: partition.bufferedAt,
      namedAt: this.names.lastTime,
      pieces: [],
    })
    if (!this.unsealed.has(file.pieces.at(-1)!)) {
      file.pieces.push(this.pieces.next())
      this.unsealed.add(file.pieces.at(-1)!)
    }
    this.pieces.append(file.folder, file.pieces.at(-1)!, block)
    partition.writtenAt = processingClock.now()
    this.grow(partition, block.length)
  }

  private grow(partition: Partition<T>, bytes: number): void {
    partition.bytes += bytes
    if (partition.bytes >= this.settings.rollBytes) this.roll(partition)
    partition.limit = this.limitAfter(partition.bytes)
  }

  private roll(partition: Partition<T>): void {
    if (partition.file) this.rolled.push(partition.file)
    partition.file = undefined
    partition.bytes = 0
  }

  /** Whether blocks can be added to a file. A CSV header can differ after a restart, and the format after an edit. */
  private fits(file: PiecedFile, { kind, layout }: Pick<PiecedFile, 'kind' | 'layout'>): boolean {
    return file.kind === kind && file.layout === layout
  }

  private limitAfter(fileBytes: number): number {
    const { rollBytes } = this.settings
    return Math.min(
      this.encoder.blockBytes,
      Math.max(rollBytes - fileBytes, rollBytes * SMALLEST_BLOCK_SHARE),
    )
  }
}
