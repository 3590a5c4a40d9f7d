// A plan's operators on the test's own thread, with calls in place of rings. Sinks only note what they are given.
import type { Totals } from '../contracts/report.js'
import { Backpressure } from '../exchange/backpressure.js'
import { createOperator } from '../operators/create.js'
import type { Operator } from '../operators/operator.js'
import { isTimed } from '../plan/event-time.js'
import { channelsFrom } from '../plan/placement.js'
import { isSource, labelOf, type Plan, type PlanEdge, type PlanStep } from '../plan/plan.js'
import type { Fail } from '../support/errors.js'
import { RecordOrigin } from '../support/origin.js'
import { RecordTime } from '../support/time.js'
import { chainOperator, type ChainedOperator, type TaskScope } from '../worker/task/chained-operator.js'
import { outputsOf, type Outlet, type Outputs } from '../worker/task/outputs.js'
import type { Runtime } from '../worker/task/runtime.js'
import { WatermarkValve, type ChannelTime } from '../worker/task/watermark-valve.js'
import { guarded } from './guarded.js'
import { KeyedOutlet } from './keyed-outlet.js'
import type { Pass } from './pass.js'

/** The test's own part in a network, which outlasts a restart. */
export interface TestBench {
  pass: Pass
  totals: Totals
  /** Takes a record through the serializer and back, or returns it as it is if the test has `serialize: false`. */
  cross: (record: unknown) => unknown
  note: (place: { sink: string } | { side: string }, record: unknown, timestamp: number) => void
}

interface Receiver extends ChainedOperator {
  /** The times of the input channels, by edge. Producers add theirs as they connect. */
  channels: Map<PlanEdge, ChannelTime[]>
}

/** The connected operators of one attempt of a test. The plan must be made without chaining. */
export class Network {
  /** Every subtask of every step, each after those that feed it. */
  readonly instances: Receiver[] = []
  private readonly keyedOutlets: KeyedOutlet[] = []
  private readonly valves = new Map<ChainedOperator, WatermarkValve>()

  constructor(
    private readonly plan: Plan,
    /** The uids of the steps that get their records without a copy. */
    private readonly chainedUids: Set<string>,
    private readonly runtime: Runtime,
    private readonly bench: TestBench,
  ) {
    for (const step of plan.chains.flat().reverse()) {
      this.instances.unshift(
        ...Array.from({ length: step.parallelism }, (_, index) => this.instance(step, index)),
      )
    }
    for (const instance of this.instances)
      this.valves.set(instance, new WatermarkValve([...instance.channels.values()], instance.onWatermark))
  }

  subtasksOf(uid: string): Receiver[] {
    return this.instances.filter(({ step }) => step.uid === uid)
  }

  /** Hands the windows what combiners still hold, as a barrier does. Call it before looking at state. */
  flush(): void {
    for (const outlet of this.keyedOutlets) outlet.flush()
  }

  private instance(step: PlanStep, index: number): Receiver {
    const { runtime, bench } = this
    const recordTime = new RecordTime()
    const scope = {
      runtime,
      index,
      pressure: new Backpressure(),
      totals: bench.totals,
      recordTime,
      origin: new RecordOrigin(),
    }
    const edges = this.plan.exchanges.filter(({ from }) => from === step)
    const { emit, emitTo, emitWatermark } = outputsOf(edges.map((edge) => this.outlet(edge, scope)))
    const outputs: Outputs = {
      // A chained step may change its record, but must not change the test's own.
      emit: isSource(step) ? (record) => emit(this.cross(step, record)) : emit,
      emitTo(output, record) {
        emitTo(output, record)
        bench.note({ side: output.name }, bench.cross(record), recordTime.timestamp)
      },
      emitWatermark,
    }
    const noting = (): Operator => ({
      push: (record) => bench.note({ sink: step.uid }, record, recordTime.timestamp),
    })
    const create = step.operation.kind === 'sink' ? noting : createOperator
    return { ...chainOperator(step, scope, outputs, create), channels: new Map() }
  }

  private outlet(edge: PlanEdge, scope: TaskScope): Outlet {
    const { index: producer, recordTime } = scope
    const subtasks = this.subtasksOf(edge.to.uid)
    const consumers = channelsFrom(edge, producer).map(({ consumer }) => subtasks[consumer]!)
    const time = { isTimed: isTimed(edge.from), watermark: -Infinity, isIdle: false, hasEnded: false }
    for (const { channels } of consumers) channels.set(edge, [...(channels.get(edge) ?? []), time])
    const deliver = ({ operator, context, step }: ChainedOperator, record: unknown): void => {
      // The copy is made either way, since it shows whether the record could cross threads.
      const copy = this.cross(edge.from, record)
      context.recordTime.timestamp = time.isTimed ? recordTime.timestamp : NaN
      const push = edge.isRight ? operator.pushRight! : operator.push
      push(this.chainedUids.has(step.uid) ? record : copy)
    }
    const emitWatermark = (watermark: number): void => {
      if (watermark === Infinity) time.hasEnded = true
      else time.watermark = watermark
      for (const consumer of consumers) this.valves.get(consumer)!.update()
    }
    const { side, routing } = edge
    if ('keyOf' in routing && routing.keyOf) {
      const cross = (record: unknown): unknown => this.cross(edge.from, record)
      const ends = { consumers, cross, deliver, emitWatermark }
      const outlet = new KeyedOutlet(edge, routing.keyOf, this.plan, scope, this.bench.pass, ends)
      this.keyedOutlets.push(outlet)
      return outlet
    }
    if (routing.kind === 'broadcast')
      return {
        side,
        emitWatermark,
        emit: (record) => consumers.forEach((consumer) => deliver(consumer, record)),
      }
    // A shuffle deals in turn too, so that a test does the same each time.
    let turns = 0
    return { side, emitWatermark, emit: (record) => deliver(consumers[turns++ % consumers.length]!, record) }
  }

  private cross(sender: PlanStep, record: unknown): unknown {
    return guarded(this.failing(labelOf(sender)), () => this.bench.cross(record))
  }

  private failing(step: string): Fail {
    return (thrown) => this.runtime.fail(thrown, step)
  }
}
