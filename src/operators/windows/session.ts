// Session windows. A record opens [time, time + gap), which merges with those that it overlaps; windows that only
// touch stay apart. A session that has closed is remembered for one more gap, so that a record which would have
// belonged to it is late rather than the start of a second session over the same time.
import type { SessionSpec, Windowing } from '../../model/windows.js'
import { firstWhere } from '../../state/search.js'
import { passOver } from '../late.js'
import type { Host } from '../operator.js'
import { TimeWindow } from './window.js'

interface Session {
  start: number
  end: number
  /** Undefined once nothing more can be added. */
  accumulator: unknown
  hasFired: boolean
}

/** A key's sessions stand in order of time. */
export class SessionWindow extends TimeWindow<SessionSpec, Session[]> {
  constructor(windowing: Windowing<SessionSpec>, host: Host) {
    super(windowing, host, windowing.latenessMs + windowing.windows.gapMs)
  }

  protected addAt(time: number, record: unknown, watermark: number): void {
    const { aggregator } = this
    const end = time + this.windowing.windows.gapMs
    const sessions = this.column.peek() ?? []
    const at = firstWhere(sessions, (session) => session.end > time)
    const found = at < sessions.length && sessions[at]!.start < end ? sessions[at] : undefined
    if (time < watermark && this.isLate(time, found, watermark)) {
      return passOver(this.host, record, watermark, this.windowing.late)
    }

    const session = found ?? { start: time, end, accumulator: undefined, hasFired: false }
    session.accumulator = aggregator.add(session.accumulator, record)
    session.start = Math.min(session.start, time)
    session.end = Math.max(session.end, end)
    if (!found) sessions.splice(at, 0, session)
    else if (at + 1 < sessions.length && sessions[at + 1]!.start < end) {
      const [next] = sessions.splice(at + 1, 1)
      session.accumulator = aggregator.merge(session.accumulator, next!.accumulator)
      session.end = next!.end
    }
    this.column.set(sessions)

    // A session that merely grows keeps its timer, which then sets the next.
    const hasTimer = found && !session.hasFired
    session.hasFired = false
    if (session.end <= watermark) this.fire(session)
    else if (!hasTimer) this.ends.set(session.end)
  }

  private isLate(time: number, overlapped: Session | undefined, watermark: number): boolean {
    const closedBy = watermark - this.windowing.latenessMs
    if (overlapped && (overlapped.end <= closedBy || overlapped.accumulator === undefined)) return true
    // Further back, it might overlap a session that is no longer remembered.
    return time + this.windowing.windows.gapMs <= closedBy && !(overlapped && overlapped.start <= time)
  }

  protected onEnd(end: number): void {
    const sessions = this.column.get() ?? []
    const session = sessions[firstWhere(sessions, (session) => session.end >= end)]
    if (!session || session.hasFired) return
    if (session.end > end) this.ends.set(session.end)
    else this.fire(session)
  }

  private fire(session: Session): void {
    const { start, end, accumulator } = session
    const isKept = this.windowing.latenessMs > 0
    session.hasFired = true
    if (!isKept) session.accumulator = undefined
    this.emit(start, end, isKept ? this.aggregator.copy(accumulator) : accumulator)
    if (this.isEventTime) this.cleanups.set(end)
    else this.column.set(nonEmpty(this.column.peek()!.filter((other) => other !== session)))
  }

  /** Only once they are half of the list, so that a key with many sessions is not shifted for each. */
  protected cleanUp(end: number): void {
    const sessions = this.column.peek() ?? []
    const forgotten = firstWhere(sessions, (session) => session.end > end)
    if (2 * forgotten >= sessions.length) this.column.set(nonEmpty(sessions.slice(forgotten)))
  }
}

function nonEmpty(sessions: Session[]): Session[] | undefined {
  return sessions.length > 0 ? sessions : undefined
}
