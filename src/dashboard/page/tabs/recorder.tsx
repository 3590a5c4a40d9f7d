// The Flame graph tab: records a profile on demand, and shows it.
import type { VNode } from 'preact'
import type { ProfileView } from '../../views.js'
import type { Action } from '../data/action.js'
import { post } from '../data/api.js'
import { Card } from '../parts/card.js'
import { submitted } from '../parts/form.js'
import { Notice } from '../parts/notice.js'
import { Profile } from '../profile/profile.js'

export function Recorder({
  recording,
  isRunning,
}: {
  recording: Action<ProfileView>
  isRunning: boolean
}): VNode {
  const { run, result, error, isPending } = recording
  const record = submitted((field) => run(() => post('profile', { seconds: Number(field('seconds')) })))
  return (
    <>
      <Card title="Profile the job" note="by sampling every worker thread while it runs">
        <form class="toolbar" onSubmit={record}>
          <label class="field">
            Seconds
            <input name="seconds" type="number" min={1} max={60} defaultValue={5} required />
          </label>
          <button class="primary" disabled={isPending || !isRunning}>
            Record
          </button>
          <p class="muted" role="status">
            {isPending ? 'Recording…' : !isRunning && 'Only a running job can be profiled.'}
          </p>
        </form>
      </Card>
      {error !== null && <Notice tone="bad">{error}</Notice>}
      {result && <Profile profile={result} />}
    </>
  )
}
