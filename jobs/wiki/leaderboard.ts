// A sink that shows the users with the largest totals when the job ends. It must run as one subtask.
import type { Sink } from 'streamrun'

export interface Total {
  user: string
  total: number
}

const PLACES = 10
const BAR_WIDTH = 30
/** A sink's memory is not checkpointed. */
const SINCE_RESTART = 'These are only the users who have edited since the restart. --output has them all.\n'

export function leaderboard(unit: string): Sink<Total> {
  return {
    name: 'leaderboard',
    open({ resumed }) {
      const latest = new Map<string, number>()
      return {
        write: ({ user, total }) => void latest.set(user, total),
        close: () => console.log(render(latest, unit) + (resumed ? SINCE_RESTART : '')),
      }
    },
  }
}

function render(totals: Map<string, number>, unit: string): string {
  const top = [...totals].sort(([, a], [, b]) => b - a).slice(0, PLACES)
  const largest = Math.max(top[0]?.[1] ?? 0, Number.MIN_VALUE)
  const width = Math.max(...top.map(([user]) => user.length))
  const rows = top.map(([user, total], i) => {
    const name = user.replace(/\p{Cc}/gu, '?').padEnd(width)
    const amount = Math.round(total).toLocaleString('en').padStart(12)
    return `${String(i + 1).padStart(4)}  ${name} ${amount}  ${'█'.repeat((BAR_WIDTH * Math.max(total, 0)) / largest)}`
  })
  return [`Top editors of ${totals.size.toLocaleString('en')}, by ${unit} added`, ...rows, ''].join('\n')
}
