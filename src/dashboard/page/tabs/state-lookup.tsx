// The State tab: what the last checkpoint holds for one key.
import type { VNode } from 'preact'
import type { JobView, StateEntryView, StateView } from '../../views.js'
import { useAction } from '../data/action.js'
import { get } from '../data/api.js'
import { dateAndClock, textOrJson } from '../format.js'
import { Card, Empty } from '../parts/card.js'
import { submitted } from '../parts/form.js'
import { Notice } from '../parts/notice.js'
import { type Column, Table } from '../parts/table.js'
import { StateValue } from './state-value.js'

const KINDS_WITHOUT_STATE = new Set(['source', 'map', 'filter', 'flatMap', 'mapAsync', 'eventTime', 'sink'])

const COLUMNS: Column<StateEntryView>[] = [
  { title: 'Step', cell: (entry) => entry.uid },
  { title: 'State', cell: (entry) => entry.state },
  { title: 'Key', cell: (entry) => <code>{textOrJson(entry.key)}</code> },
  { title: 'Value', kind: 'code', cell: (entry) => <StateValue entry={entry} /> },
]

export function StateLookup({ job }: { job: JobView }): VNode {
  const { run, result, error, isPending } = useAction<StateView>()
  // Only the lookup of a versioned table has state: the records that wait.
  const waiting = job.tables.flatMap(({ isVersioned, readBy }) => (isVersioned ? readBy : []))
  const steps = job.chains
    .flatMap((chain) => chain.steps)
    .filter(({ uid, kind }) => (kind === 'lookup' ? waiting.includes(uid) : !KINDS_WITHOUT_STATE.has(kind)))
  const lookUp = submitted((field) => {
    const query = new URLSearchParams({ key: field('key') })
    if (field('uid') !== '') query.set('uid', field('uid'))
    run(() => get(`state?${query}`))
  })
  return (
    <>
      <Card title="Look up a key" note="in the last checkpoint">
        <form class="toolbar" onSubmit={lookUp}>
          <label class="field wide">
            Key
            <input name="key" placeholder="Text or JSON" autocomplete="off" spellcheck={false} required />
          </label>
          <div class="field">
            <label for="state-step">Step</label>
            <select id="state-step" name="uid">
              <option value="">All steps</option>
              {steps.map(({ uid }) => (
                <option key={uid} value={uid}>
                  {uid}
                </option>
              ))}
            </select>
          </div>
          <button class="primary" disabled={isPending}>
            Look up
          </button>
        </form>
      </Card>
      {error !== null && <Notice tone="bad">{error}</Notice>}
      {result && (
        <Card
          title={`Checkpoint ${result.checkpoint}`}
          note={dateAndClock(result.time)}
          testId="state-result"
        >
          {result.entries.length === 0 ? (
            <Empty>It holds no state for this key.</Empty>
          ) : (
            <Table label="Entries" columns={COLUMNS} rows={result.entries} />
          )}
        </Card>
      )}
    </>
  )
}
