// Answers GET /metrics. Subtasks' counters begin at 0 with each attempt, which Prometheus rightly takes for a restart.
import { Registry, type Metric } from 'prom-client'
import { BUCKETS_PER_DOUBLING, LATENCY_BUCKETS, upperBoundMs } from '../../metrics/latency.js'
import type { TaskSample } from '../../metrics/samples.js'
import type { Monitor } from '../monitor/monitor.js'
import { sum } from '../monitor/recent-samples.js'
import type { CheckpointView, ExchangeView, JobStatus, JobView, SubtaskView } from '../views.js'

export const METRICS_TYPE = Registry.PROMETHEUS_CONTENT_TYPE

type Labels = Record<string, string | number>
/** One line of a metric. A sample whose value is unknown is left out. */
type Sample = [value: number | null | undefined, labels?: Labels, suffix?: string]
type Family = [name: string, help: string, samples: Sample[], type?: 'histogram']

const STATUSES: JobStatus[] = [
  'starting',
  'running',
  'restarting',
  'rescaling',
  'stopping',
  'finished',
  'stopped',
  'failed',
]

export function metricsText(monitor: Monitor): Promise<string> {
  const { view } = monitor
  const registry = new Registry()
  const families = [
    ...ofJob(view, monitor),
    ...ofSubtasks(view, monitor),
    ...ofExchangesAndSources(view),
    ...ofTables(view),
    latencyOf(monitor),
  ]
  for (const [ending, help, samples, type] of families) {
    const name = `streamrun_${ending}`
    const values = samples
      .filter(([value]) => typeof value === 'number')
      .map(([value, labels, suffix = '']) => ({
        value,
        labels: { job_name: view.name, ...labels },
        metricName: name + suffix,
      }))
    // The library's own classes count by themselves, but these values have been counted already.
    const metric = { name, help, type: type ?? (name.endsWith('_total') ? 'counter' : 'gauge'), values }
    registry.registerMetric({ ...metric, get: () => metric } as unknown as Metric)
  }
  return registry.metrics()
}

function ofJob(job: JobView, { journal: { checkpoints, failures } }: Monitor): Family[] {
  const last = (valueOf: (checkpoint: CheckpointView) => number): Sample[] =>
    checkpoints.checkpoints.slice(-1).map((checkpoint) => [valueOf(checkpoint)])
  return [
    [
      'status',
      '1 for the status that the job has.',
      STATUSES.map((status) => [Number(status === job.status), { status }]),
    ],
    ['stalled', '1 while a checkpoint, the start or a stop is overdue.', [[Number(job.stall !== null)]]],
    ['warnings_total', 'Warnings given.', [[job.warningCount]]],
    ['attempts_total', 'Starts of the engine, rescales included.', [[job.attempt]]],
    ['failures_total', 'Attempts that failed.', [[failures.count]]],
    ['parallelism', 'Subtasks of each step.', [[job.parallelism]]],
    ['checkpoints_total', 'Checkpoints stored.', [[checkpoints.count]]],
    ['checkpoint_interval_seconds', 'The interval in force.', [[seconds(checkpoints.intervalMs)]]],
    [
      'last_checkpoint_timestamp_seconds',
      'When the last stored checkpoint began.',
      last(({ time }) => time / 1000),
    ],
    ['last_checkpoint_duration_seconds', 'How long it took.', last(({ durationMs }) => durationMs / 1000)],
    [
      'last_checkpoint_alignment_seconds',
      'Its longest wait for barriers.',
      last(({ alignmentMs }) => alignmentMs / 1000),
    ],
    ['last_checkpoint_written_bytes', 'What it wrote.', last(({ bytes }) => bytes)],
    ...job.metrics.map(({ name, help, type, value }): Family => [
      `user_${name}${type === 'counter' ? '_total' : ''}`,
      help,
      [[value]],
    ]),
  ]
}

