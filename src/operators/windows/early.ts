// Notes which panes of a key have changed, and when their windows' results so far are due.
import { EARLY_PANES, EARLY_TIMERS } from '../../graph/state-names.js'
import type { Column } from '../../state/column.js'
import { withEntry, type SmallMap } from '../../state/small-map.js'
import type { TimerQueue } from '../../state/timer-queue.js'
import type { ProcessingClock } from '../../support/processing-time.js'
import type { TimerService } from '../timer-service.js'

export class EarlyResults {
  private readonly changed: Column<SmallMap<true>>
  /** One processing timer for each key that has changed panes. */
  private readonly timers: TimerQueue

  /** `emit` is called with a key as the current one, its changed panes in order, and the time of its timer. */
  constructor(
    private readonly everyMs: number,
    timerService: TimerService,
    private readonly clock: ProcessingClock,
    emit: (panes: number[], time: number) => void,
  ) {
    this.changed = timerService.store.column(EARLY_PANES)
    this.timers = timerService.addTimers(
      EARLY_TIMERS,
      'processing',
      (time) => time,
      (time) => {
        const panes = Array.from(this.changed.peek()!, ([pane]) => pane)
        this.changed.set(undefined)
        emit(
          panes.sort((a, b) => a - b),
          time,
        )
      },
    )
  }

  /** Notes a change to a pane of the current key. */
  note(pane: number): void {
    const panes = this.changed.peek()
    if (panes?.get(pane)) return
    this.changed.set(withEntry(panes, pane, true))
    // Timers that share their time cost far less.
    if (!panes) this.timers.set((Math.floor(this.clock.now() / this.everyMs) + 1) * this.everyMs)
  }
}
