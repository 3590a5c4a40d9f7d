// Keeps each row's versions, for as long as a lookup may still want them.
import { KeyEncoder } from '../../codec/key.js'
import type { Key } from '../../contracts/handlers.js'
import { VERSION_CLEANUPS } from '../../graph/state-names.js'
import { TimerQueue } from '../../state/timer-queue.js'
import { showTime } from '../../support/time.js'
import { timestampOf } from '../late.js'
import type { OperatorState, PendingWork } from '../operator.js'
import { Table } from './table.js'

/** A key's versions, oldest first, as two cells each: a timestamp, and a row or null for a deletion. */
type Versions = unknown[]

/** What a table must know of a lookup that reads it. */
export interface VersionReader {
  /** The highest timestamp that the lookup may have answered for. */
  readonly answeredUpTo: number
  /** Returns the time from which the lookup needs versions, if the table's checkpoint number `checkpoint` is restored. */
  needsFrom(checkpoint: number): number
}

export class VersionedTable extends Table<Versions> implements PendingWork {
  readonly pendingWork = this
  readonly capacity = Infinity
  readonly isDrained = true
  readonly dueAt = Infinity
  readonly readers: VersionReader[] = []
  /** The highest finite watermark of the table's source. */
  reached = -Infinity
  /** The time before which some key has lost its versions; -Infinity if none has. */
  droppedBefore = -Infinity
  private hasEnded = false
  private isQuiet = false
  /** How many checkpoints the subtask has saved for in this attempt. */
  private checkpoints = 0
  /** One timer for each key that has versions to lose, at the time from which it can lose about half of them. */
  private readonly cleanups = new TimerQueue(this.store, this.store.column(VERSION_CLEANUPS))
  private readonly encoder = new KeyEncoder()
  private words = new DataView(this.encoder.words.buffer)

  /** The time before which no more versions are expected. */
  get completeBefore(): number {
    return !this.isLoaded ? -Infinity : this.hasEnded || this.isQuiet ? Infinity : this.reached
  }

  get keepMs(): number {
    return this.spec.keepMs!
  }

  restore({ watermark = -Infinity, closedBefore = -Infinity }: OperatorState): void {
    this.droppedBefore = closedBefore
    this.reached = watermark
    this.cleanups.open()
  }

  save(): OperatorState {
    this.checkpoints++
    return { watermark: this.reached, closedBefore: this.droppedBefore }
  }

  readonly onWatermark = (watermark: number): void => {
    if (watermark === Infinity) this.hasEnded = true
    else this.reached = Math.max(this.reached, watermark)
    this.context.wake()
  }

  onIdle(isIdle: boolean): void {
    this.isQuiet = isIdle
    this.context.wake()
  }

  /**
   * Returns the key's row as it was at `time`: null if it was deleted then, and undefined if no version is that old.
   * Lookups call it from their own tasks.
   */
  rowAt(key: Key, time: number): unknown {
    const { encoder, store } = this
    encoder.encode(key)
    if (this.words.buffer !== encoder.words.buffer) this.words = new DataView(encoder.words.buffer)
    const versions = store.peekAt(
      store.table.slotOf(encoder.hash, this.words, 0, encoder.length),
      this.column,
    )
    return versions?.[firstAfter(versions, time) - 1]
  }

  /** Drops the versions that no lookup can want any more. Lookups call it too, since the table's input may have ended. */
  work(limit: number): number {
    const { cleanups, readers, checkpoints } = this
    let horizon = this.hasEnded ? Infinity : this.reached
    for (const reader of readers) horizon = Math.min(horizon, reader.needsFrom(checkpoints + 1) - this.keepMs)
    let done = 0
    for (; done < limit && cleanups.earliest <= Math.min(horizon, Number.MAX_VALUE); done++)
      cleanups.fireEarliest(() => this.dropBefore(horizon))
    return done
  }

  protected apply(row: unknown): void {
    const timestamp = timestampOf(this.context)
    if (this.readers.some(({ answeredUpTo }) => timestamp <= answeredUpTo)) this.noteLate(timestamp)
    const versions = this.column.peek() ?? []
    const at = firstAfter(versions, timestamp)
    if (versions[at - 2] === timestamp) versions[at - 1] = row
    else if (at === versions.length) versions.push(timestamp, row)
    else versions.splice(at, 0, timestamp, row)
    this.set(versions)
    if (this.cleanups.earliestOfKey === Infinity) this.planCleanup(versions)
  }

  /** Drops the current key's versions that were no longer in force at `time`. */
  private dropBefore(time: number): void {
    const versions = this.column.peek()!
    const next = firstAfter(versions, time)
    const kept = versions.slice(versions[next - 1] === null ? next : Math.max(next - 2, 0))
    if (kept.length < versions.length)
      this.droppedBefore = Math.max(this.droppedBefore, versions[next - 2] as number)
    this.set(kept.length > 0 ? kept : undefined)
    this.planCleanup(kept)
  }

  /** Sets the key's timer at its middle version, so that a long history is not copied for each version that goes. */
  private planCleanup(versions: Versions): void {
    if (versions.length > 2 || versions[1] === null)
      this.cleanups.set(versions[2 * (versions.length >> 2)] as number)
  }

  private noteLate(timestamp: number): void {
    this.context.totals.lateRecords++
    this.context.warn(
      'late',
      `got a version with the timestamp ${showTime(timestamp)} when later records had been looked up without it. It holds from now on. Raise the ${timestamp < this.reached ? 'maxDelay' : 'idleAfter'} of the table's versions.`,
    )
  }
}

/** Returns the index of the first version that is after `time`, or `versions.length` if none is. */
function firstAfter(versions: Versions, time: number): number {
  let low = 0
  let high = versions.length / 2
  while (low < high) {
    const middle = (low + high) >> 1
    if ((versions[2 * middle] as number) > time) high = middle
    else low = middle + 1
  }
  return 2 * low
}
