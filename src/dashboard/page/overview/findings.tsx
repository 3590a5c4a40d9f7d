// Says in words where the job is slow, what its windows wait for, and what went wrong.
import type { ComponentChildren, VNode } from 'preact'
import type { Live } from '../data/live.js'
import { ago } from '../format.js'
import { Badge, type Tone } from '../parts/badge.js'
import { recoveryOf } from '../tabs/failures.js'

export function Findings({ live: { job, checkpoints, failures } }: { live: Live }): VNode {
  const failure = failures.failures.at(-1)
  const calm = job.status === 'running' ? 'good' : 'plain'
  const waits = job.timeWaits.toSorted((a, b) => Number(b.isStalled) - Number(a.isStalled))
  return (
    <dl class="card findings">
      <Finding label="Bottleneck" tone={job.bottleneck.uid === null ? calm : 'busy'} testId="bottleneck">
        {job.bottleneck.text}
      </Finding>
      {waits.length > 0 && (
        <Finding label="Event time" tone={waits[0]!.isStalled ? 'warning' : 'plain'} testId="time-waits">
          {waits.map(({ text, isStalled }) => (
            <p>
              {isStalled && <Badge tone="warning">Stalled</Badge>} {text}
            </p>
          ))}
        </Finding>
      )}
      {checkpoints?.trouble && (
        <Finding label="Checkpoints" tone="warning">
          {checkpoints.trouble}
        </Finding>
      )}
      {failure && (
        <Finding label="Last failure" tone="bad" testId="last-failure">
          <p class="clamped">{failure.message}</p>
          <p class="muted">
            Attempt {failure.attempt}, {ago(failure.time, job.now)}. {recoveryOf(failure)}{' '}
            <a href="#failures">Details</a>
          </p>
        </Finding>
      )}
    </dl>
  )
}

interface FindingProps {
  label: string
  tone: Tone | 'busy'
  testId?: string
  children: ComponentChildren
}

function Finding({ label, tone, testId, children }: FindingProps): VNode {
  return (
    <div>
      <dt class={`status ${tone}`}>{label}</dt>
      <dd data-testid={testId}>{children}</dd>
    </div>
  )
}
