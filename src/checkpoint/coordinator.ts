// Takes checkpoints, one at a time: signal, snapshots, store, commit. Runs on the engine's main thread.
import type { Settings } from '../config/settings.js'
import { CheckpointSignal } from '../protocol/checkpoint-signal.js'
import type { RunStore, StoredCheckpoint } from '../protocol/engine-messages.js'
import type { TaskSegment, TaskSnapshot } from '../protocol/task-snapshot.js'
import { CheckpointWriter, type NewCheckpoint } from '../storage/checkpoint-writer.js'
import { groupBytesOf, stateBytesOf, type SavedSource } from '../storage/checkpoint.js'
import type { StreamrunError } from '../support/errors.js'
import { reached } from '../support/fault-points.js'
import { ManifestBuilder, type ManifestBase } from './manifest-builder.js'
import { SavepointCopy } from './savepoint-copy.js'
import { CheckpointTimer } from './timer.js'

const URGENT_FIRST_MS = 200

/** The job's tasks, as the coordinator sees them. */
export interface Participants {
  /**
   * Wakes the tasks to see the checkpoint signal, which the coordinator has just raised, and passes their keyed state
   * to `onSegments` as it comes. Resolves once every task has sent its snapshot, and what they printed before is out.
   */
  snapshots(checkpoint: number, onSegments: (segments: TaskSegment[]) => void): Promise<TaskSnapshot[]>
  /** Has the sinks commit what they prepared, and resolves once all have. Called only if something was prepared. */
  commit(checkpoint: number): Promise<unknown>
}

/** Is told when each checkpoint begins and when it is stored, so that the interval can adapt. */
interface Listener {
  noteBarrier(): void
  noteStored(stateBytes: number): void
}

interface Parts {
  base: ManifestBase
  store: RunStore
  settings: Settings
  participants: Participants
  /** Called before and after each write to a store that an earlier attempt has left. */
  onWriting: (isWriting: boolean) => void
  /** Called before the sinks commit a checkpoint that is not stored. A restart would repeat that output. */
  onUnstoredCommit(): void
  /** Called when a checkpoint is stored, before the sinks commit it. */
  onStored(checkpoint: StoredCheckpoint): void
  /** Called when a checkpoint is complete and committed, with the positions that it holds. */
  onCompleted(sources: SavedSource[]): void
}

/**
 * Runs the checkpoints of one attempt, and only the `Attempt` drives it. Requests wait in a queue, so a checkpoint
 * begins only when the one before it is committed. After a checkpoint has failed, all later ones fail too.
 */
export class Coordinator {
  readonly checkpointSignal: CheckpointSignal
  /** The timer of the periodic checkpoints. Undefined if checkpoints are off. */
  readonly timer: CheckpointTimer | undefined
  /** Set only if the interval adapts. */
  listener: Listener | undefined = undefined
  private readonly manifests: ManifestBuilder
  private readonly store: CheckpointWriter
  private lastId: number
  private queue: Promise<unknown> = Promise.resolve()
  private isEnding = false
  /** Whether a checkpoint from `takeSoon` has yet to begin, and so will serve the next such request too. */
  private isWanted = false

  constructor(private readonly parts: Parts) {
    const { base, store } = parts
    this.checkpointSignal = CheckpointSignal.forStates(base.states.length)
    const { checkpointInterval } = parts.settings
    this.timer = checkpointInterval === 'off' ? undefined : new CheckpointTimer(checkpointInterval)
    this.manifests = new ManifestBuilder(base)
    this.store = new CheckpointWriter(
      store.folder,
      store.info,
      store.exists,
      store.exists ? parts.onWriting : undefined,
    )
    this.lastId = base.checkpoint
  }

  /**
   * Takes checkpoints by the timer until `stopTimer`. Called once, when the sources start; `isFirstUrgent` brings the
   * first one forward. Never resolves. Rejects if a checkpoint fails, and the attempt must then end, since the changes
   * that it held are no longer marked.
   */
  runPeriodically(isFirstUrgent: boolean): Promise<never> {
    return (
      this.timer?.run(() => this.take({}), isFirstUrgent ? URGENT_FIRST_MS : Infinity) ??
      new Promise(() => {})
    )
  }

  /**
   * Queues a checkpoint on a worker's `checkpoint wanted` message, unless one is wanted already or the attempt is
   * ending.
   */
  async takeSoon(): Promise<void> {
    if (this.isWanted || this.isEnding) return
    this.isWanted = true
    await this.take({})
  }

  /** Ends the periodic checkpoints and those of `takeSoon`. Called when all tasks have finished, before the last one. */
  stopTimer(): void {
    this.isEnding = true
    this.timer?.stop()
  }

  /**
   * Takes a checkpoint with all state written whole, and copies it to a folder. Called for a savepoint command, and in
   * place of `finish` for a stop with a savepoint. Resolves to undefined, or to why the copy could not be made, which
   * does not harm the job.
   */
  async savepoint(folder: string): Promise<StreamrunError | undefined> {
    const copy = new SavepointCopy(folder, this.parts.store.info)
    return copy.finish(await this.take({ copy }))
  }

  /**
   * Takes the last checkpoint, which commits the remaining output. Called when all tasks have finished; the workers may
   * close once it resolves. With checkpoints off, the checkpoint is stored only if something may resume from it.
   */
  async finish(isStop: boolean): Promise<void> {
    await this.queue
    await this.take({
      isStored: isStop || this.parts.settings.checkpointInterval !== 'off' || this.store.exists,
    })
  }

  private take({
    copy,
    isStored = true,
  }: {
    copy?: SavepointCopy
    isStored?: boolean
  }): Promise<NewCheckpoint> {
    const taken = this.queue.then(() => this.checkpoint(isStored, copy))
    // A failure stays in the queue, so that nothing is stored after it.
    this.queue = taken.then(() => {})
    this.queue.catch(() => {})
    return taken
  }

  private async checkpoint(isStored: boolean, copy: SavepointCopy | undefined): Promise<NewCheckpoint> {
    const { checkpointSignal, manifests, store, parts } = this
    const [id, time, startedAt] = [++this.lastId, Date.now(), performance.now()]
    this.isWanted = false
    if (isStored) manifests.ask(checkpointSignal, copy !== undefined || !parts.settings.incremental)
    checkpointSignal.raise(id, isStored, copy !== undefined)
    const intervalMs = this.timer?.intervalMs ?? null
    this.listener?.noteBarrier()
    reached('barrier raised')
    const snapshots = await parts.participants.snapshots(id, (handedIn) => {
      const segments = manifests.enterSegments(id, handedIn)
      for (const writer of [store, copy]) writer?.put(id, segments)
    })
    const checkpoint = manifests.enter(id, time, snapshots)

    if (isStored) {
      const stored = store.add(checkpoint)
      const { bytes, totals } = stored
      this.listener?.noteStored(stateBytesOf(stored))
      parts.onStored({
        id,
        time,
        bytes,
        totals,
        intervalMs,
        durationMs: Math.round(performance.now() - startedAt),
        alignmentMs: Math.round(Math.max(...snapshots.map(({ alignmentMs }) => alignmentMs))),
        groupBytes: groupBytesOf(stored),
      })
      reached('checkpoint stored')
    }
    if (checkpoint.commits.length > 0) {
      if (!isStored) parts.onUnstoredCommit()
      await parts.participants.commit(id)
      reached('checkpoint committed')
      if (isStored) store.markCommitted(id)
    }
    parts.onCompleted(checkpoint.sources)
    return checkpoint
  }
}
