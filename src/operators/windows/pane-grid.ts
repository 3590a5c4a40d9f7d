// Cuts time into the panes of tumbling, sliding and calendar windows, and numbers them.
import type { AlignedSpec, CalendarSpec } from '../../graph/windows.js'
import { CalendarGrid } from './calendar-grid.js'

export interface PaneGrid {
  /** The length of a window, in panes. */
  readonly size: number
  /** The distance between the starts of two windows, in panes. */
  readonly slide: number
  paneAt(time: number): number
  startOf(pane: number): number
  /** Returns the pane that ends at `end`. */
  paneBefore(end: number): number
}

export function gridOf(windows: Omit<AlignedSpec, 'clock'> | Omit<CalendarSpec, 'clock'>): PaneGrid {
  return windows.kind === 'calendar' ? new CalendarGrid(windows) : new EvenGrid(windows)
}

/** Panes that are as wide as divides both the size and the slide. */
class EvenGrid implements PaneGrid {
  readonly size: number
  readonly slide: number
  private readonly paneMs: number
  private readonly offsetMs: number

  constructor({ sizeMs, everyMs, offsetMs }: Omit<AlignedSpec, 'clock'>) {
    this.paneMs = greatestCommonDivisor(sizeMs, everyMs)
    this.offsetMs = offsetMs
    this.size = sizeMs / this.paneMs
    this.slide = everyMs / this.paneMs
  }

  paneAt(time: number): number {
    return Math.floor((time - this.offsetMs) / this.paneMs)
  }

  startOf(pane: number): number {
    return this.offsetMs + pane * this.paneMs
  }

  paneBefore(end: number): number {
    return this.paneAt(end) - 1
  }
}

function greatestCommonDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestCommonDivisor(b, a % b)
}
