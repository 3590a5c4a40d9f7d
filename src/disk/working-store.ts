// One thread's LMDB database of the state that its cache has no room for. Nothing in it need outlast the attempt,
// since a restore fills it anew; so it is never synced, and its files have no names.
import { mkdirSync, rmSync } from 'node:fs'
import { messageOf, StreamrunError } from '../model/errors.js'
import { MAX_PARALLELISM, MIB } from '../model/limits.js'
import { loadLmdb, type Database } from '../snapshot/database.js'

/** Each write may copy a page or two, and a transaction holds them all in memory. */
const [TRANSACTION_WRITES, TRANSACTION_BYTES] = [1024, 2 * MIB]
const REMOVALS_AT_A_TIME = 4096

export interface Row {
  key: Buffer
  value: Buffer
}

/** From `start`, up to but without `end`. */
export interface Range {
  start: Buffer
  end: Buffer
  reverse?: boolean
  limit?: number
}

export interface Frozen {
  rows(range: Range): Iterable<Row>
  release(): void
}

export class WorkingStore {
  private database: Database | undefined = undefined
  private writes: [key: Buffer, value: Buffer | undefined][] = []
  private writeBytes = 0
  private ids = 0

  constructor(
    private readonly folder: string,
    private readonly onProgress: () => void,
  ) {}

  /** For whatever needs rows of its own. */
  newId(): number {
    return ++this.ids
  }

  /** The bytes are valid until the next call. Like all reads, it sees only what has been committed. */
  get(key: Buffer): Buffer | undefined {
    return this.database?.getBinaryFast(key)
  }

  /** No write may be committed while it is gone through. */
  rows(range: Range): Iterable<Row> {
    this.onProgress()
    return this.database?.getRange(range) ?? []
  }

  /** The database as it is now, whatever is written later. */
  freeze(): Frozen {
    const { database } = this
    const transaction = database?.useReadTransaction()
    return {
      rows: (range) => database?.getRange({ ...range, transaction }) ?? [],
      release: () => transaction?.done(),
    }
  }

  /** It keeps both buffers. Without a value, the row is removed. */
  write(key: Buffer, value?: Buffer): void {
    this.writeBytes += value?.length ?? 0
    if (this.writes.push([key, value]) >= TRANSACTION_WRITES || this.writeBytes >= TRANSACTION_BYTES)
      this.commit()
  }

  /** Gives how many there were. */
  removeAll(range: Range): number {
    for (let removed = 0; ;) {
      this.commit()
      const keys = [...(this.database?.getKeys({ ...range, limit: REMOVALS_AT_A_TIME }) ?? [])]
      if (keys.length === 0) return removed
      for (const key of keys) this.write(key)
      removed += keys.length
    }
  }

  commit(): void {
    const { writes } = this
    if (writes.length === 0) return
    this.writes = []
    this.writeBytes = 0
    try {
      const database = (this.database ??= this.open())
      database.transactionSync(() => {
        for (const [key, value] of writes) {
          if (value) database.putSync(key, value)
          else database.removeSync(key)
        }
      })
    } catch (error) {
      throw new StreamrunError(
        `Cannot keep state in ${this.folder} (${messageOf(error)}). The checkpoints are intact. See that the disk has room, and run the command again.`,
      )
    }
    this.onProgress()
  }

  private open(): Database {
    const { folder } = this
    rmSync(folder, { recursive: true, force: true })
    mkdirSync(folder, { recursive: true, mode: 0o700 })
    try {
      return loadLmdb().open<Buffer, Buffer>({
        path: folder,
        encoding: 'binary',
        keyEncoding: 'binary',
        noSubdir: false,
        overlappingSync: false,
        noSync: true,
        noMetaSync: true,
        noMemInit: true,
        // Each state of each subtask may be frozen for a checkpoint.
        maxReaders: 64 * MAX_PARALLELISM,
      })
    } finally {
      rmSync(folder, { recursive: true })
    }
  }
}
