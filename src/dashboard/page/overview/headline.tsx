// The job's main figures.
import type { VNode } from 'preact'
import { checkpointHealth } from '../data/checkpoint-health.js'
import type { Live } from '../data/live.js'
import { ago, count, duration, NONE, rate } from '../format.js'
import { Badge } from '../parts/badge.js'
import { Figure } from '../parts/figure.js'

const RECENT_MS = 5000

export function Headline({ live }: { live: Live }): VNode {
  const { job, history } = live
  // A job that is not running has no present rate, whatever its last point says.
  const recent = job.status === 'running' ? history.filter(({ time }) => time > job.now - RECENT_MS) : []
  const timed = recent.findLast(({ latencyP50Ms }) => latencyP50Ms !== null)
  const lags = job.sources.flatMap(({ lag }) => lag ?? [])
  return (
    <dl class="card figures">
      <Figure label="Records in" value={count(job.recordsIn)} testId="records-in">
        {meanRate(recent.map((point) => point.recordsInPerSecond))}
      </Figure>
      <Figure label="Records out" value={count(job.recordsOut)} testId="records-out">
        {meanRate(recent.map((point) => point.recordsOutPerSecond))}
      </Figure>
      <Figure label="Latency, p50" value={duration(timed?.latencyP50Ms ?? null)}>
        p99 {duration(timed?.latencyP99Ms ?? null)}
      </Figure>
      {lags.length > 0 && (
        <Figure label="Lag" value={count(sum(lags))}>
          records not yet read
        </Figure>
      )}
      <Figure label="Late records" value={count(job.lateRecords)} isWarning={job.lateRecords > 0}>
        behind the watermark
      </Figure>
      <Figure label="Bad records" value={count(job.badRecords)} isWarning={job.badRecords > 0}>
        rejected by a source
      </Figure>
      <LastCheckpoint live={live} />
    </dl>
  )
}

function LastCheckpoint({ live: { job, checkpoints } }: { live: Live }): VNode {
  const last = checkpoints?.checkpoints.at(-1)
  const health = checkpoints && checkpointHealth(checkpoints, job)
  return (
    <Figure label="Last checkpoint" value={last ? ago(last.time, job.now) : NONE}>
      {health && <Badge tone={health.tone}>{health.word}</Badge>}{' '}
      {last && `took ${duration(last.durationMs)}`}
    </Figure>
  )
}

function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0)
}

function meanRate(rates: number[]): string {
  return rates.length === 0 ? NONE : rate(sum(rates) / rates.length)
}
