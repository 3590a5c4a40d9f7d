// The Settings tab: what the job was started with.
import type { VNode } from 'preact'
import type { JobView } from '../../views.js'
import { dateAndClock, NONE, textOrJson } from '../format.js'
import { Card, Empty } from '../parts/card.js'

export function Settings({ job }: { job: JobView }): VNode {
  const about = {
    Name: job.name,
    Description: job.description,
    Started: dateAndClock(job.startedAt),
    Ended: job.endedAt && dateAndClock(job.endedAt),
    'Engine process': job.enginePid,
  }
  return (
    <div class="pair">
      <div class="stack">
        <Values title="Job" values={about} />
        <Values title="Params" values={job.params} />
      </div>
      <Values title="Settings" values={job.settings} />
    </div>
  )
}

function Values({ title, values }: { title: string; values: Record<string, unknown> }): VNode {
  const entries = Object.entries(values)
  return (
    <Card title={title}>
      {entries.length === 0 && <Empty>There are none.</Empty>}
      <dl class="values">
        {entries.map(([name, value]) => (
          <div>
            <dt class="muted">{name}</dt>
            <dd>{value === null ? NONE : textOrJson(value)}</dd>
          </div>
        ))}
      </dl>
    </Card>
  )
}
