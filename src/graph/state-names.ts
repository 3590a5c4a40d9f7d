// The names under which the engine's own keyed state is stored. They are part of the stored format.
import type { State } from '../contracts/handlers.js'
import type { JoinOperation, OperationOf, TableSpec } from './graph.js'
import type { Windowing, WindowSpec } from './windows.js'

export const REDUCE_STATE = 'result'
export const EVENT_TIMERS = '$event timers'
export const PROCESSING_TIMERS = '$processing timers'
export const WINDOW_ENDS = '$window ends'
export const WINDOW_CLEANUPS = '$window cleanups'
export const EARLY_TIMERS = '$early timers'
export const EARLY_PANES = '$early panes'
export const DISTINCT_CLEANUPS = '$cleanups'
export const VERSION_CLEANUPS = '$version cleanups'

const WRITE_TIMES = '$written'

/** The two states of records that wait for a time: the records by their timestamp, and a timer at each timestamp. */
export interface HeldNames {
  records: string
  timers: string
}

export const WAITING: HeldNames = { records: 'waiting', timers: '$waiting timers' }

/**
 * Names a window step's state. The name includes everything that gives the contents their meaning, so that a changed
 * window cannot take them for its own.
 */
export function windowStateName({ windows, aggregation }: Windowing): string {
  const clock = windows.clock ? ` in ${windows.clock} time` : ''
  const computes = aggregation.kind === 'top' ? `top(${aggregation.count})` : aggregation.kind
  return `${computes} of ${windows.kind}(${measuresOf(windows).join(', ')})${clock}`
}

/** Names the states of one side of a join. The records' name includes the bounds, which decide how they are divided. */
export function joinStateNames(
  { kind, fromMs, toMs }: JoinOperation,
  side: 'left' | 'right',
): { records: string; cleanups: string; lone: HeldNames | undefined } {
  const comesOutAlone = kind === 'outerJoin' || (kind === 'leftJoin' && side === 'left')
  return {
    records: `${side} of ${kind}(${fromMs}, ${toMs})`,
    cleanups: `$${side} cleanups`,
    lone: comesOutAlone ? { records: `lone ${side}`, timers: `$lone ${side} timers` } : undefined,
  }
}

export function distinctStateName({ withinMs, clock }: OperationOf<'distinct'>): string {
  return `distinct(${withinMs}) in ${clock} time`
}

export function tableStateName({ keepMs }: TableSpec): string {
  return keepMs === undefined ? 'rows' : 'versions'
}

/**
 * Names the state that holds the write times of an expiring state. The times are kept apart from the values, so that a
 * state can gain or lose its ttl at any restore.
 */
export function writeTimesName(name: string, { kind, expiry }: State<unknown>): string {
  return `${WRITE_TIMES} in ${expiry!.clock} time: ${kind} ${name}`
}

/** Whether a restore may drop the state of this name without asking the user. */
export function isExpendable(name: string): boolean {
  return name.startsWith(WRITE_TIMES) || name === EARLY_TIMERS || name === EARLY_PANES
}

function measuresOf(windows: WindowSpec): (number | string)[] {
  if (windows.kind === 'countWindow') return [windows.records]
  if (windows.kind === 'session') return [windows.gapMs]
  if (windows.kind === 'calendar') {
    const { unit, timeZone, weekStart } = windows
    return unit === 'week' ? [unit, timeZone, weekStart] : [unit, timeZone]
  }
  const lengths = windows.kind === 'sliding' ? [windows.sizeMs, windows.everyMs] : [windows.sizeMs]
  return windows.offsetMs === 0 ? lengths : [...lengths, `offset ${windows.offsetMs}`]
}
