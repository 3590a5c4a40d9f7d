// Provides the splits of a source that follows its files as they grow, and takes in new ones.
import { basename } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Format } from '../../../contracts/format.js'
import type { SplitAt, SplitReader } from '../../../contracts/source.js'
import { onDisk } from '../../../support/file-error.js'
import type { FileReader } from '../file-reader.js'
import type { FilePosition, FileSplit } from '../file-split.js'
import { listFiles, type FileInput } from '../list-files.js'
import { readerOf } from '../readers.js'
import { newFiles, openWhereItIs } from './find-files.js'
import { FollowedLog } from './followed-log.js'
import { Claimant, Registry } from './ownership.js'
import { pauseAfter } from './polling.js'
import { LogResumer } from './resume-logs.js'

const SHORTEST_PAUSE_MS = 200

type FileAt = SplitAt<FileSplit, FilePosition>

export class WatchedFiles<T> {
  /** The registry of the current attempt. Only the main thread has one. */
  private registry: Registry | undefined = undefined
  /** The ids of the current attempt's splits. */
  private ids = new Set<string>()
  private listingMs = 0
  /** Resolves when the file that this thread opened last has caught up, if files are read one after another. */
  private turn: Promise<void> | undefined = undefined

  constructor(
    private readonly input: FileInput,
    private readonly format: Format<T>,
  ) {}

  async splits(): Promise<FileSplit[]> {
    // Fail now if the path is missing, which is likely a typing error. Later it may be missing in mid-rotation.
    await listFiles(this.input.path, { mayBeEmpty: true })
    return (await this.resume([], false)).map(({ split }) => split)
  }

  async resume(saved: readonly FileAt[], allowDroppedState: boolean): Promise<FileAt[]> {
    this.registry?.close()
    const registry = (this.registry = new Registry())
    const resumer = new LogResumer(this.input, registry, allowDroppedState)
    // A source that was not watched may have given a rotated file's id to its successor too.
    this.ids = new Set()
    const all = await resumer.resume(
      saved.map((at) => (at.position ? { ...at, split: this.named(at.split) } : at)),
    )
    const begun = all.filter(({ position }) => position)
    const positions = new Map(begun.map(({ split, position }) => [split.id, position!]))
    this.ids = new Set(positions.keys())
    const taken = new Map(begun.map(({ split }) => [split, registry.add(split)]))
    for (const split of logsBeforeCopies(all.flatMap(({ split, position }) => (position ? [] : split)))) {
      if (!(await resumer.mayBeCopy(split, positions))) taken.set(split, registry.add(this.named(split)))
    }
    return all.flatMap((at) => (taken.has(at.split) ? { ...at, split: taken.get(at.split)! } : []))
  }

  async discover(): Promise<FileSplit[]> {
    const registry = this.registry!
    await sleep(pauseAfter(this.listingMs, SHORTEST_PAUSE_MS))
    const start = performance.now()
    const found = await newFiles(this.input, registry.has)
    this.listingMs = performance.now() - start
    if (registry !== this.registry) return []
    const taken = new Map<FileSplit, FileSplit>()
    for (const split of logsBeforeCopies(found)) {
      if (!registry.has(split.inode) && !registry.offer(split))
        taken.set(split, registry.add(this.named(split)))
    }
    return found.flatMap((split) => taken.get(split) ?? [])
  }

  async open(
    named: FileSplit,
    position: FilePosition | undefined,
    feedsTable = false,
  ): Promise<SplitReader<T, FilePosition>> {
    const { input, turn } = this
    let endTurn = (): void => {}
    const takesTurn = (feedsTable || input.sort === 'modified') && isUnread(position)
    // In a table the later file has the last word on a key, so it also waits for a file that a restore left half read.
    if (takesTurn || feedsTable) this.turn = new Promise((resolve) => (endTurn = () => resolve(turn)))
    const inode = position?.log?.inode ?? named.inode
    const own = position?.log?.hasEnded ? undefined : await openWhereItIs({ ...named, inode }, input)
    const split = { ...named, inode, path: own?.path ?? named.path }
    const claimant = new Claimant(split.registry!, split.id)
    try {
      if (!own && !position) {
        claimant.close(true)
        endTurn()
        return { read: () => 'end', position: () => position as unknown as FilePosition }
      }
      const log = onDisk('read', split.path, () => new FollowedLog(split, input, own, claimant, position))
      await log.begin()
      const reader = readerOf(split, this.format, () => log, position)
      log.onFile = (path, isFromStart) => reader.noteFile(path, isFromStart)
      log.onCaughtUp = endTurn
      return turn && takesTurn ? waitingFor(turn, reader) : reader
    } catch (error) {
      own?.close()
      claimant.close(false)
      throw error
    }
  }

  /** Makes a split's id unique by adding a number, since a rotated log's name is reused. */
  private named(split: FileSplit): FileSplit {
    let { id } = split
    for (let count = 2; this.ids.has(id); count++) id = `${split.id} (${count})`
    this.ids.add(id)
    return { ...split, id }
  }
}

/** Sorts files so that a log is in the registry before its copies, whose names are longer, are looked up there. */
function logsBeforeCopies(splits: FileSplit[]): FileSplit[] {
  return splits.toSorted((a, b) => basename(a.file).length - basename(b.file).length)
}

/** Only unread files wait for each other. One that has given records has a watermark, by which `maxDrift` orders it. */
function isUnread(position: FilePosition | undefined): boolean {
  return !position || (position.offset === 0 && position.size > 0 && !position.log?.copies.length)
}

/** Has a reader wait with its first read. Meanwhile its split does not count as idle. */
function waitingFor<T>(turn: Promise<void>, reader: FileReader<T>): SplitReader<T, FilePosition> {
  let isWaiting = true
  const begun = turn.then(() => {
    isWaiting = false
    return 'more' as const
  })
  return {
    get isBehind() {
      return isWaiting
    },
    get hasCaughtUp() {
      return reader.hasCaughtUp
    },
    read: (output) => (isWaiting ? begun : reader.read(output)),
    position: reader.position,
    recordOrigin: () => reader.recordOrigin(),
    close: () => reader.close(),
  }
}
