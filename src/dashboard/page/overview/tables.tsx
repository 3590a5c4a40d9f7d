// The job's tables, with their loading and size.
import type { VNode } from 'preact'
import type { TableView } from '../../views.js'
import { count, NONE } from '../format.js'
import { Badge, Status } from '../parts/badge.js'
import { Card } from '../parts/card.js'
import { type Column, Table } from '../parts/table.js'

const COLUMNS: Column<TableView>[] = [
  {
    title: 'Table',
    cell: ({ uid, isBroadcast, isVersioned }) => (
      <>
        <code>{uid}</code> {isBroadcast && <Badge tone="plain">Broadcast</Badge>}
        {isVersioned && <Badge tone="plain">Versioned</Badge>}
      </>
    ),
  },
  { title: 'Status', cell: ({ status }) => <Status status={status} /> },
  { title: 'Rows', kind: 'number', cell: ({ rows }) => count(rows) },
  { title: 'Read by', kind: 'prose', cell: ({ readBy }) => readBy.join(', ') || NONE },
]

export function Tables({ tables }: { tables: TableView[] }): VNode {
  return (
    <Card title="Tables" testId="tables">
      <Table label="Tables" columns={COLUMNS} rows={tables} />
    </Card>
  )
}
