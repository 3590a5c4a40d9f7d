// Answers "why is my window silent": what each step waits for, and which split keeps it waiting.
import { showTime } from '../../model/time.js'
import type { Outline } from '../../plan/outline.js'
import { labelOf } from '../../plan/plan.js'
import type { SourceView, SplitView, TimeWait } from '../views.js'
import type { Readings } from './readings.js'

const CONDITIONS: Record<SplitView['status'], string> = {
  reading: '',
  idle: '',
  unopened: ', which waits for its turn to be read',
  silent: ", which is silent. To go on without it, give that source's event time an idleAfter",
}

export function timeWaitsOf(readings: Readings, sources: SourceView[]): TimeWait[] {
  const { outline } = readings
  return outline.chains.flatMap(({ steps: [head] }) => {
    const tasks = readings.tasksOf(head!.uid).map(({ now }) => now)
    const awaited = Math.min(...tasks.map(({ awaitedTime }) => awaitedTime))
    const watermark = Math.min(...tasks.map((task) => task.watermark))
    if (awaited === Infinity) return []
    const step = `Step ${labelOf(head!)}`
    if (watermark >= awaited)
      return {
        uid: head!.uid,
        text: `${step} is firing what was due at ${timeOf(awaited)}.`,
        isStalled: false,
      }

    const upstream = upstreamOf(head!.uid, outline)
    const [holder] = sources
      .filter(({ uid }) => upstream.has(uid))
      .flatMap(({ uid, splits }) =>
        splits.filter(({ holdsTime }) => holdsTime).map((split) => ({ uid, ...split })),
      )
      .sort((a, b) => (a.watermark ?? -Infinity) - (b.watermark ?? -Infinity))
    const where =
      watermark === -Infinity
        ? 'it has no watermark yet'
        : `its watermark is ${gapOf(awaited - watermark)} short of that`
    const why = holder
      ? `Furthest behind is the split "${holder.id}" of "${holder.uid}"${CONDITIONS[holder.status]}.`
      : 'No split is giving records, and time moves only with those.'
    const text = `${step} fires next at ${timeOf(awaited)}; ${where}. ${why}`
    return { uid: head!.uid, text, isStalled: !holder || holder.status === 'silent' }
  })
}

function upstreamOf(uid: string, { calls, exchanges }: Outline): Set<string> {
  const found = new Set([uid])
  for (const step of found)
    for (const { from, to } of [...calls, ...exchanges]) if (to === step) found.add(from)
  return found
}

/** The date alone, where it has one. */
function timeOf(time: number): string {
  return showTime(time).replace(/^\d+ \((.*)T(.*?)(\.000)?Z\)$/, '$1 $2 UTC')
}

const UNITS = Object.entries({ d: 86_400_000, h: 3_600_000, min: 60_000, s: 1000 })

function gapOf(ms: number): string {
  const [unit, size] = UNITS.find(([, size]) => ms >= 2 * size) ?? ['ms', 1]
  return `${Math.round(ms / size)} ${unit}`
}
