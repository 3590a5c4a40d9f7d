// Turns metrics samples into the views of tables, and says what waits while one loads.
import { downstreamOf, type PlanSummary } from '../../plan/summary.js'
import type { TableView } from '../views.js'
import { sum, type RecentSamples } from './recent-samples.js'

export function tableViews(samples: RecentSamples): TableView[] {
  const { chains, exchanges, tableReads } = samples.summary
  return chains.flatMap(({ steps, parallelism }): TableView | [] => {
    const { uid, kind } = steps[0]!
    if (kind !== 'table') return []
    const { from: source, routing } = exchanges.find(({ to }) => to === uid)!
    const isBroadcast = routing === 'broadcast'
    const parts = samples.tasksOf(uid).map(({ now }) => now.table!)
    const isLoaded = parts.length === parallelism && parts.every(({ isLoaded }) => isLoaded)
    const rows = isBroadcast ? Math.max(...parts.map(({ rows }) => rows)) : sum(parts, ({ rows }) => rows)
    const [part] = parts
    return {
      uid,
      source,
      status: isLoaded ? 'loaded' : samples.isOver ? 'incomplete' : 'loading',
      rows: part ? rows : null,
      isBroadcast,
      isVersioned: part ? part.completeBefore !== undefined : null,
      readBy: tableReads.filter(({ from }) => from === uid).map(({ to }) => to),
    }
  })
}

/** Whether some step waits for the table to load. */
export function isAwaited({ status, readBy }: TableView): boolean {
  return status === 'loading' && readBy.length > 0
}

/** Returns a loading table for which a step is paused: one that it reads, or that a step after it does. */
export function tablePausing(uid: string, tables: TableView[], summary: PlanSummary): TableView | undefined {
  const reached = downstreamOf(uid, summary)
  return tables.filter(isAwaited).find(({ readBy }) => readBy.some((reader) => reached.has(reader)))
}

/** Whether steps waited for the table during some of the time that the rates and shares cover. */
export function hasJustLoaded({ uid, readBy }: TableView, samples: RecentSamples): boolean {
  return readBy.length > 0 && samples.tasksOf(uid).some(({ before }) => !before.table!.isLoaded)
}

/** Says how far a table has loaded, and what waits for it. */
export function loadingOf({ uid, source, rows, readBy }: TableView, samples: RecentSamples): string {
  const lag = samples.lagsOf(source).lags.at(-1)
  const held = rows === null ? '' : `, with ${counted(rows, 'row')} so far`
  const left = lag ? ` and ${counted(lag, 'record')} left to read` : ''
  const readers = readBy.map((reader) => `"${reader}"`).join(', ')
  return `The table "${uid}" is loading${held}${left}. Until it has loaded, ${readers} and the steps before ${readBy.length > 1 ? 'them' : 'it'} wait.`
}

function counted(count: number, noun: string): string {
  return `${Math.round(count).toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`
}
