// The first tab: how the job is doing, at a glance.
import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { HistoryPoint, UserMetricView } from '../../views.js'
import type { Live } from '../data/live.js'
import { compact, decimal, duration } from '../format.js'
import { Card } from '../parts/card.js'
import type { ChartSpec } from '../parts/chart-options.js'
import { Chart } from '../parts/chart.js'
import { type Column, Table } from '../parts/table.js'
import { Findings } from './findings.js'
import { Graph } from './graph.js'
import { Headline } from './headline.js'
import { Tables } from './tables.js'

// Points come once a second, or a little late.
const GAP_MS = 2500

const THROUGHPUT: ChartSpec<HistoryPoint> = {
  title: 'Throughput',
  note: 'records a second',
  lines: [
    { label: 'In', colour: 'accent', valueOf: (point) => point.recordsInPerSecond },
    { label: 'Out', colour: 'second', valueOf: (point) => point.recordsOutPerSecond },
  ],
  format: compact,
  gapMs: GAP_MS,
}

const LATENCY: ChartSpec<HistoryPoint> = {
  title: 'Latency',
  note: 'source to sink',
  lines: [
    { label: 'p50', colour: 'accent', valueOf: (point) => point.latencyP50Ms },
    { label: 'p99', colour: 'second', valueOf: (point) => point.latencyP99Ms },
  ],
  format: duration,
  gapMs: GAP_MS,
}

const METRIC_COLUMNS: Column<UserMetricView>[] = [
  { title: 'Name', cell: ({ name }) => <code>{name}</code> },
  { title: 'Value', kind: 'number', cell: ({ value }) => decimal(value) },
  { title: 'Type', cell: ({ type }) => type },
  { title: 'Description', kind: 'prose', cell: ({ help }) => <span class="muted">{help}</span> },
]

export function Overview({ live }: { live: Live }): VNode {
  const { job, history } = live
  const [reveals, setReveals] = useState(0)
  return (
    <>
      <Headline live={live} />
      <Findings live={live} onShowBottleneck={() => setReveals(reveals + 1)} />
      <Graph job={job} reveals={reveals} />
      {job.tables.length > 0 && <Tables tables={job.tables} />}
      <div class="pair">
        <Chart spec={THROUGHPUT} points={history} />
        <Chart spec={LATENCY} points={history} />
      </div>
      {job.metrics.length > 0 && (
        <Card title="The job’s own metrics">
          <Table label="Metrics" columns={METRIC_COLUMNS} rows={job.metrics} />
        </Card>
      )}
    </>
  )
}
