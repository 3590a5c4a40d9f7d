// Adds checkpoints to a store, and removes what the kept ones no longer need.
import { mkdirSync, renameSync, rmSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { setImmediate as eventLoopTurn } from 'node:timers/promises'
import { makeFolder, syncFolder } from '../model/durable.js'
import { messageOf, StreamrunError } from '../model/errors.js'
import { reached } from '../model/milestones.js'
import { inBatches } from './batches.js'
import type { Checkpoint, Segment } from './checkpoint.js'
import {
  checkpointOf,
  manifestKey,
  manifestRange,
  openDatabase,
  segmentKey,
  segmentRange,
} from './database.js'
import type { Database } from './database.js'
import { decodeManifest, encodeManifest } from './manifest.js'
import { createStoreFiles, writeLatest, type StoreInfo } from './store-files.js'

const KEPT_CHECKPOINTS = 3

export type NewCheckpoint = Omit<Checkpoint, 'bytes' | 'durationMs'>
type Kept = Pick<Checkpoint, 'id' | 'states'>

export class StoreWriter {
  private database: Database | undefined = undefined
  /** Oldest first. */
  private kept: Kept[] = []

  /** The folder is not touched before the first checkpoint, and a new one appears only with that in it. */
  constructor(
    private readonly folder: string,
    private readonly info: StoreInfo,
    public exists: boolean,
  ) {}

  /** The checkpoint exists once this resolves. All before it must have been committed. */
  async add(checkpoint: NewCheckpoint, segments: Segment[]): Promise<Checkpoint> {
    try {
      if (!this.exists) return await this.create(checkpoint, segments)
      this.database ??= this.reopen()
      return await this.write(this.folder, checkpoint, segments)
    } catch (error) {
      // LMDB has printed its own account of a failed write, without a line ending.
      if (/Attempting to write page/.test(messageOf(error))) process.stderr.write('\n')
      throw new StreamrunError(
        `Cannot store a checkpoint in ${this.folder} (${messageOf(error)}). What was stored before is intact. See that the disk has room and the folder is writable, and run the command again.`,
        { cause: error },
      )
    }
  }

  markCommitted(id: number): void {
    writeLatest(this.folder, id, id)
  }

  async close(): Promise<void> {
    await this.database?.close()
  }

  private async create(checkpoint: NewCheckpoint, segments: Segment[]): Promise<Checkpoint> {
    const parent = dirname(this.folder)
    const draft = join(parent, `.${basename(this.folder)}.unfinished`)
    makeFolder(parent)
    rmSync(draft, { recursive: true, force: true })
    mkdirSync(draft, { mode: 0o700 })
    try {
      createStoreFiles(draft, this.info)
      this.database = openDatabase(draft, false)
      const stored = await this.write(draft, checkpoint, segments)
      renameSync(draft, this.folder)
      syncFolder(parent)
      this.exists = true
      return stored
    } finally {
      rmSync(draft, { recursive: true, force: true })
    }
  }

  private reopen(): Database {
    const database = openDatabase(this.folder, false)
    // Of a damaged older manifest, only its own bytes can be freed.
    this.kept = [...database.getRange(manifestRange())].map(
      ({ key, value }) => decodeManifest(value) ?? { id: checkpointOf(key), states: [] },
    )
    // A crash may have left segments of a checkpoint that never came to exist, and its id is about to be used again.
    const newest = this.kept.at(-1)!.id
    const orphans = [...database.getKeys().filter((key) => checkpointOf(key) > newest)]
    database.transactionSync(() => orphans.forEach((key) => database.removeSync(key)))
    return database
  }

  private async write(folder: string, checkpoint: NewCheckpoint, segments: Segment[]): Promise<Checkpoint> {
    const database = this.database!
    const { id } = checkpoint
    const put = (batch: Segment[]): void => {
      for (const { state, group, bytes } of batch)
        database.putSync(segmentKey(state, group, id), bytes as Buffer)
    }
    // A reader that was killed would otherwise keep old pages from being used again.
    database.readerCheck()
    // A transaction's pages are all in memory, and the thread does nothing else meanwhile.
    const batches = inBatches(segments)
    for (const batch of batches.slice(0, -1)) {
      database.transactionSync(() => put(batch))
      reached('segments written')
      await eventLoopTurn()
    }
    const stored = database.transactionSync(() => {
      put(batches.at(-1)!)
      reached('segments written')
      this.kept.push(checkpoint)
      while (this.kept.length > KEPT_CHECKPOINTS) this.remove(this.kept.shift()!, this.kept[0]!)
      const segmentBytes = segments.reduce((sum, { bytes }) => sum + bytes.length, 0)
      const timed = { ...checkpoint, durationMs: Math.max(Date.now() - checkpoint.time, 0) }
      const manifest = encodeManifest(timed, segmentBytes)
      database.putSync(manifestKey(id), manifest)
      return { ...timed, bytes: segmentBytes + manifest.length }
    })
    reached('manifest written')
    writeLatest(folder, id, checkpoint.commits.length > 0 ? id - 1 : id)
    return stored
  }

  /** Its chains go with it, unless the next checkpoint continues them. */
  private remove(old: Kept, next: Kept): void {
    const database = this.database!
    database.removeSync(manifestKey(old.id))
    for (const { id, chains } of old.states) {
      const later = next.states.find((state) => state.id === id)?.chains
      for (const [group, chain] of chains.entries()) {
        if (!chain || later?.[group]?.base === chain.base) continue
        const keys =
          chain.segments === 1
            ? [segmentKey(id, group, chain.base)]
            : [...database.getKeys(segmentRange(id, group, chain.base, old.id))]
        for (const key of keys) database.removeSync(key)
      }
    }
  }
}
