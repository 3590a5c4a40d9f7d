// Builds a thread's tasks from the plan: operators, the calls between them, and the channels at either end.
import { createHash } from 'node:crypto'
import { Backpressure } from '../exchange/backpressure.js'
import type { ChannelWriter } from '../exchange/channel-writer.js'
import { createRouter } from '../exchange/routers.js'
import { show, StreamrunError } from '../model/errors.js'
import { NO_TOTALS } from '../model/report.js'
import { createOperator } from '../operators/create.js'
import type { Emit, Host } from '../operators/operator.js'
import { keyedStatesOf } from '../plan/keyed-states.js'
import { channelsInto, threadOf } from '../plan/placement.js'
import { labelOf, type Link, type Plan, type Step } from '../plan/plan.js'
import { ChannelFeed } from './channel-feed.js'
import { ExchangeEnds } from './channels.js'
import type { Feed } from './feed.js'
import { SourceFeed } from './source-feed.js'
import type { Stage } from './stage.js'
import { TaskState } from './task-state.js'
import { Task } from './task.js'
import type { Thread } from './thread.js'

export function assembleTasks(plan: Plan, thread: Thread): Task[] {
  const { assignment } = thread
  const exchanges = plan.exchanges.map((link, i) => {
    const inputs = plan.exchanges.filter((other) => other.to === link.to)
    const fanIn = inputs.flatMap((input) => channelsInto(input, 0)).length
    return new ExchangeEnds(link, assignment.exchanges[i]!, fanIn, thread)
  })
  return plan.chains.flatMap(([head]) =>
    Array.from({ length: head!.parallelism }, (_, index) => index)
      .filter((index) => threadOf(index, thread.doorbells.length) === assignment.thread)
      .map((index) => new TaskAssembly(plan, exchanges, thread, index).task(head!)),
  )
}

/** The parts of one task, gathered while walking its chain. */
class TaskAssembly {
  private readonly pressure = new Backpressure()
  private readonly totals = { ...NO_TOTALS }
  private readonly stages: Stage[] = []
  private readonly channels: ChannelWriter[] = []

  constructor(
    private readonly plan: Plan,
    private readonly exchanges: ExchangeEnds[],
    private readonly thread: Thread,
    private readonly index: number,
  ) {}

  task(head: Step): Task {
    const { stages, channels, pressure } = this
    const feed = this.feed(this.stage(head))
    return new Task({
      feed,
      stages,
      channels,
      state: new TaskState(stages, keyedStatesOf(this.plan), this.thread),
      pressure,
      bufferTimeout: this.thread.assignment.settings.bufferTimeout,
    })
  }

  private feed(stage: Stage): Feed {
    const { thread } = this
    const { step: head, operator } = stage
    if (head.operation.kind === 'source') {
      return new SourceFeed(head.operation.source, thread.assignment.sources.get(head.uid)!, stage, thread)
    }
    const inputs = this.exchanges.filter(({ link }) => link.to === head)
    return new ChannelFeed(
      inputs.flatMap((input) => input.readers(this.index)),
      operator,
      this.pressure,
      thread.assignment.settings.checkpointMode === 'exactly-once',
    )
  }

  private stage(step: Step): Stage {
    const { thread } = this
    const outputs = this.outputs(step)
    const host: Host = {
      subtask: { index: this.index, parallelism: step.parallelism, attempt: thread.assignment.attempt },
      pressure: this.pressure,
      run: { owner: ownerOf(step, thread.assignment.runId), resumed: thread.assignment.resumed },
      totals: this.totals,
      emit: outputs.get(undefined) ?? ignore,
      emitTo(output, record) {
        if (typeof output?.name !== 'string') {
          throw new StreamrunError(`emitTo takes a sideOutput() and a record, but got ${show(output)} first.`)
        }
        outputs.get(output.name)?.(record)
      },
      fail: (thrown) => thread.fail(thrown, labelOf(step)),
      wake: () => thread.doorbell.ring(),
    }
    const stage = { step, operator: createOperator(step.operation, host), host }
    this.stages.unshift(stage)
    return stage
  }

  /** By side output, with undefined for the main one. */
  private outputs(step: Step): Map<string | undefined, Emit> {
    const outputs = new Map<string | undefined, Emit>()
    const add = ({ side }: Link, target: Emit): void => {
      const earlier = outputs.get(side)
      outputs.set(side, earlier ? both(earlier, target) : target)
    }
    for (const link of this.plan.calls) if (link.from === step) add(link, this.stage(link.to).operator.push)
    for (const exchange of this.exchanges)
      if (exchange.link.from === step) add(exchange.link, this.router(exchange))
    return outputs
  }

  private router(exchange: ExchangeEnds): Emit {
    const { from, to, routing } = exchange.link
    const { thread, index } = this
    const channels = exchange.writers(index, this.pressure, (thrown) => thread.fail(thrown, labelOf(from)))
    this.channels.push(...channels)
    return createRouter(routing, channels, index, (thrown) =>
      thread.fail(thrown, labelOf({ ...to, name: 'keyBy' })),
    )
  }
}

function ownerOf({ uid }: Step, runId: string): string {
  return createHash('sha256').update(`${runId} ${uid}`).digest('hex').slice(0, 16)
}

function ignore(): void {}

function both(first: Emit, second: Emit): Emit {
  return (record) => {
    first(record)
    second(record)
  }
}
