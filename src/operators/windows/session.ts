// Session windows. A record opens [time, time + gap), which merges with those that it overlaps; windows that only
// touch stay apart. A session that has closed is remembered for one more gap, so that a record which would have
// belonged to it is late rather than the start of a second session over the same time.
import type { SessionSpec, Windowing } from '../../model/windows.js'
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
    const end = time + this.windowing.windows.gapMs
    const found = this.firstOverlapping(time, end)
    if (time < watermark && this.isLate(time, found, watermark)) {
      return passOver(this.host, record, watermark, this.windowing.late)
    }
    this.grow(found, time, end, this.aggregator.add(found?.accumulator, record), watermark)
  }

  protected addPartial(accumulator: unknown, earliest: number, latest: number): void {
    const end = latest + this.windowing.windows.gapMs
    const found = this.firstOverlapping(earliest, end)
    this.grow(found, earliest, end, this.joined(found?.accumulator, accumulator), this.timetable.watermark)
  }

  private firstOverlapping(start: number, end: number): Session | undefined {
    const sessions = this.column.peek()
    if (!sessions) return undefined
    const at = firstEndingAfter(sessions, start)
    return at < sessions.length && sessions[at]!.start < end ? sessions[at] : undefined
  }

  /** Without a session that was found, it opens one. */
  private grow(
    found: Session | undefined,
    start: number,
    end: number,
    accumulator: unknown,
    watermark: number,
  ): void {
    const session = found ?? this.open({ start, end, accumulator, hasFired: false })
    session.accumulator = accumulator
    if (start < session.start) session.start = start
    if (end > session.end) this.extend(session, end)
    this.column.touch()

    // A session that merely grows keeps its timer, which then sets the next.
    const hasTimer = found && !session.hasFired
    session.hasFired = false
    if (session.end <= watermark) this.fire(session)
    else if (!hasTimer) this.ends.set(session.end)
  }

  private open(session: Session): Session {
    const sessions = this.column.peek()
    // An array that has grown from nothing would have room for seventeen.
    if (sessions) sessions.splice(firstEndingAfter(sessions, session.start), 0, session)
    else this.column.set([session])
    return session
  }

  /** It takes in the later sessions that it reaches. */
  private extend(session: Session, end: number): void {
    const sessions = this.column.peek()!
    const after = firstEndingAfter(sessions, session.end)
    while (after < sessions.length && sessions[after]!.start < end) {
      const [next] = sessions.splice(after, 1)
      session.accumulator = this.aggregator.merge(session.accumulator, next!.accumulator)
      end = Math.max(end, next!.end)
    }
    session.end = end
  }

  private isLate(time: number, overlapped: Session | undefined, watermark: number): boolean {
    const closedBy = watermark - this.windowing.latenessMs
    if (overlapped && (overlapped.end <= closedBy || overlapped.accumulator === undefined)) return true
    // Further back, it might overlap a session that is no longer remembered.
    return time + this.windowing.windows.gapMs <= closedBy && !(overlapped && overlapped.start <= time)
  }

  protected onEnd(end: number): void {
    const sessions = this.column.get() ?? []
    const after = firstEndingAfter(sessions, end)
    const session = after > 0 && sessions[after - 1]!.end === end ? sessions[after - 1] : sessions.at(after)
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
    const forgotten = firstEndingAfter(sessions, end)
    if (forgotten === sessions.length) this.column.set(undefined)
    else if (2 * forgotten >= sessions.length) this.column.set(sessions.slice(forgotten))
  }
}

/** Their number, if none does. */
function firstEndingAfter(sessions: Session[], time: number): number {
  let low = 0
  let high = sessions.length
  while (low < high) {
    const middle = (low + high) >> 1
    if (sessions[middle]!.end > time) high = middle
    else low = middle + 1
  }
  return low
}

function nonEmpty(sessions: Session[]): Session[] | undefined {
  return sessions.length > 0 ? sessions : undefined
}
