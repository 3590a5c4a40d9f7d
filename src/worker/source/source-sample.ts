// Describes one subtask's splits for the dashboard.
import type { SplitReader } from '../../contracts/source.js'
import { furthestBehind, type SourceSample, type SplitSample } from '../../metrics/samples.js'
import type { OperatorContext } from '../../operators/operator.js'
import { messageOf } from '../../support/errors.js'

interface SplitInHand {
  id: string
  /** The split's reader; undefined if it has not been opened. */
  reader: SplitReader<unknown> | undefined
  /** The split's event time; undefined if its source has none. */
  time: Pick<SplitSample, 'status' | 'watermark'> | undefined
}

export function sampleOf(splits: SplitInHand[], context: OperatorContext): SourceSample {
  const samples = splits.map(({ id, reader, time }): SplitSample => ({
    id,
    status: reader ? 'reading' : 'unopened',
    lag: lagOf(reader, context),
    watermark: undefined,
    ...time,
  }))
  const lags = samples.flatMap(({ lag }) => lag ?? [])
  const lag = lags.length > 0 ? lags.reduce((a, b) => a + b) : undefined
  return { splitCount: samples.length, lag, splits: furthestBehind(samples) }
}

/** Returns a reader's lag, or undefined if it cannot tell. An error only warns, since being watched must not fail a job. */
function lagOf(reader: SplitReader<unknown> | undefined, context: OperatorContext): number | undefined {
  try {
    const lag = reader?.lag?.()
    return Number.isFinite(lag) ? lag : undefined
  } catch (error) {
    return void context.warn('lag', `cannot tell its lag: ${messageOf(error)}`)
  }
}
