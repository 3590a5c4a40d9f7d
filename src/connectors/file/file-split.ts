// Defines a file's splits, and the position that records how far one has been read.
import type { BigIntStats } from 'node:fs'
import { resolve } from 'node:path'
import type { Split } from '../../contracts/source.js'
import { displayName, STDIN } from './byte-source.js'
import type { Place } from './document-buffer.js'
import type { Fingerprint } from './fingerprint.js'

/** The lines of a file that start in the byte range [start, end). Only a plain file is ever divided. */
export interface FileSplit extends Split {
  /** The file's path as the user gave it. */
  path: string
  /** The file's absolute path, since a job may be resumed from another working directory. */
  file: string
  /** The file's identity, from `inodeOf`, which stays the same when the file is renamed. */
  inode: string
  /** Whether the file is known to be plain: its bytes can be used unconverted, from any offset. */
  plain: boolean
  start: number
  /** The end of the byte range, or Infinity if the split runs to the end of the file. */
  end: number
  /** What the format's parser has learned from the file's beginning, for a split that starts later. */
  notes?: unknown
  /** For a watched file, the name of the attempt's `Registry`. A restore replaces it. */
  registry?: string
}

export interface FilePosition {
  /** The byte offset of the next line, counted after the file is unpacked and converted to UTF-8. */
  offset: number
  /** Whether `offset` lies inside a line whose rest must be skipped. */
  skipping: boolean
  /** How many lines have been read since the split's start. */
  lines: number
  /** Whether everything that the file held has been read. */
  done: boolean
  /** What the format's parser has learned from the lines so far. */
  notes?: unknown
  /** Where a file that is cut into JSON documents stands between two of them. */
  place?: Place
  /** The file's size on disk, in bytes. */
  size: number
  /** The fingerprint of a plain file up to `offset`. That of any other covers all its known bytes on disk. */
  fingerprint: Fingerprint
  /** What is needed to follow a watched file through rotation and replacement. Version 1.0 saved none. */
  log?: LogHistory | undefined
}

export interface LogHistory {
  /** The inode of the log's own file, which is not the split's once that has been replaced. */
  inode: string
  /** Whether the position lies in a copy, or in a text that the log has lost. It then has no size or fingerprint. */
  isElsewhere: boolean
  /** Whether the log is gone, and has been read to its end. */
  hasEnded: boolean
  trace: Trace | undefined
  /** When the file of the position was last written to, as far as was seen. */
  modifiedMs: number
  /** The beginning of the next line, at one character a byte, if that was in an earlier file. */
  carried: string
  /** The copies that have been read, and that may still be there. */
  copies: ReadCopy[]
  /** When the last of those copies was made, or else when the log was first opened. */
  sinceMs: number
  /** Whether the log may be rotated by renaming, rather than by copying. */
  isRenamed: boolean
}

/** Checksums of the beginning and the end of the text that has been read, which ends at the offset `end`. */
export interface Trace {
  heads: Fingerprint[]
  tail: Fingerprint
  end: number
  /** The CRC-32 of all the text up to the offset `bytes`. Missing if reading went on from a position of version 1.0. */
  whole?: Fingerprint | undefined
}

export interface ReadCopy {
  head: Fingerprint
  modifiedMs: number
  /** The copy's inode while it is plain, and once it is compressed. Each is undefined until that form is seen. */
  plain?: string
  compressed?: string
}

/** Returns one split for the whole file. The content is not inspected, so the split is not marked as plain. */
export function wholeFile(path: string, stats: BigIntStats | undefined): FileSplit {
  const file = path === STDIN ? path : resolve(path)
  return { id: displayName(path), path, file, inode: inodeOf(stats), plain: false, start: 0, end: Infinity }
}

/** Identifies a file by its inode number and birth time, since a deleted file's number is soon reused. */
export function inodeOf(stats: BigIntStats | undefined): string {
  return `${stats?.ino} ${stats?.birthtimeNs}`
}
