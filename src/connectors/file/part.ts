// A part file's names, and the note which proves that it has not been published.
//
// A part that is missing at a restore has either been published and then taken by a consumer, or been deleted while it
// was hidden. So each prepared part has a note, which is removed for good before the part is published. Notes lie in
// the state folder, out of reach of whatever cleans the output.
import { existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { basename, join, resolve } from 'node:path'
import type { SinkSubtask } from '../../contracts/sink.js'
import { FatalError } from '../../support/errors.js'
import { onDisk } from '../../support/file-error.js'
import { makeFolder } from '../../support/fsync.js'
import { processingClock } from '../../support/processing-time.js'

const MOST_PATHS_SHOWN = 256

export interface Part {
  folder: string
  /** The file's path within `folder`, which begins with the folders of its partition if it has one. */
  name: string
  /** The file's name in `folder` until it is committed: a dot, its own name, and the sink's owner id. Its note has this name too. */
  hiddenName: string
  /** The folder of the part's note. A part of version 1.0 has none. */
  notesFolder?: string | undefined
}

/**
 * Names one subtask's parts. Names sort by time, and their random ending keeps runs and sinks that share a folder out of
 * each other's files.
 */
export class PartNames {
  /** The time in the newest name. */
  lastTime = 0
  /** The partitions that have a name with that time. Only a second one there moves time on, or it would outrun the clock. */
  private readonly taken = new Set<string>()

  constructor(
    private readonly folder: string,
    private readonly extension: string,
    private readonly subtask: SinkSubtask,
  ) {}

  /** `partition` is a path that ends with a slash, or empty. */
  next(partition = ''): Part {
    const { index, owner, notesFolder } = this.subtask
    this.skipTo(Math.max(processingClock.now(), this.lastTime + Number(this.taken.has(partition))))
    this.taken.add(partition)
    const time = new Date(this.lastTime).toISOString().replace(/\W/g, '')
    const name = `part-${time}-${String(index).padStart(3, '0')}-${randomTag()}.${this.extension}`
    return {
      folder: resolve(this.folder),
      name: partition + name,
      hiddenName: `.${name}.${owner}`,
      notesFolder,
    }
  }

  /** Gives no later name an earlier time than this. */
  skipTo(time: number): void {
    if (time <= this.lastTime) return
    this.lastTime = time
    this.taken.clear()
  }
}

/** Gives a part of another run a name of its own in this one, so that neither run can publish over the other's file. */
export function renamedFor<P extends Part>(owner: string, part: P): P {
  const name = part.name.replace(/-[a-z0-9]*(?=\.[^/]*$)/, `-${randomTag()}`)
  return { ...part, name, hiddenName: `.${basename(name)}.${owner}` }
}

export function randomTag(): string {
  return Math.random().toString(36).slice(2, 10)
}

/** Notes that a part is unpublished. The note need not be durable, since without one nothing is taken as certain. */
export function noteAsUnpublished({ notesFolder, hiddenName }: Part): void {
  if (notesFolder === undefined) return
  onDisk('write to', notesFolder, () => {
    makeFolder(notesFolder)
    writeFileSync(join(notesFolder, hiddenName), '')
  })
}

/** Returns the folder that holds a part's note, or undefined if it has none. A state folder may have been moved. */
export function folderOfNote(
  { notesFolder, hiddenName }: Part,
  ownFolder: string | undefined,
): string | undefined {
  const folder = notesFolder !== undefined && existsSync(notesFolder) ? notesFolder : ownFolder
  return folder !== undefined && existsSync(join(folder, hiddenName)) ? folder : undefined
}

/** Removes the hidden part files, or the notes, that the sink `owner` has in a folder. */
export function removeLeftBy(owner: string, folder: string, spared?: ReadonlySet<string>): void {
  onDisk('write to', folder, () => {
    const own = readdirSync(folder).filter((name) => name.startsWith('.part-') && name.endsWith(`.${owner}`))
    for (const name of own) if (!spared?.has(name)) rmSync(join(folder, name))
  })
}

/** Makes the error for a hidden file that no checkpoint covers yet. It is not fatal: a restart writes the records again. */
export function earlyLossOf(path: string): Error {
  return new Error(
    `${path} was deleted while it was being written. Keep whatever cleans that folder away from names that begin with a dot.`,
  )
}

export function lossOf(hiddenPaths: readonly string[]): FatalError {
  const more = hiddenPaths.length - MOST_PATHS_SHOWN
  const paths = hiddenPaths.slice(0, MOST_PATHS_SHOWN).join(', ') + (more > 0 ? ` and ${more} more` : '')
  return new FatalError(
    `Output that a checkpoint covers was deleted before it could be committed: ${paths}. Put that back, pass --allow-dropped-state to go on without its records, or --fresh (without --from) to start from nothing. Keep whatever cleans the folder away from names that begin with a dot.`,
  )
}
