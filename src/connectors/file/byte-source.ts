// Supplies a file's bytes as UTF-8, whether it is plain, compressed, in another encoding, or a pipe.
import { closeSync, fstatSync, open, openSync, read, readSync, statSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { promisify } from 'node:util'
import { FatalError } from '../../support/errors.js'
import { CHUNK_BYTES, TextCursor, textOf, type Chunks } from './decoding.js'
import { fingerprintOf, type Fingerprint } from './fingerprint.js'
import { isPlain, LINE_SAMPLE_BYTES } from './sniff.js'

export const STDIN = '-'

const RETRY_MS = 10

export interface Mark {
  size: number
  fingerprint: Fingerprint
}

export interface ByteSource {
  /** Fills some of `target[start, end)`. Returns the number of bytes, or 0 at the end of the input. */
  read: (target: Buffer, start: number, end: number) => number | Promise<number>
  /** Whether a read is waiting for the file to grow. */
  readonly isCaughtUp?: boolean
  /** Whether a read is waiting for a change to the file, even if what the file holds so far is incomplete. */
  readonly isWaiting?: boolean
  /** How far offsets in the file are ahead of a count of the bytes given, as after skipped NULs. Default: 0. */
  readonly shift?: number
  /**
   * Returns what a restore needs to recognize the file, once it has been read up to `offset`. `unread` is what has been
   * given beyond that. A pipe cannot be read again, so it has no `mark`.
   */
  mark?: (offset: number, unread: Buffer) => Mark
  close(): void
}

export function displayName(path: string): string {
  return path === STDIN ? 'standard input' : path
}

/** Returns the size of a plain file (see `isPlain`), or undefined for any other input. */
export function plainSize(path: string, encoding: string): number | undefined {
  if (path === STDIN || !statSync(path).isFile()) return undefined
  const fd = openSync(path, 'r')
  try {
    const buffer = Buffer.allocUnsafe(LINE_SAMPLE_BYTES)
    const head = buffer.subarray(0, readSync(fd, buffer))
    return isPlain(head, encoding, path) ? fstatSync(fd).size : undefined
  } finally {
    closeSync(fd)
  }
}

/**
 * Opens a plain file for synchronous reads straight into the caller's buffer: the quickest way out of the page cache.
 */
export function plainBytes(path: string, offset: number): ByteSource {
  const fd = openSync(path, 'r')
  const { size } = fstatSync(fd)
  let last: Fingerprint | undefined
  return {
    read(target, start, end) {
      const count = readSync(fd, target, start, end - start, offset)
      offset += count
      if (count === 0 && fstatSync(fd).size < Math.max(size, offset)) {
        throw new FatalError(
          `Cannot read ${path}: it has shrunk while it was being read. Put it back as it was.`,
        )
      }
      return count
    },
    mark(upTo) {
      if (last?.bytes !== upTo) last = fingerprintOf(fd, upTo)
      return { size: Math.max(size, upTo), fingerprint: last }
    },
    close: () => closeSync(fd),
  }
}

/**
 * Opens a pipe, or a file that needs converting. Decoding cannot begin in the middle, so everything before `offset`
 * is read and skipped. `sizeIfDone` is the file's size when it was last read to its end, if it was.
 */
export function streamedBytes(
  path: string,
  encoding: string,
  offset: number,
  sizeIfDone?: number,
): ByteSource {
  const whole = wholeFingerprint(path)
  const cursor = new TextCursor(offset)
  const chunks = cursor.rest(textOf(chunksOf(path), encoding, displayName(path)))
  return {
    get shift() {
      return cursor.skipped
    },
    // A finished file ends at once, rather than being unzipped only to find its end again.
    read: whole && whole.bytes === sizeIfDone ? () => 0 : chunkReader(chunks),
    mark: whole && (() => ({ size: whole.bytes, fingerprint: whole })),
    // Closing is not awaited, since a read from a silent pipe may never end.
    close: () => void chunks.return().catch(() => {}),
  }
}

export function chunkReader(chunks: Chunks): ByteSource['read'] {
  let rest: Buffer = Buffer.alloc(0)
  return function read(target, start, end): number | Promise<number> {
    if (rest.length > 0) {
      const count = rest.copy(target, start, 0, Math.min(rest.length, end - start))
      rest = rest.subarray(count)
      return count
    }
    return chunks.next().then((chunk) => {
      if (chunk.done) return 0
      rest = chunk.value
      return read(target, start, end)
    })
  }
}

function wholeFingerprint(path: string): Fingerprint | undefined {
  if (path === STDIN || !statSync(path).isFile()) return undefined
  const fd = openSync(path, 'r')
  try {
    return fingerprintOf(fd, fstatSync(fd).size)
  } finally {
    closeSync(fd)
  }
}

async function* chunksOf(path: string): Chunks {
  const fd = path === STDIN ? 0 : await promisify(open)(path, 'r')
  const buffer = Buffer.allocUnsafe(CHUNK_BYTES)
  try {
    for (let count; (count = await readSome(fd, buffer)) > 0;) yield Buffer.from(buffer.subarray(0, count))
  } finally {
    if (path !== STDIN) closeSync(fd)
  }
}

async function readSome(fd: number, buffer: Buffer): Promise<number> {
  for (;;) {
    try {
      return (await promisify(read)(fd, buffer, 0, buffer.length, null)).bytesRead
    } catch (error) {
      // Whoever shares the pipe or terminal may have made it non-blocking.
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') throw error
      await sleep(RETRY_MS)
    }
  }
}
