// Prepares what all workers of an attempt share: the sources' splits, the rings and the doorbells.
import { Doorbell } from '../exchange/doorbell.js'
import { allocateExchange } from '../exchange/exchange-memory.js'
import { describeFailure, JobError, show, StreamrunError } from '../model/errors.js'
import type { Source } from '../model/source.js'
import { channelCount } from '../plan/placement.js'
import { labelOf, type Plan, type Step } from '../plan/plan.js'
import type { Deployment, SourceShare } from '../worker/assignment.js'

type Shared = Pick<Deployment, 'sources' | 'exchanges' | 'doorbells'>

export async function prepareShared(plan: Plan, threads: number): Promise<Shared> {
  const sources = new Map<string, SourceShare>()
  for (const step of plan.chains.flat()) {
    if (step.operation.kind === 'source') sources.set(step.uid, await shareOf(step, step.operation.source))
  }
  return {
    sources,
    exchanges: plan.exchanges.map((link) => allocateExchange(channelCount(link))),
    doorbells: Array.from({ length: threads }, () => new Doorbell().memory),
  }
}

async function shareOf(step: Step, source: Source<unknown>): Promise<SourceShare> {
  try {
    const splits = await source.splits(step.parallelism)
    if (!Array.isArray(splits)) {
      throw new StreamrunError(`The source's splits must return an array, but gave ${show(splits)}.`)
    }
    const readers = new Int32Array(new SharedArrayBuffer(4)).fill(Math.min(step.parallelism, splits.length))
    // Cloned here, so that a split which cannot cross threads fails in its source's name.
    return { splits: structuredClone(splits), readers }
  } catch (error) {
    throw new JobError(describeFailure(error, labelOf(step)))
  }
}
