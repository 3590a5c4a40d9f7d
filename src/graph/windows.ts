// Windows and what is computed in them, as the graph holds them.
import type { SideOutput } from '../contracts/handlers.js'
import type { Clock } from '../contracts/time.js'
import type { Aggregate } from '../contracts/windows.js'

/** Windows of a fixed size that begin at regular times. A tumbling window is one that slides by its size. */
export interface AlignedSpec {
  kind: 'tumbling' | 'sliding'
  sizeMs: number
  everyMs: number
  offsetMs: number
  clock: Clock
}

export type CalendarUnit = 'day' | 'week' | 'month' | 'quarter' | 'year'

/** Tumbling windows of local time, whose lengths differ. */
export interface CalendarSpec {
  kind: 'calendar'
  unit: CalendarUnit
  timeZone: string
  weekStart: 'monday' | 'sunday'
  clock: Clock
}

export interface SessionSpec {
  kind: 'session'
  gapMs: number
  clock: Clock
}

export interface CountSpec {
  kind: 'countWindow'
  records: number
  clock?: undefined
}

/** Any kind of window. `mistake` describes a bad argument, for the planner to report, since it can name the step. */
export type WindowSpec = (AlignedSpec | CalendarSpec | SessionSpec | CountSpec) & { mistake?: string }

export type Aggregation =
  | { kind: 'count' | 'collect' | 'cogroup' }
  | { kind: 'sum' | 'min' | 'max'; field: (record: unknown) => unknown }
  | { kind: 'top'; count: number; by: (record: unknown) => unknown }
  | { kind: 'reduce'; fn: (sofar: unknown, record: unknown) => unknown }
  | { kind: 'aggregate'; aggregate: Aggregate<unknown, unknown, unknown> }

export interface Windowing<S = WindowSpec> {
  windows: S
  aggregation: Aggregation
  latenessMs: number
  /** The time between a window's early results; undefined if it gives none. */
  earlyMs: number | undefined
  late: SideOutput<unknown> | undefined
}
