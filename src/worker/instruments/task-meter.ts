// Measures one task of an observed job: what it waits for between its turns, and what passes each of its steps.
import type { ChannelWriter } from '../../exchange/channel-writer.js'
import { watermarkStrategyAt } from '../../graph/graph.js'
import { bucketOf } from '../../metrics/latency.js'
import type { EventTimeSample, StepSample, TableSample, TaskSample } from '../../metrics/samples.js'
import { NO_STEP, type Part } from '../../metrics/step-marks.js'
import type { Emit, Operator } from '../../operators/operator.js'
import type { CallMeter } from '../../operators/sink.js'
import { Table } from '../../operators/tables/table.js'
import { VersionedLookup } from '../../operators/tables/versioned-lookup.js'
import { VersionedTable } from '../../operators/tables/versioned-table.js'
import type { Activity } from '../../plan/activities.js'
import { assignsTimestamps } from '../../plan/event-time.js'
import { isSource, type PlanStep } from '../../plan/plan.js'
import { WatermarkBoard } from '../../protocol/watermark-board.js'
import type { TimeShare } from '../../protocol/worker-spec.js'
import { preciseTimeMs, type RecordTime } from '../../support/time.js'
import type { ChainedOperator } from '../task/chained-operator.js'
import type { TaskInput } from '../task/task-input.js'
import { SinkMeter } from './sink-meter.js'

/** A turn lasts about a millisecond. One that is longer than this has a slow step in it, which blocks the thread. */
const LONG_TURN_MS = 5

/** What a task's time counts as. A task that only waits for its turn, or for a call of its own, is busy. */
export type Occupation = 'busy' | 'back-pressured' | 'idle'

/** What a thread's meters share. */
export interface Instruments {
  activities: Activity[]
  /** The thread's step mark, in shared memory. Only this thread writes it, and the main thread reads it. */
  mark: Int32Array
  /** How many records have reached the thread's sinks, for each bucket of latency. */
  latencies: Float64Array
  /** How long slow steps and sinks' calls have blocked the thread. No sink's promise can resolve meanwhile. */
  blockedMs: number
  /** What the subtasks of each `eventTime` step share, by its uid. */
  eventTimes: Map<string, TimeShare>
}

export class TaskMeter {
  private readonly spentMs: Record<Occupation, number> = { busy: 0, 'back-pressured': 0, idle: 0 }
  private occupation: Occupation = 'idle'
  private since = performance.now()
  private readonly headPlace: number
  private readonly calls = new Map<PlanStep, { records: number }>()
  private readonly sinks = new Map<PlanStep, SinkMeter>()

  constructor(
    private readonly head: PlanStep,
    private readonly instruments: Instruments,
  ) {
    this.headPlace = this.placeOf(head)
  }

  /** Wraps the `push` of a step that another step calls, to count its records and set the step mark meanwhile. */
  called(step: PlanStep, push: Emit): Emit {
    const { mark } = this.instruments
    const place = this.placeOf(step)
    const calls = { records: 0 }
    this.calls.set(step, calls)
    return (record) => {
      const caller = mark[0]!
      mark[0] = place
      calls.records++
      push(record)
      mark[0] = caller
    }
  }

  /** Wraps a function to count its time as a step's. With `exchange`, it is that part of the step's work before it. */
  marked<R>(
    call: (record: unknown) => R,
    step: PlanStep,
    part?: Part,
    exchange?: number,
  ): (record: unknown) => R {
    const { mark } = this.instruments
    const place = this.placeOf(step, part, exchange)
    return (record) => {
      const caller = mark[0]!
      mark[0] = place
      const result = call(record)
      mark[0] = caller
      return result
    }
  }

  meterOfSink(step: PlanStep): CallMeter {
    const places = new Map(
      this.instruments.activities.flatMap(({ uid, part }, place) =>
        uid === step.uid ? [[part, place]] : [],
      ),
    )
    const meter = new SinkMeter({
      within: (part, call) => this.within(places.get(part)!, call),
      beforeWaitChanges: () => this.isBetweenTurns && this.bookWait(performance.now()),
      unblockedTime: () => performance.now() - this.instruments.blockedMs,
    })
    this.sinks.set(step, meter)
    return meter
  }

  /** Wraps a sink's `push` to measure latency. Of the records that were read together, the first is timed for all. */
  timed(push: Emit, recordTime: RecordTime): Emit {
    const { latencies } = this.instruments
    const batch = { readAt: 0, bucket: 0 }
    return (record) => {
      const { readAt } = recordTime
      if (readAt !== batch.readAt) {
        batch.readAt = readAt
        batch.bucket = bucketOf(preciseTimeMs() - readAt)
      }
      if (readAt > 0) latencies[batch.bucket]!++
      push(record)
    }
  }

  /**
   * Wraps the `emit` that an asynchronous source uses between its task's turns, so that each record counts as a turn.
   */
  betweenTurns(emit: Emit, recordTime: RecordTime): Emit {
    return (record) => {
      this.beginTurn(performance.now())
      recordTime.readAt = preciseTimeMs()
      emit(record)
      recordTime.readAt = 0
      this.endTurn(performance.now(), true, this.occupation)
    }
  }

