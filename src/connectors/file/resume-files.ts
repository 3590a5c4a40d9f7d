// Fits the saved positions to the files that are there now.
import { closeSync, fstatSync, openSync } from 'node:fs'
import { basename } from 'node:path'
import { StreamrunError } from '../../model/errors.js'
import { onDisk } from '../../model/file-error.js'
import type { SplitAt } from '../../model/source.js'
import type { FilePosition, FileSplit } from './file-split.js'
import { fingerprintOf } from './fingerprint.js'

type FileAt = SplitAt<FileSplit, FilePosition>

/** `listed` is what a fresh start would read. A file that was begun keeps the splits that it had. */
export function resumeFiles(saved: readonly FileAt[], listed: FileSplit[], allowDropped: boolean): FileAt[] {
  const savedByFile = byFile(saved)
  const listedByFile = byFile(listed.map((split) => ({ split })))
  const missing = new Map([...savedByFile].filter(([file]) => !listedByFile.has(file)))

  const resumed = [...listedByFile].flatMap(([file, fresh]) => {
    const { path } = fresh[0]!.split
    const earlier = savedByFile.get(file) ?? takeMoved(path, missing)
    if (!earlier?.some(isBegun)) return fresh
    const change = changeOf(path, earlier)
    if (change === undefined) return earlier.map((at) => ({ ...at, split: { ...at.split, path, file } }))
    if (allowDropped) return fresh
    throw new StreamrunError(
      `Cannot resume reading ${path}: ${change}. Put the file back as it was, pass --allow-dropped-state to read it from its start, or --fresh to start from nothing.`,
    )
  })

  const unread = [...missing.values()].find((splits) => splits.some(isBegun) && !splits.every(isDone))
  if (unread && !allowDropped) {
    throw new StreamrunError(
      `Cannot resume reading ${unread[0]!.split.file}: it was read in part, and is no longer among the input. Put it back, pass --allow-dropped-state to go on without the rest of it, or --fresh to start from nothing.`,
    )
  }
  return resumed
}

function byFile(splits: readonly FileAt[]): Map<string, FileAt[]> {
  const files = new Map<string, FileAt[]>()
  for (const at of splits) files.set(at.split.file, [...(files.get(at.split.file) ?? []), at])
  return files
}

/** A file of the same name and beginning, in another folder, is the same file. */
function takeMoved(path: string, missing: Map<string, FileAt[]>): FileAt[] | undefined {
  for (const [file, splits] of missing) {
    if (basename(file) !== basename(path) || changeOf(path, splits) !== undefined) continue
    missing.delete(file)
    return splits
  }
  return undefined
}

function changeOf(path: string, splits: FileAt[]): string | undefined {
  return onDisk('read', path, () => {
    const fd = openSync(path, 'r')
    try {
      const { size } = fstatSync(fd)
      for (const { bytes, checksum } of splits.flatMap(({ position }) => position?.fingerprint ?? [])) {
        if (size < bytes) return `it has shrunk to ${size} bytes, from ${bytes} or more`
        if (fingerprintOf(fd, bytes).checksum !== checksum)
          return 'it has been replaced or changed since it was read'
      }
      return undefined
    } finally {
      closeSync(fd)
    }
  })
}

function isBegun({ position }: FileAt): boolean {
  return position !== undefined && position.offset > 0
}

function isDone({ position }: FileAt): boolean {
  return position?.done === true
}
