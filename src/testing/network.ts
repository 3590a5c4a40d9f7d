// A plan's operators on the test's own thread, with calls in place of rings. Sinks only note what they are given.
import type { Backend } from '../checkpoint/backend.js'
import { KeyEncoder, subtaskOf } from '../codec/key.js'
import { Backpressure } from '../exchange/backpressure.js'
import { describeFailure, JobError, type Fail } from '../model/errors.js'
import type { Totals } from '../model/report.js'
import { Stamp } from '../model/time.js'
import { createOperator } from '../operators/create.js'
import type { Emit, Host } from '../operators/operator.js'
import { isTimed } from '../plan/event-time.js'
import { channelsFrom } from '../plan/placement.js'
import { labelOf, type Link, type Plan, type Step } from '../plan/plan.js'
import { InputClock, type ChannelTime } from '../worker/input-clock.js'
import { outputsOf, type Outlet } from '../worker/outputs.js'
import type { Stage } from '../worker/stage.js'

/** What outlasts a restart. */
export interface Surroundings {
  totals: Totals
  backend: Backend
  /** Serializes a record, or not. */
  cross: (record: unknown) => unknown
  note: (place: { sink: string } | { side: string }, record: unknown, timestamp: number) => void
  warn: (topic: string, text: string) => void
  wake: () => void
}

interface Receiver extends Stage {
  /** By link, as producers connect to them. */
  channels: Map<Link, ChannelTime[]>
}

/** The plan must be one without chaining. */
export class Network {
  /** Each after those that feed it. */
  readonly stages: Receiver[] = []
  /** The first failure. */
  error: JobError | undefined = undefined
  private readonly clocks = new Map<Stage, InputClock>()

  constructor(
    private readonly plan: Plan,
    private readonly attempt: number,
    private readonly around: Surroundings,
  ) {
    for (const step of plan.chains.flat().reverse()) {
      this.stages.unshift(...Array.from({ length: step.parallelism }, (_, index) => this.stage(step, index)))
    }
    for (const stage of this.stages)
      this.clocks.set(stage, new InputClock([...stage.channels.values()], stage.advance))
  }

  subtasksOf(uid: string): Receiver[] {
    return this.stages.filter(({ step }) => step.uid === uid)
  }

  private stage(step: Step, index: number): Receiver {
    const { around } = this
    const stamp = new Stamp()
    const links = this.plan.exchanges.filter(({ from }) => from === step)
    const outputs = outputsOf(links.map((link) => this.outlet(link, index, stamp)))
    const host: Host = {
      subtask: { index, parallelism: step.parallelism, attempt: this.attempt },
      run: { owner: 'test', resumed: this.attempt > 1 },
      pressure: new Backpressure(),
      totals: around.totals,
      stamp,
      isTimed: isTimed(step),
      ...outputs,
      emitTo(output, record) {
        outputs.emitTo(output, record)
        around.note({ side: output.name }, around.cross(record), stamp.timestamp)
      },
      fail: this.failing(step),
      warn: (topic, predicate) => around.warn(`${topic} ${step.uid}`, `Step ${labelOf(step)} ${predicate}`),
      pauseUpstream() {},
      requestCheckpoint() {},
      newStore: () => around.backend.newStore({ fail: this.failing(step) }),
      wake: around.wake,
    }
    const operator =
      step.operation.kind === 'sink'
        ? { push: (record: unknown) => around.note({ sink: step.uid }, record, stamp.timestamp) }
        : createOperator(step.operation, host)
    return { step, operator, host, advance: operator.advance ?? host.advance, channels: new Map() }
  }

  private outlet(link: Link, producer: number, stamp: Stamp): Outlet {
    const subtasks = this.subtasksOf(link.to.uid)
    const consumers = channelsFrom(link, producer).map(({ consumer }) => subtasks[consumer]!)
    const time = { isTimed: isTimed(link.from), watermark: -Infinity, isIdle: false, hasEnded: false }
    for (const { channels } of consumers) channels.set(link, [...(channels.get(link) ?? []), time])
    return {
      side: link.side,
      emit: this.router(link, consumers, (consumer, record) => {
        const { operator, host } = consumer
        host.stamp.timestamp = time.isTimed ? stamp.timestamp : NaN
        const push = link.isRight ? operator.pushRight! : operator.push
        push(guarded(this.failing(link.from), () => this.around.cross(record)))
      }),
      advance: (watermark) => {
        if (watermark === Infinity) time.hasEnded = true
        else time.watermark = watermark
        for (const consumer of consumers) this.clocks.get(consumer)!.update()
      },
    }
  }

  /** A shuffle deals in turn too, so that a test does the same each time. */
  private router(
    { routing, to }: Link,
    consumers: Stage[],
    deliver: (consumer: Stage, record: unknown) => void,
  ): Emit {
    if (routing.kind === 'broadcast')
      return (record) => consumers.forEach((consumer) => deliver(consumer, record))
    let turns = 0
    if (routing.kind !== 'hash') return (record) => deliver(consumers[turns++ % consumers.length]!, record)
    const key = new KeyEncoder()
    return (record) => {
      guarded(this.failing({ ...to, name: 'keyBy' }), () => key.encode(routing.keyOf(record)))
      const consumer = consumers[subtaskOf(key.hash, consumers.length)]!
      const store = consumer.operator.store!
      store.slot = store.table.slotOf(key.hash, new DataView(key.words.buffer), 0, key.length)
      deliver(consumer, record)
      store.leaveKey()
    }
  }

  private failing(step: Step): Fail {
    return (thrown) => {
      this.around.wake()
      return (this.error ??= new JobError(describeFailure(thrown, labelOf(step))))
    }
  }
}

export function guarded<R>(fail: Fail, call: () => R): R {
  try {
    return call()
  } catch (error) {
    throw fail(error)
  }
}
