// What the tasks of one worker thread share.
import { join } from 'node:path'
import { setFlagsFromString } from 'node:v8'
import { WriterSeats } from '../disk/writer-seats.js'
import { Doorbell } from '../exchange/doorbell.js'
import { Counters } from '../metrics/counters.js'
import type { Operator, TimePeers } from '../operators/operator.js'
import type { Plan, PlanStep } from '../plan/plan.js'
import { CheckpointSignal } from '../protocol/checkpoint-signal.js'
import type { FromWorker } from '../protocol/worker-messages.js'
import type { WorkerSpec } from '../protocol/worker-spec.js'
import { describeFailure, JobError } from '../support/errors.js'
import { processingClock } from '../support/processing-time.js'
import { backendOf, type Backend } from './state-backend.js'
import { StateTransfer } from './state-transfer.js'
import type { Runtime } from './task/runtime.js'
import { BoardPeers } from './task/time-peers.js'

/**
 * One worker's shared services and flags. The object is the worker's own: other threads see only the memory behind its
 * doorbells, checkpoint signal, counters and pauses.
 */
export class Thread implements Runtime {
  /**
   * How many values took the serializer's fallback since a task last saved. They are counted here, and not by task,
   * since the tasks share their serializers.
   */
  slowValues = 0
  /** The doorbell of every worker, by thread index. */
  readonly doorbells: Doorbell[]
  /** This worker's own doorbell. */
  readonly doorbell: Doorbell
  readonly checkpointSignal: CheckpointSignal
  readonly counters: Counters
  readonly backend: Backend
  readonly clock = processingClock
  readonly tables = new Map<PlanStep, Operator[]>()
  /** The job's plan, which the worker sets once it has loaded the job. */
  plan!: Plan
  readonly stateTransfer = new StateTransfer((message) => this.report(message))
  /** The id in the checkpoint signal as of this round of turns, or 0 before the first checkpoint. */
  checkpoint = 0
  /** When the thread first saw that id, by `performance.now`. */
  checkpointSeenAt = 0
  /**
   * Set once the job is being stopped: sources end where they are. With `drains`, that counts as the end of the input.
   */
  stop: { at: number; drains: boolean } | undefined = undefined
  /** Whether the `close` message has come, which means that the last checkpoint is committed. */
  closing = false
  /** The thread's first failure. Any later one is likely to be its echo. */
  error: JobError | undefined = undefined
  /** Rejects with the first failure, whatever the thread is waiting for at the time. */
  readonly failed: Promise<never>
  /** The topics of the warnings that the thread has sent. */
  private readonly topics = new Set<string>()
  private reject!: (error: JobError) => void

  constructor(readonly spec: WorkerSpec) {
    this.doorbells = spec.doorbells.map((memory) => new Doorbell(memory))
    this.doorbell = this.doorbells[spec.thread]!
    this.checkpointSignal = new CheckpointSignal(spec.checkpointSignal)
    this.counters = new Counters(spec.counters)
    const { settings, stateFolder, summary, thread } = spec
    this.backend = backendOf(settings.stateBackend, {
      folder: join(stateFolder, `.working-${thread}`),
      cacheBytes: settings.stateCache / summary.threads,
      sharesCache: true,
      seats: new WriterSeats(spec.writerSeats),
      // V8 would let a heap grow to four times the cache between collections. The flag waits until the database opens,
      // since setting one slows the start.
      onOpen: () => setFlagsFromString('--heap-growing-percent=25'),
      onProgress: () => this.counters.beat(),
    })
    this.failed = new Promise((_, reject) => (this.reject = reject))
  }

  /** Updates `checkpoint` from the signal. The scheduler calls it before each round of turns. */
  readCheckpointSignal(): void {
    const { checkpoint } = this.checkpointSignal
    if (checkpoint !== this.checkpoint) this.checkpointSeenAt = performance.now()
    this.checkpoint = checkpoint
  }

  /** Pauses or resumes those steps in all their subtasks, on every thread. */
  pause(steps: PlanStep[], isPaused: boolean): void {
    for (const { uid } of steps) Atomics.add(this.spec.pauses.get(uid)!, 0, isPaused ? 1 : -1)
    this.ringAll()
  }

  isPaused({ uid }: PlanStep): boolean {
    return Atomics.load(this.spec.pauses.get(uid)!, 0) > 0
  }

  timePeers(step: PlanStep, subtask: number): TimePeers {
    const { eventTimes, sources } = this.spec
    const splitsOf = ({ uid }: PlanStep): number => sources.get(uid)!.splits.length
    return new BoardPeers(this.plan, step, subtask, eventTimes.get(step.uid)!, splitsOf, () => this.ringAll())
  }

  wake(): void {
    this.doorbell.ring()
  }

  requestCheckpoint(): void {
    this.report({ type: 'checkpoint wanted' })
  }

  ringAll(): void {
    for (const doorbell of this.doorbells) doorbell.ring()
  }

  warn(topic: string, text: string): void {
    if (!this.topics.has(topic)) this.report({ type: 'warning', topic, text })
    this.topics.add(topic)
  }

  fail(thrown: unknown, step?: string): JobError {
    this.error ??= new JobError(describeFailure(thrown, step))
    this.reject(this.error)
    return this.error
  }

  /**
   * Sends a message to the main thread. Nothing is sent after a failure: a user's function may have caught the error
   * and lost a record.
   *
   * Bytes are copied, never transferred. Once a thread has detached one buffer, V8 throws away all its compiled code
   * that touches a typed array, and from then on checks every access.
   */
  report(message: FromWorker): void {
    if (!this.error) this.spec.port.postMessage(message)
  }
}