  beginTurn(now: number): void {
    this.bookWait(now)
    this.instruments.mark[0] = this.headPlace
  }

  endTurn(now: number, hasWorked: boolean, next: Occupation): void {
    if (now - this.since > LONG_TURN_MS) this.instruments.blockedMs += now - this.since
    if (hasWorked) this.book('busy', now)
    else this.bookWait(now)
    this.occupation = next
    this.instruments.mark[0] = NO_STEP
  }

  read(
    input: TaskInput,
    chain: ChainedOperator[],
    channels: ChannelWriter[],
    isFinished: boolean,
  ): TaskSample {
    this.bookWait(performance.now())
    const { head } = this
    const { operator, context } = chain[0]!
    const steps = chain.map((chained) => [chained.step.uid, this.readStep(chained, input)])
    return {
      uid: head.uid,
      index: context.subtask.index,
      isFinished,
      steps: Object.fromEntries(steps) as TaskSample['steps'],
      recordsIn: input.records,
      recordsOut: channels.reduce((sum, { sent }) => sum + sent.records, context.totals.recordsOut),
      bytesIn: input.bytes,
      bytesOut: channels.reduce((sum, { sent }) => sum + sent.bytes, 0),
      badRecords: context.totals.badRecords,
      lateRecords: context.totals.lateRecords,
      failedRecords: context.totals.failedRecords,
      busyMs: this.spentMs.busy,
      backPressuredMs: this.spentMs['back-pressured'],
      watermark: input.watermark,
      awaitedTime: operator.pendingWork?.awaitedTime ?? Infinity,
      awaitsVersions: awaitsVersions(operator),
      advancesWhenIdle: watermarkStrategyAt(head)?.advancesWhenIdle ?? false,
      table: readTable(operator),
      eventTime: this.readEventTime(),
      source: isSource(head)
        ? {
            ...input.readSplits!(),
            rate: head.operation.source.rate,
            isAwaited: assignsTimestamps(head) && !input.ended && !input.isIdle,
          }
        : undefined,
    }
  }

  private readEventTime(): EventTimeSample | undefined {
    const { uid, operation } = this.head
    if (operation.kind !== 'eventTime') return undefined
    const { lowest, highest } = new WatermarkBoard(this.instruments.eventTimes.get(uid)!.board).read()
    return { lowest, highest, canIdle: operation.watermarkStrategy.idleAfterMs !== undefined }
  }

  private readStep(
    { step, operator: { heldMs = 0, pendingCall } }: ChainedOperator,
    input: TaskInput,
  ): StepSample {
    return {
      recordsIn: this.calls.get(step)?.records ?? input.records,
      waitedMs: this.sinks.get(step)?.waitedMs ?? { records: heldMs },
      pendingCall: pendingCall && {
        method: pendingCall.method,
        ms: performance.now() - pendingCall.since,
        outage: pendingCall.outage,
      },
    }
  }

  private get isBetweenTurns(): boolean {
    return this.instruments.mark[0] === NO_STEP
  }

  /** Runs a sink's call under its own mark. Checkpoints and flushes make such calls between turns too. */
  private within<R>(place: number, call: () => R): R {
    const { instruments, isBetweenTurns } = this
    const caller = instruments.mark[0]!
    if (isBetweenTurns) this.bookWait(performance.now())
    instruments.mark[0] = place
    const result = call()
    instruments.mark[0] = caller
    if (isBetweenTurns) {
      const now = performance.now()
      instruments.blockedMs += now - this.since
      this.book('busy', now)
    }
    return result
  }

  /** Returns the index of one of a step's activities; without `part`, of the one that handles its records. */
  private placeOf({ uid }: PlanStep, part?: Part, exchange?: number): number {
    return this.instruments.activities.findIndex(
      (activity) =>
        activity.uid === uid && activity.part === (part ?? activity.part) && activity.exchange === exchange,
    )
  }

  /** Books time in which the task did not work. A wait for its own sink is busy, even if that sink has paused it. */
  private bookWait(now: number): void {
    let { occupation } = this
    for (const { awaited } of this.sinks.values()) if (awaited) occupation = 'busy'
    this.book(occupation, now)
  }

  private book(occupation: Occupation, now: number): void {
    this.spentMs[occupation] += now - this.since
    this.since = now
  }
}

function readTable(operator: Operator): TableSample | undefined {
  if (!(operator instanceof Table)) return undefined
  const completeBefore = operator instanceof VersionedTable ? operator.completeBefore : undefined
  return { rows: operator.size, isLoaded: operator.isLoaded, completeBefore }
}

/** A lookup denies being idle while it holds records, and has no capacity while some of those could be answered. */
function awaitsVersions(operator: Operator): boolean {
  return operator instanceof VersionedLookup && operator.isIdle === false && operator.capacity > 0
}
