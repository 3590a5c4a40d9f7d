// Writes and reads pieces: the hidden files that hold a part's blocks until it is rolled. No descriptor stays open, so
// any number of partitions can be written at once.
//
//   for each block:   0  its length, as a little-endian 32-bit integer
//                     4  its CRC-32
//                     8  its bytes
import { appendFileSync, renameSync, statSync } from 'node:fs'
import { open, readFile, rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { crc32 } from 'node:zlib'
import { FatalError } from '../../../support/errors.js'
import { fileError, onDisk } from '../../../support/file-error.js'
import { flushToDisk } from '../../../support/fsync.js'
import { earlyLossOf, lossOf, randomTag } from '../part.js'
import type { Piece } from './pending.js'

const HEADER_BYTES = 8

export class Pieces {
  private readonly tag = randomTag()
  private count = 0

  constructor(private readonly owner: string) {}

  /** Names a piece that has no bytes yet. `rollBack` knows it by its ends, as it does a hidden part. */
  next(): Piece {
    return [`.part-${this.tag}-${this.count++}.${this.owner}`, 0]
  }

  append(folder: string, piece: Piece, block: Uint8Array): void {
    const header = Buffer.allocUnsafe(HEADER_BYTES)
    header.writeUInt32LE(block.length, 0)
    header.writeUInt32LE(crc32(block), 4)
    onDisk('write to', folder, () => appendFileSync(join(folder, piece[0]), Buffer.concat([header, block])))
    piece[1] += HEADER_BYTES + block.length
  }

  /** Makes a piece's bytes durable. Its name is so only once the folder has been flushed too. */
  async seal(folder: string, piece: Piece): Promise<void> {
    if (!isWhole(folder, piece)) throw earlyLossOf(join(folder, piece[0]))
    await flushToDisk(join(folder, piece[0]))
  }

  /** Copies small pieces into a new one, which is not sealed yet. */
  async merge(folder: string, pieces: Piece[]): Promise<Piece> {
    const [name] = this.next()
    const contents = []
    for (const piece of pieces) contents.push(await reading(folder, piece, (path) => readFile(path)))
    const bytes = Buffer.concat(contents)
    await writeFile(join(folder, name), bytes).catch(failing(folder))
    return [name, bytes.length]
  }

  /** Writes a file that appears under `name` only when it is whole and durable. */
  async writeWhole(folder: string, name: string, bytes: AsyncIterable<Uint8Array>): Promise<void> {
    const draft = join(folder, this.next()[0])
    await writeFile(draft, bytes).catch(failing(folder))
    await flushToDisk(draft)
    onDisk('write to', folder, () => renameSync(draft, join(folder, name)))
    await flushToDisk(folder)
  }
}

export function isWhole(folder: string, [name, bytes]: Piece): boolean {
  return onDisk('read', folder, () => statSync(join(folder, name), { throwIfNoEntry: false }))?.size === bytes
}

export async function removePieces(folder: string, pieces: Piece[]): Promise<void> {
  for (const [name] of pieces) await rm(join(folder, name), { force: true }).catch(failing(folder))
}

export async function* blocksOf(folder: string, pieces: Piece[]): AsyncGenerator<Buffer, void> {
  for (const piece of pieces) {
    const file = await reading(folder, piece, (path) => open(path))
    const read = async (offset: number, length: number): Promise<Buffer> => {
      if (offset + length > piece[1]) throw damaged(join(folder, piece[0]))
      return (await file.read(Buffer.allocUnsafe(length), 0, length, offset)).buffer
    }
    try {
      for (let offset = 0; offset < piece[1];) {
        const header = await read(offset, HEADER_BYTES)
        const block = await read(offset + HEADER_BYTES, header.readUInt32LE(0))
        // No block is empty, and a stretch of zeros would pass for empty blocks with the right checksum.
        if (block.length === 0 || crc32(block) !== header.readUInt32LE(4))
          throw damaged(join(folder, piece[0]))
        offset += HEADER_BYTES + block.length
        yield block
      }
    } finally {
      await file.close()
    }
  }
}

async function reading<R>(folder: string, piece: Piece, read: (path: string) => Promise<R>): Promise<R> {
  const path = join(folder, piece[0])
  if (!isWhole(folder, piece)) throw lossOf([path])
  return read(path).catch((error: unknown) => Promise.reject(fileError('read', path, error)))
}

function failing(folder: string): (error: unknown) => never {
  return (error) => {
    throw fileError('write to', folder, error)
  }
}

function damaged(path: string): FatalError {
  return new FatalError(
    `${path} holds output that a checkpoint covers, and has been changed. Put it back as it was, or delete it and pass --allow-dropped-state to go on without its records.`,
  )
}
