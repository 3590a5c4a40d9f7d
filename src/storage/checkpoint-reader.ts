// Reads a checkpoint store, and checks all that it reads. It changes nothing, and sees one moment even while a job
// writes.
import { crc32 } from 'node:zlib'
import type { Transaction } from 'lmdb'
import { messageOf, StreamrunError } from '../support/errors.js'
import type { Database } from '../support/lmdb.js'
import type { Checkpoint, SavedState } from './checkpoint.js'
import { openDatabase, segmentRange } from './database.js'
import { getManifest, manifestIds } from './manifest-pieces.js'
import { decodeManifest } from './manifest.js'
import { checkDataFile, damagedError, readInfo, readLatest, type Latest } from './store-files.js'

/** A store's folder, and which of its checkpoints is meant if not the newest. */
export interface CheckpointPlace {
  folder: string
  id?: number
}

export class CheckpointReader {
  /** The ids of the kept checkpoints, oldest first. */
  readonly ids: number[]
  readonly latest: Latest
  private readonly database: Database
  private readonly transaction: Transaction

  constructor(private readonly folder: string) {
    readInfo(folder)
    this.latest = readLatest(folder)
    checkDataFile(folder, this.latest)
    this.database = this.reading(() => openDatabase(folder, true))
    this.transaction = this.reading(() => this.database.useReadTransaction())
    this.ids = this.reading(() => manifestIds(this.database, this.transaction))
  }

  /**
   * Reads a checkpoint's manifest, by default the newest. The result's `commits` are only those that may still be owed.
   */
  checkpoint(id = Math.max(this.latest.stored, ...this.ids)): Checkpoint {
    if (!this.ids.includes(id)) {
      if (id === this.latest.stored) throw this.damaged(id, 'is missing')
      throw new StreamrunError(`${this.folder} has no checkpoint ${id}. It keeps ${this.ids.join(', ')}.`)
    }
    const checkpoint = decodeManifest(this.reading(() => getManifest(this.database, id, this.transaction)))
    if (checkpoint?.id !== id) throw this.damaged(id, 'has a manifest that fails its checksum')
    if (id > this.latest.committed) return checkpoint
    return { ...checkpoint, commits: checkpoint.commits.filter(({ isHeld }) => isHeld) }
  }

  /** Yields a key group's segments, oldest first. The caller must have verified them with `check`. */
  *segments({ id }: Checkpoint, state: SavedState, group: number): Generator<Buffer, void> {
    const chain = state.chains[group]
    if (!chain) return
    const range = { ...segmentRange(state.id, group, chain.base, id), transaction: this.transaction }
    for (const { value } of this.database.getRange(range)) yield value
  }

  /** Throws unless a key group's segments have the size, count and checksum that the manifest records. */
  check(checkpoint: Checkpoint, state: SavedState, group: number): void {
    const chain = state.chains[group]
    if (!chain) return
    let [bytes, segments, checksum] = [0, 0, 0]
    this.reading(() => {
      for (const segment of this.segments(checkpoint, state, group)) {
        bytes += segment.length
        segments++
        checksum = crc32(segment, checksum)
      }
    })
    if (
      bytes === chain.baseBytes + chain.deltaBytes &&
      segments === chain.segments &&
      checksum === chain.checksum
    )
      return
    throw this.damaged(checkpoint.id, `fails its checksum in the state "${state.name}" of "${state.uid}"`)
  }

  async close(): Promise<void> {
    this.transaction.done()
    await this.database.close()
  }

  private damaged(id: number, what: string): StreamrunError {
    const earlier = this.ids.findLast((kept) => kept < id)
    const otherWay = earlier
      ? ` or an earlier checkpoint (${this.folder}@${earlier}; output since then repeats)`
      : ''
    return damagedError(this.folder, `checkpoint ${id} ${what}`, otherWay)
  }

  private reading<R>(action: () => R): R {
    try {
      return action()
    } catch (error) {
      throw damagedError(this.folder, `they cannot be read (${messageOf(error)})`)
    }
  }
}
