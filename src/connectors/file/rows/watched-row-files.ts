// Provides the splits of a source that waits for new binary files. A file becomes a split once it is whole.
import type { BigIntStats } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { isDeepStrictEqual } from 'node:util'
import type { Resumption, SplitReader } from '../../../contracts/source.js'
import { FatalError, messageOf } from '../../../support/errors.js'
import { warn } from '../../../support/warnings.js'
import { inodeOf } from '../file-split.js'
import type { Fingerprint } from '../fingerprint.js'
import { listFiles } from '../list-files.js'
import { resumeFiles } from '../resume-files.js'
import { inTheirFolders, newFiles, statOf } from '../watch/find-files.js'
import { ifGone } from '../watch/open-file.js'
import { pauseAfter } from '../watch/polling.js'
import { LocalFile } from './local-file.js'
import { isUnfinished } from './refusals.js'
import { endedAt, RowFiles, type RowsAt } from './row-files.js'
import type { RowPosition, RowSplit } from './row-reader.js'

const SHORTEST_PAUSE_MS = 200
/** How long a file may stay unfinished and unchanged before the user is told. */
const PATIENCE_MS = 5000

/** What the last look at a file showed. */
interface Sighting {
  /** The file's size and time of change. While those stay, it needs no further look. */
  version: string
  sinceMs: number
  found?: Fingerprint
  /** Why the file is not whole. */
  lack?: string
}

/** What an attempt has seen. Only the main thread has one. */
class Memory {
  readonly byInode = new Map<string, Sighting>()
  /** The fingerprint of the last whole file under each absolute path. */
  readonly byPath = new Map<string, Fingerprint>()
  readonly ids = new Set<string>()

  /** Makes a split's id unique by adding a number, since a name may be used again. */
  named(split: RowSplit): RowSplit {
    let { id } = split
    for (let count = 2; this.ids.has(id); count++) id = `${split.id} (${count})`
    this.ids.add(id)
    return { ...split, id }
  }
}

export class WatchedRowFiles<T> extends RowFiles<T> {
  private memory = new Memory()
  private listingMs = 0

  override async splits(): Promise<RowSplit[]> {
    // Fail now if the path is missing, which is likely a typing error.
    await listFiles(this.input.path, { mayBeEmpty: true })
    const memory = (this.memory = new Memory())
    return (await this.newlyWhole(memory)).map((split) => memory.named(split))
  }

  override async resume(saved: readonly RowsAt[], { allowDroppedState }: Resumption): Promise<RowsAt[]> {
    const memory = (this.memory = new Memory())
    const whole = await this.newlyWhole(memory)
    const resumed = resumeFiles(saved, whole, { allowDroppedState, namesAreReused: true }) as RowsAt[]
    return resumed.map(({ split, position }) => ({
      split: memory.named({ ...split, found: memory.byInode.get(split.inode)!.found }),
      position,
    }))
  }

  async discover(): Promise<RowSplit[]> {
    const { memory } = this
    await sleep(pauseAfter(this.listingMs, SHORTEST_PAUSE_MS))
    return (await this.newlyWhole(memory)).map((split) => memory.named(split))
  }

  override async open(
    split: RowSplit,
    position: RowPosition | undefined,
  ): Promise<SplitReader<T, RowPosition>> {
    const asFound = (path: string | undefined): LocalFile | undefined => {
      const file = path === undefined ? undefined : openIfThere(path)
      return file?.has(split.found!) ? file : void file?.close()
    }
    const file = asFound(split.path) ?? asFound(inTheirFolders([split])[0]?.path)
    if (file) return this.readerOf(split, file, position)
    if (position?.done) return endedAt(position)
    throw new FatalError(
      `Cannot read ${split.path}: it was deleted or replaced before it had been read. Put it back, or start the job again to go on without it.`,
    )
  }

  private async newlyWhole(memory: Memory): Promise<RowSplit[]> {
    const start = performance.now()
    const listed = (await newFiles(this.input)).map((split) => ({ split, stats: statOf(split.path) }))
    this.listingMs = performance.now() - start
    const splits = []
    for (const { split, stats } of listed) {
      const before = memory.byInode.get(split.inode)
      if (!stats || inodeOf(stats) !== split.inode) continue
      const now = before?.version === versionOf(stats) ? before : await this.look(split, stats, before?.found)
      if (!now) continue
      memory.byInode.set(split.inode, now)
      warnIfStuck(split, now)
      if (!now.found) continue
      // A file with the same content under the same name is a copy, as rsync makes.
      if (!before?.found && !isDeepStrictEqual(memory.byPath.get(split.file), now.found))
        splits.push({ ...split, found: now.found })
      memory.byPath.set(split.file, now.found)
    }
    return splits
  }

  /** Returns undefined if the file has gone or changed meanwhile. `found` is its fingerprint if it was whole before. */
  private async look(
    { path }: RowSplit,
    stats: BigIntStats,
    found?: Fingerprint,
  ): Promise<Sighting | undefined> {
    const sighting = { version: versionOf(stats), sinceMs: performance.now() }
    const isAsSeen = (): boolean => versionOf(statOf(path)) === sighting.version
    const file = openIfThere(path)
    if (!file) return undefined
    try {
      if (!found) await this.decoder.indexOf(file)
      else if (!file.has(found)) {
        throw new FatalError(
          `Cannot watch ${path}: it has been overwritten since it was found. Write each file once, under a name of its own.`,
        )
      }
      return isAsSeen() ? { ...sighting, found: file.fingerprint } : undefined
    } catch (error) {
      if (!isAsSeen()) return undefined
      if (isUnfinished(error)) return { ...sighting, lack: messageOf(error) }
      throw error
    } finally {
      file.close()
    }
  }
}

function versionOf(stats: BigIntStats | undefined): string {
  return `${inodeOf(stats)} ${stats?.size} ${stats?.mtimeNs}`
}

function openIfThere(path: string): LocalFile | undefined {
  try {
    return new LocalFile(path)
  } catch (error) {
    return ifGone(path, error)
  }
}

function warnIfStuck({ path, inode }: RowSplit, { lack, sinceMs }: Sighting): void {
  if (lack !== undefined && performance.now() - sinceMs > PATIENCE_MS)
    warn(
      `unfinished ${inode}`,
      `${path} is not read yet, since it is not whole and has stopped growing. ${lack}`,
    )
}
