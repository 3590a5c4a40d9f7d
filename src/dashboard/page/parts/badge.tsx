// A status in a word, with a colour.
import type { VNode } from 'preact'

export type Tone = 'plain' | 'good' | 'info' | 'warning' | 'bad'

const STATUS_TONES: Record<string, Tone> = {
  running: 'good',
  reading: 'good',
  loaded: 'good',
  starting: 'info',
  loading: 'info',
  rescaling: 'info',
  stopping: 'info',
  restarting: 'warning',
  stalled: 'warning',
  silent: 'warning',
  failed: 'bad',
  unreachable: 'bad',
}

export function Badge({ tone, children }: { tone: Tone; children: string }): VNode {
  return <span class={`badge ${tone}`}>{children}</span>
}

export function Status({ status, testId }: { status: string; testId?: string }): VNode {
  return (
    <span class={`status ${STATUS_TONES[status] ?? 'plain'}`} data-testid={testId}>
      {status}
    </span>
  )
}
