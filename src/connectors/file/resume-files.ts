// Matches the positions saved in a checkpoint to the files that are there now.
import { closeSync, existsSync, fstatSync, openSync } from 'node:fs'
import { basename } from 'node:path'
import type { SplitAt } from '../../contracts/source.js'
import { FatalError } from '../../support/errors.js'
import { onDisk } from '../../support/file-error.js'
import { warn } from '../../support/warnings.js'
import type { FilePosition, FileSplit } from './file-split.js'
import { fingerprintOf } from './fingerprint.js'
import { originalsOf } from './rotated-names.js'

type FileAt = SplitAt<FileSplit, FilePosition>
/** The splits of one file. */
type File = [FileAt, ...FileAt[]]

interface Change {
  what: string
  /** Whether the bytes already read are still there, so that reading could continue. */
  keepsBeginning: boolean
}

interface Rules {
  allowDroppedState: boolean
  /** Whether a different file under a known name counts as a new file, rather than as the old one changed. */
  namesAreReused?: boolean
}

const AFRESH = 'or --fresh (without --from) to start from nothing.'

/**
 * Returns the splits and positions to resume from. `listed` is what a fresh start would read. A file that was begun
 * keeps the splits that it had.
 */
export function resumeFiles(saved: readonly FileAt[], listed: FileSplit[], rules: Rules): FileAt[] {
  const { allowDroppedState: allowDropped, namesAreReused = false } = rules
  const unclaimed = new Set(furthestOfLinks(byFile(saved).filter((file) => file.some(isBegun))))
  const files = byFile(listed.map((split) => ({ split })))
  const earlier = new Map<File, File>()
  const claimBy = (
    nameOf: (split: FileSplit) => string,
    mustMatch: boolean,
    namesNow = (split: FileSplit) => [nameOf(split)],
  ): void => {
    const candidates = groupBy([...unclaimed], ([{ split }]) => nameOf(split))
    for (const file of files.filter((file) => !earlier.has(file))) {
      const { split } = file[0]
      const fits = (old: File): boolean => unclaimed.has(old) && (!mustMatch || !changeOf(split.path, old))
      const old = namesNow(split)
        .flatMap((name) => candidates.get(name) ?? [])
        .find(fits)
      if (!old) continue
      earlier.set(file, old)
      unclaimed.delete(old)
    }
  }
  const inPlace = ({ file, inode }: FileSplit): string => `${inode} ${file}`
  claimBy(inPlace, true)
  // Next match files that were renamed, as in log rotation; then copied and truncated; then changed or saved anew in
  // place; then copied to another folder.
  claimBy(({ inode }) => inode, true)
  if (!namesAreReused) {
    claimBy(({ file }) => file, true)
    const inodes = new Set(listed.map(({ inode }) => inode))
    claimBy(
      ({ file, inode }) => (inodes.has(inode) ? basename(file) : ''),
      true,
      ({ file }) => originalsOf(file),
    )
  }
  claimBy(inPlace, false)
  claimBy(({ file }) => file, namesAreReused)
  claimBy(({ file }) => basename(file), true)

  const resumed = files.flatMap((file) =>
    earlier.has(file) ? resumeFile(earlier.get(file)!, file, allowDropped) : file,
  )
  const halfRead = [...unclaimed].find((file) => !file.every(({ position }) => position?.done))
  if (halfRead && !allowDropped) {
    throw new FatalError(
      `Cannot resume reading ${halfRead[0].split.file}: it was read in part, and is no longer among the input. Put it back, pass --allow-dropped-state to go on without the rest of it, ${AFRESH}`,
    )
  }
  return resumed
}

/** Throws if the part already read has changed. A file may wait long for its turn, so opening it checks again. */
export function checkUnchanged(at: FileAt): void {
  const change = changeOf(at.split.path, [at])
  if (change && !change.keepsBeginning) throw changedError(at.split.path, change)
}

function resumeFile(old: File, fresh: File, allowDropped: boolean): FileAt[] {
  const { path, file, inode, plain } = fresh[0].split
  const change = changeOf(path, old)
  if (change && !allowDropped) throw changedError(path, change)
  if (change && !change.keepsBeginning) return fresh
  const was = old[0].split
  if (was.file !== file && was.inode !== inode) {
    warn(
      `copied ${file}`,
      `${path} has the beginning of ${was.file}, so reading goes on where that had stopped.`,
    )
  }
  // A file that shrank has now been accepted, so its position must not keep the old size.
  return old.map(({ split, position }) => ({
    split: { ...split, path, file, inode, plain },
    position: position && change ? { ...position, size: position.fingerprint.bytes } : position,
  }))
}

function changeOf(path: string, splits: FileAt[]): Change | undefined {
  const positions = splits.flatMap(({ position }) => position ?? [])
  if (positions.length === 0) return undefined
  return onDisk('read', path, () => {
    const fd = openSync(path, 'r')
    try {
      const { size } = fstatSync(fd)
      const before = Math.max(...positions.map((position) => position.size))
      const keepsBeginning = positions.every(
        ({ fingerprint: { bytes, checksum } }) =>
          size >= bytes && fingerprintOf(fd, bytes).checksum === checksum,
      )
      if (size < before) return { what: `it has shrunk to ${size} bytes, from ${before}`, keepsBeginning }
      return keepsBeginning
        ? undefined
        : { what: 'it has been replaced or changed since it was read', keepsBeginning }
    } finally {
      closeSync(fd)
    }
  })
}

export function changedError(path: string, { what, keepsBeginning }: Change): FatalError {
  const effect = keepsBeginning ? 'go on with what is left of it' : 'read it from its start'
  return new FatalError(
    `Cannot resume reading ${path}: ${what}. Put the file back as it was, pass --allow-dropped-state to ${effect}, ${AFRESH}`,
  )
}

/** Keeps, of one file's several names, the one that was read furthest. Version 1.0 read a file once under each name. */
function furthestOfLinks(files: File[]): File[] {
  const linesOf = (file: File): number => file.reduce((sum, { position }) => sum + (position?.lines ?? 0), 0)
  const isLinkTo = ([{ split }]: File, other: File): boolean => !changeOf(split.file, other)
  return [...groupBy(files, ([{ split }]) => split.inode).values()].flatMap((names) => {
    const [furthest, ...others] = names.sort((a, b) => linesOf(b) - linesOf(a))
    return [
      furthest,
      ...others.filter((other) => !existsSync(furthest[0].split.file) || !isLinkTo(furthest, other)),
    ]
  })
}

function byFile(splits: readonly FileAt[]): File[] {
  return [...groupBy(splits, ({ split }) => `${split.inode} ${split.file}`).values()]
}

function groupBy<T>(items: readonly T[], keyOf: (item: T) => string): Map<string, [T, ...T[]]> {
  const groups = new Map<string, [T, ...T[]]>()
  for (const item of items) {
    const group = groups.get(keyOf(item))
    if (group) group.push(item)
    else groups.set(keyOf(item), [item])
  }
  return groups
}

export function isBegun({ position }: FileAt): boolean {
  return position !== undefined && position.offset > 0
}
