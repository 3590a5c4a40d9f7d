// Turns a stream of a file's bytes, stage by stage, into UTF-8 whose lines end in a line feed.
import { pipeline } from 'node:stream'
import { setImmediate as eventLoopTurn } from 'node:timers/promises'
import { createGunzip } from 'node:zlib'
import { FatalError } from '../../support/errors.js'
import { refuseBySignature, SIGNATURE_BYTES } from './binary-formats.js'
import { compressionOf, encodingOf, endsLinesWithReturn, mayHoldRecord } from './sniff.js'

export const CHUNK_BYTES = 256 * 1024

/** The number of bytes that is enough to tell an encoding, or a kind of compression. */
const HEAD_BYTES = 8
const NULS = Buffer.alloc(4096)

export type Chunks = AsyncGenerator<Buffer, void>

/** Some of a file's text. Offsets count the NULs at the file's start, although those are no part of the text. */
export interface Piece {
  bytes: Buffer
  offset: number
}

export async function* textOf(chunks: Chunks, encoding: string, name: string): AsyncGenerator<Piece, void> {
  const [nuls, rest] = await afterNuls(unpacked(chunks, name), name)
  let offset = nuls
  for await (const bytes of withLineFeeds(decoded(rest, encoding, name))) {
    if (bytes.length > 0) yield { bytes, offset }
    offset += bytes.length
  }
}

/** A place in a file's text, which can be reached only by decoding all that comes before it. */
export class TextCursor {
  /** How many NULs at the file's start the cursor has moved past. */
  skipped = 0

  constructor(private offset: number) {}

  /** Yields what follows the cursor, and moves it along. */
  async *rest(text: AsyncIterable<Piece>): Chunks {
    for await (const { bytes, offset } of text) {
      const fresh = bytes.subarray(Math.max(this.offset - offset, 0))
      if (fresh.length === 0) continue
      this.skipped += Math.max(offset - this.offset, 0)
      this.offset = offset + bytes.length
      yield fresh
    }
  }
}

async function* unpacked(chunks: Chunks, name: string): Chunks {
  const [head, all] = await peek(chunks)
  const compression = compressionOf(head)
  if (compression === 'gzip') yield* gunzipped(all, name)
  else if (compression === 'zstd') yield* (await import('./zstd/unzstd.js')).unzstd(all, name)
  else yield* all
}

async function* gunzipped(all: Chunks, name: string): Chunks {
  const gunzip = createGunzip({ chunkSize: CHUNK_BYTES })
  let [offset, dataEnd] = [0, 0]
  const next = async (): Promise<IteratorResult<Buffer, void>> => {
    const chunk = await all.next()
    const last = chunk.value?.findLastIndex(Boolean) ?? -1
    if (last >= 0) dataEnd = offset + last + 1
    offset += chunk.value?.length ?? 0
    return chunk
  }
  try {
    // An error in the pipeline also ends the iteration, which is where it is reported.
    yield* pipeline({ [Symbol.asyncIterator]: () => ({ next }) }, gunzip, () => {})
    // Node takes a zero after a gzip member for the end, whatever follows.
    while (!(await next()).done);
    if (dataEnd > gunzip.bytesWritten) {
      throw new FatalError(`Cannot read ${name}: more follows the end of its gzip data. Compress it again.`)
    }
  } finally {
    void all.return()
  }
}

/**
 * Counts and drops the NULs at the start. A writer that does not append goes on at its old offset after its log has
 * been truncated, which leaves NULs in the place of all that the log held.
 */
async function afterNuls(chunks: Chunks, name: string): Promise<[count: number, rest: Chunks]> {
  const [first, all] = await peek(chunks, SIGNATURE_BYTES)
  // One NUL is half a character of UTF-16.
  if (first[0] !== 0 || first[1] !== 0) return [0, all]
  await checked(all, () => refuseBySignature(first, name))
  let count = 0
  for (let chunk; !(chunk = await all.next()).done; await eventLoopTurn()) {
    const nuls = leadingNuls(chunk.value)
    count += nuls
    if (nuls === chunk.value.length) continue
    const [head, rest] = await peek(joined(chunk.value.subarray(nuls), all))
    const isBigEndian = count % 2 === 1 && head[1] === 0
    return isBigEndian ? [count - 1, joined(Buffer.alloc(1), rest)] : [count, rest]
  }
  return [count, all]
}

function leadingNuls(chunk: Buffer): number {
  let count = 0
  while (NULS.equals(chunk.subarray(count, count + NULS.length))) count += NULS.length
  while (chunk[count] === 0) count++
  return count
}

async function* decoded(chunks: Chunks, declared: string, name: string): Chunks {
  const [head, all] = await peek(chunks)
  const encoding = await checked(all, () => encodingOf(head, declared, name))
  if (encoding === 'utf-8') return yield* all
  const decoder = new TextDecoder(encoding, { fatal: true })
  try {
    for await (const chunk of all) yield Buffer.from(decoder.decode(chunk, { stream: true }))
    yield Buffer.from(decoder.decode())
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_ENCODING_INVALID_ENCODED_DATA') throw error
    throw new FatalError(`Cannot read ${name}: it is not valid ${encoding}. Check the encoding option.`)
  }
}

async function* withLineFeeds(chunks: Chunks): Chunks {
  const [head, all] = await peek(chunks)
  if (!endsLinesWithReturn(head)) return yield* all
  for await (const chunk of all) yield Buffer.from(chunk.toString('latin1').replaceAll('\r', '\n'), 'latin1')
}

/**
 * Returns the first bytes, and the whole stream including them. Does not wait for more than one record, which may be all
 * there is for now.
 */
async function peek(chunks: Chunks, count = HEAD_BYTES): Promise<[head: Buffer, all: Chunks]> {
  let head: Buffer = Buffer.alloc(0)
  while (head.length < count && !mayHoldRecord(head) && !(head.length >= HEAD_BYTES && head.includes('\r'))) {
    const chunk = await chunks.next()
    if (chunk.done) break
    head = Buffer.concat([head, chunk.value])
  }
  return [head, joined(head, chunks)]
}

async function* joined(head: Buffer, chunks: Chunks): Chunks {
  try {
    yield head
    yield* chunks
  } finally {
    await chunks.return()
  }
}

/** Returns the result of `check`. If that throws, ends the stream that `peek` gave, so that its file is closed. */
async function checked<R>(all: Chunks, check: () => R): Promise<R> {
  try {
    return check()
  } catch (error) {
    // A generator that has not begun would skip its own cleanup.
    await all.next()
    await all.return()
    throw error
  }
}