function ofSubtasks({ chains }: JobView, { samples }: Monitor): Family[] {
  const viewed = (valueOf: (subtask: SubtaskView) => number | null): Sample[] =>
    chains.flatMap(({ uid, subtasks }) =>
      subtasks.map((subtask): Sample => [valueOf(subtask), { chain: uid, subtask: subtask.index }]),
    )
  const read = (valueOf: (task: TaskSample) => number): Sample[] =>
    chains.flatMap(({ uid }) =>
      samples.tasksOf(uid).map(({ now }): Sample => [valueOf(now), { chain: uid, subtask: now.index }]),
    )
  const steps = chains.flatMap((chain) => chain.steps)
  return [
    [
      'step_records_total',
      'Records that a step was given, or that a source read.',
      steps.map(({ uid, kind, recordsIn }) => [recordsIn, { step: uid, kind }]),
    ],
    ['received_records_total', 'Records that a subtask took in.', viewed((subtask) => subtask.recordsIn)],
    [
      'sent_records_total',
      'Records that it gave to exchanges and sinks.',
      viewed((subtask) => subtask.recordsOut),
    ],
    ['received_bytes_total', 'Bytes that it took from exchanges.', viewed((subtask) => subtask.bytesIn)],
    ['sent_bytes_total', 'Bytes that it gave to exchanges.', viewed((subtask) => subtask.bytesOut)],
    [
      'bad_records_total',
      'Input that it skipped or sent to a side output.',
      viewed((subtask) => subtask.badRecords),
    ],
    ['late_records_total', 'Records that reached it late.', viewed((subtask) => subtask.lateRecords)],
    [
      'failed_records_total',
      'Records that its onError skipped or sent to a side output.',
      viewed((subtask) => subtask.failedRecords),
    ],
    ['busy_seconds_total', 'Time with work at hand.', read(({ busyMs }) => busyMs / 1000)],
    [
      'back_pressured_seconds_total',
      'Time spent waiting for a later chain.',
      read(({ backPressuredMs }) => backPressuredMs / 1000),
    ],
    ['watermark_timestamp_seconds', 'Its watermark.', viewed(({ watermark }) => seconds(watermark))],
    ['state_bytes', 'Its keyed state in the last checkpoint.', viewed((subtask) => subtask.stateBytes)],
  ]
}

function ofExchangesAndSources({ exchanges, sources }: JobView): Family[] {
  // Two steps may be joined twice, so the number tells their exchanges apart.
  const sent = (valueOf: (exchange: ExchangeView) => number): Sample[] =>
    exchanges.map((exchange, i) => [valueOf(exchange), { exchange: i, from: exchange.from, to: exchange.to }])
  return [
    ['exchange_records_total', 'Records sent through an exchange.', sent(({ records }) => records)],
    ['exchange_bytes_total', 'Their bytes.', sent(({ bytes }) => bytes)],
    [
      'exchange_slow_records_total',
      "Those that took the serializer's fallback.",
      sent(({ records, slowShare }) => Math.round(records * slowShare)),
    ],
    [
      'source_lag_records',
      'Records that wait to be read.',
      sources.map(({ uid, lag }) => [lag, { step: uid }]),
    ],
  ]
}

function ofTables({ tables }: JobView): Family[] {
  return [
    ['table_rows', 'Keys that a table holds.', tables.map(({ uid, rows }) => [rows, { step: uid }])],
    [
      'table_loading',
      '1 while a table is loading.',
      tables.map(({ uid, status }) => [Number(status === 'loading'), { step: uid }]),
    ],
  ]
}

/**
 * Builds the latency histogram, with a bucket for each doubling. The sum takes each record to lie in the middle of its
 * finer bucket.
 */
function latencyOf(monitor: Monitor): Family {
  const spans = monitor.samples.spans()
  const samples: Sample[] = []
  let [count, sumMs] = [0, 0]
  for (let bucket = 0; bucket < LATENCY_BUCKETS; bucket++) {
    const records = sum(spans, ({ now }) => now.latencies[bucket]!)
    count += records
    sumMs += records * upperBoundMs(bucket - 0.5)
    if (bucket % BUCKETS_PER_DOUBLING === 0)
      samples.push([count, { le: upperBoundMs(bucket) / 1000 }, '_bucket'])
  }
  samples.push([count, { le: '+Inf' }, '_bucket'], [sumMs / 1000, {}, '_sum'], [count, {}, '_count'])
  return ['latency_seconds', "From a source's read until a sink was given the record.", samples, 'histogram']
}

function seconds(ms: number | null): number | null {
  return ms === null ? null : ms / 1000
}
