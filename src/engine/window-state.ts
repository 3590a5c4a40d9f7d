// Reads a key's stored windows as spans of time with a value. There is no job to ask, so the name of the state has to
// tell what kind of window it is; docs/stored-format.md gives the layouts.
import type { CalendarSpec } from '../graph/windows.js'
import { gridOf, type PaneGrid } from '../operators/windows/pane-grid.js'
import type { FoundSpan } from '../protocol/engine-messages.js'
import type { Entries } from '../segments/stored-value.js'

const WINDOW_NAME = /^([\w()]+) of (tumbling|sliding|calendar|session|countWindow)\((.*)\)(?: in \w+ time)?$/
const JOIN_NAME = /^(?:left|right) of \w+Join\((.*)\)$/
const SESSION_CELLS = 4
/** The status of a session, by its stored phase. */
const PHASES = ['open', 'fired', 'closed']

export interface StoredSpan extends Omit<FoundSpan, 'valueText' | 'isCut'> {
  value: unknown
}

/**
 * Returns the spans in a state's stored value, oldest first; undefined if it is no window's or join's. `nextEnd` is
 * the end of the key's next window to fire.
 */
export function spansOf(state: string, stored: unknown, nextEnd: number): StoredSpan[] | undefined {
  const [, bounds] = JOIN_NAME.exec(state) ?? []
  if (bounds !== undefined) {
    const [from, to] = bounds.split(', ').map(Number)
    return panesOf('slice', stored as Entries, evenGrid(Math.floor(to! - from!) + 1))
  }
  const [, aggregation, kind, measures] = WINDOW_NAME.exec(state) ?? []
  if (measures === undefined) return undefined
  if (kind === 'session') return sessionsOf(stored as unknown[])
  if (kind === 'countWindow') {
    const { start, end, accumulator } = stored as { start: number; end: number; accumulator: unknown }
    return end > start ? [{ kind: 'count', start, end, status: null, value: accumulator }] : []
  }
  if (kind === 'calendar') {
    const [unit, timeZone, weekStart = 'monday'] = measures.split(', ')
    return panesOf('window', stored as Entries, gridOf({ kind, unit, timeZone, weekStart } as CalendarSpec))
  }
  const [lengths, offset = 0] = measures.split(', offset ')
  const [sizeMs, everyMs = sizeMs] = lengths!.split(', ').map(Number) as [number, number?]
  const grid = evenGrid(sizeMs, everyMs, Number(offset))
  if (grid.size === 1) return panesOf('window', stored as Entries, grid)
  const slices = panesOf('slice', stored as Entries, grid)
  // Other aggregations merge their slices by the job's own function.
  const addsUp = aggregation === 'count' || aggregation === 'sum'
  return addsUp && nextEnd < Infinity ? [windowOver(slices, nextEnd - sizeMs, nextEnd), ...slices] : slices
}

function evenGrid(sizeMs: number, everyMs = sizeMs, offsetMs = 0): PaneGrid {
  return gridOf({ kind: 'sliding', sizeMs, everyMs, offsetMs })
}

function panesOf(kind: StoredSpan['kind'], panes: Entries, grid: PaneGrid): StoredSpan[] {
  return panes
    .map(([pane, value]) => {
      const [start, end] = [grid.startOf(pane as number), grid.startOf((pane as number) + 1)]
      return { kind, start, end, status: null, value }
    })
    .sort((a, b) => a.start - b.start)
}

function windowOver(slices: StoredSpan[], start: number, end: number): StoredSpan {
  const within = slices.filter((slice) => slice.start >= start && slice.end <= end)
  const value = within.reduce((sum, slice) => sum + (slice.value as number), 0)
  return { kind: 'window', start, end, status: 'next', value }
}

function sessionsOf(cells: unknown[]): StoredSpan[] {
  return Array.from({ length: cells.length / SESSION_CELLS }, (_, i) => {
    const [start, end, phase, value] = cells.slice(i * SESSION_CELLS, (i + 1) * SESSION_CELLS) as number[]
    const status = PHASES[phase!]!
    return { kind: 'window', start: start!, end: end!, status, value: status === 'closed' ? null : value }
  })
}
