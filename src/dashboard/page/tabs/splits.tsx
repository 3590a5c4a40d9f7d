// A source's splits, with the one that holds its time back.
import type { VNode } from 'preact'
import type { SourceView, SplitView } from '../../views.js'
import { count, eventTime, plural } from '../format.js'
import { Badge, Status } from '../parts/badge.js'
import { Card, Empty } from '../parts/card.js'
import { type Column, Table } from '../parts/table.js'

const COLUMNS: Column<SplitView>[] = [
  {
    title: 'Split',
    cell: ({ id, holdsTime, status }) => (
      <>
        <code>{id}</code>{' '}
        {holdsTime && <Badge tone={status === 'silent' ? 'warning' : 'info'}>Holds time back</Badge>}
      </>
    ),
  },
  { title: 'Status', cell: (split) => <Status status={split.status} /> },
  { title: 'Subtask', kind: 'number', cell: (split) => split.subtask },
  { title: 'Watermark (UTC)', cell: (split) => eventTime(split.watermark) },
  { title: 'Lag', kind: 'number', cell: (split) => count(split.lag) },
]

export function Splits({ source }: { source: SourceView }): VNode {
  const { splits, splitCount, lag } = source
  const title = `Splits of ${source.uid}`
  const note =
    splits.length < splitCount ? `the ${splits.length} furthest behind of ${count(splitCount)}` : null
  return (
    <Card title={title} note={note} aside={lag !== null && `Lag of ${plural(lag, 'record')}`}>
      {splits.length > 0 ? (
        <Table label={title} columns={COLUMNS} rows={splits} />
      ) : (
        <Empty>No split is being read.</Empty>
      )}
    </Card>
  )
}
