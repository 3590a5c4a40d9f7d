// The Failures tab: failures with their stacks, and warnings, newest first.
import type { VNode } from 'preact'
import type { FailuresView, FailureView } from '../../views.js'
import { ago, count, dateAndClock } from '../format.js'
import { Card, Empty } from '../parts/card.js'
import { Log } from '../parts/log.js'
import type { Column } from '../parts/table.js'

const WARNING_COLUMNS: Column<FailuresView['warnings'][number]>[] = [
  { title: 'Time', cell: (warning) => dateAndClock(warning.time) },
  { title: 'Warning', kind: 'prose', cell: (warning) => warning.text },
]

export function recoveryOf({ restoredCheckpoint }: FailureView): string {
  if (restoredCheckpoint === null) return 'No attempt has gone on from it.'
  if (restoredCheckpoint === 0) return 'Started over, with no checkpoint to restore.'
  return `Restored checkpoint ${restoredCheckpoint}.`
}

export function Failures({ view, now }: { view: FailuresView; now: number }): VNode {
  const { failures, warnings } = view
  const note = view.count > failures.length && `the newest ${failures.length} of ${count(view.count)}`
  return (
    <>
      <Card title="Failures" note={note}>
        {failures.length === 0 && <Empty>The job has not failed.</Empty>}
        {failures.toReversed().map((failure, index) => (
          <Failure
            key={`${failure.attempt} ${failure.time}`}
            failure={failure}
            now={now}
            isNewest={index === 0}
          />
        ))}
      </Card>
      <Log title="Warnings" columns={WARNING_COLUMNS} rows={warnings} empty="There are no warnings." />
    </>
  )
}

function Failure({
  failure,
  now,
  isNewest,
}: {
  failure: FailureView
  now: number
  isNewest: boolean
}): VNode {
  const { message, attempt, time, stack } = failure
  return (
    <details class="failure" open={isNewest}>
      <summary>
        <b>{message}</b>
        <span class="muted">
          Attempt {attempt}, at {dateAndClock(time)} ({ago(time, now)}). {recoveryOf(failure)}
        </span>
      </summary>
      <pre>{stack.length > 0 ? stack.join('\n') : 'It left no stack.'}</pre>
    </details>
  )
}
