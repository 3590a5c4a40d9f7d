// Tells how the last command went.
import type { VNode } from 'preact'
import type { Action } from '../data/action.js'
import { Notice } from '../parts/notice.js'
import type { CommandResult } from './command-buttons.js'

export function CommandOutcome({ command }: { command: Action<CommandResult> }): VNode | null {
  const { isPending, error, result, dismiss } = command
  if (isPending) return <Notice tone="info">Waiting for the job to answer…</Notice>
  if (error !== null) {
    return (
      <Notice tone="bad" onDismiss={dismiss}>
        {error}
      </Notice>
    )
  }
  if (result === null) return null
  const { text, savepoint, endStatus } = result
  const tone = endStatus === 'failed' ? 'bad' : savepoint?.warning ? 'warning' : 'good'
  // Once the job has ended, this may be the only place that still names its savepoint.
  return (
    <Notice tone={tone} onDismiss={endStatus ? undefined : dismiss}>
      <b>{text}</b>{' '}
      {savepoint && (
        <code class="whole" data-testid="savepoint-folder">
          {savepoint.folder}
        </code>
      )}
      {savepoint?.warning && <p>{savepoint.warning}</p>}
    </Notice>
  )
}
