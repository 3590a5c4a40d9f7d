// Aggregates a window's records before its exchange, so that a hot key crosses once a flush rather than once a record.
//
// Time is cut into cells, such that all of a key's records in one cell belong to the same windows. Only records that
// cannot be late are combined, and the watermark waits behind them. Nothing is held at a barrier, so the combiner has
// no state. If few records share a key, combining gains nothing and switches itself off for a while. Each record is
// then still sent as its own accumulator, if that is just a number.
//
// Behind the exchange a window has each record to itself, and may keep or change it. Here a join, a branch or the source
// may still hold the record, so the user's function is given a copy.
import { Copier } from '../../codec/copy.js'
import { survivesCrossing } from '../../codec/portable.js'
import type { AlignedSpec, CalendarSpec, SessionSpec, Windowing } from '../../graph/windows.js'
import type { Fail } from '../../support/errors.js'
import type { RecordTime } from '../../support/time.js'
import type { Emit, PartialResult } from '../operator.js'
import { aggregatorOf, type Aggregator } from './aggregator.js'
import { gridOf, type PaneGrid } from './pane-grid.js'

const MOST_PARTIALS = 4096
const MOST_RECORDS = 1 << 16
/** The number of records after which the combiner judges whether combining pays. */
const TRIAL_RECORDS = 4096
/** The number of records that pass uncombined after a trial in which combining did not pay. */
const REST_RECORDS = 100 * TRIAL_RECORDS
const RECORDS_PER_PARTIAL_THAT_PAY = 2

interface HeldResult extends PartialResult {
  key: unknown
  cell: number
  /** The partial result that was begun before this one for the same key; undefined if none is held. */
  previous: HeldResult | undefined
}

export interface CombinerParts {
  windowing: Windowing<AlignedSpec | CalendarSpec | SessionSpec>
  keyOf: (record: unknown) => unknown
  recordTime: RecordTime
  /** The window's watermark, as it was restored. */
  restoredWatermark: number
  /** Whether accumulators other than numbers may cross the exchange. */
  allowsObjects: boolean
  failInKey: Fail
  failInWindow: Fail
  /** Sends a record into the exchange as it is. */
  send: Emit
  /** Sends a partial result into the exchange. Its earliest timestamp is taken from `recordTime`. */
  sendPartial: (key: unknown, accumulator: unknown, latest: number) => void
  emitWatermark: (watermark: number) => void
}

export class Combiner {
  private readonly aggregator: Aggregator
  /** Copies each record for the user's function; undefined for a count, which never looks at its records. */
  private readonly copier: Copier | undefined
  private readonly isSession: boolean
  private readonly cells: PaneGrid
  private partials: HeldResult[] = []
  private newestByKey = new Map<unknown, HeldResult>()
  private last: HeldResult | undefined = undefined
  /** The watermark that waits behind the held records; -Infinity if none waits. */
  private watermark = -Infinity
  /** The highest watermark seen or restored. A record with an earlier timestamp may be late. */
  private floor: number
  /** When a source read the first of the held records. */
  private readAt = 0
  /** How many records the held partial results stand for. */
  private held = 0
  private trial = { records: 0, partials: 0 }
  /** How many more records pass uncombined; Infinity once an accumulator could not be sent. */
  private restsFor = 0
  /** Whether the accumulator that was last looked at was a number. */
  private hasNumbers = false
  /** Whether accumulators other than numbers may cross. The first such accumulator decides; undefined before it. */
  private canSendObjects: boolean | undefined = undefined

  constructor(private readonly parts: CombinerParts) {
    const { windows, aggregation } = parts.windowing
    this.aggregator = aggregatorOf(aggregation)
    this.copier = aggregation.kind === 'count' ? undefined : new Copier('share')
    this.isSession = windows.kind === 'session'
    this.cells = gridOf(
      windows.kind === 'session'
        ? { kind: 'tumbling', sizeMs: windows.gapMs, everyMs: windows.gapMs, offsetMs: 0 }
        : windows,
    )
    this.floor = parts.restoredWatermark
  }

  readonly push = (record: unknown): void => {
    const { timestamp } = this.parts.recordTime
    const mayBeLate = !(timestamp >= this.floor)
    if (this.restsFor > 0) {
      this.restsFor--
      if (mayBeLate || !this.hasNumbers || typeof record !== 'object') this.parts.send(record)
      else this.sendAlone(record, timestamp)
    } else if (mayBeLate || !this.hold(record, timestamp)) {
      this.trial.partials++
      this.trial.records++
      // Whether the record is late must not depend on what is held here.
      this.flush()
      this.parts.send(record)
    } else if (++this.held === MOST_RECORDS || this.partials.length === MOST_PARTIALS) this.flush()
  }

  readonly onWatermark = (watermark: number): void => {
    this.floor = Math.max(this.floor, watermark)
    // Flush first, so that the last finite watermark is still emitted before the end.
    if (watermark === Infinity) this.flush()
    if (this.held > 0) this.watermark = watermark
    else this.parts.emitWatermark(watermark)
  }

  /** Whether a window could give a result at this watermark that something held here belongs to. */
  isNeededAt(watermark: number): boolean {
    return this.partials.some(({ cell, earliest }) =>
      this.isSession ? watermark > earliest : watermark >= this.cells.startOf(cell + 1),
    )
  }

  flush(): void {
    const { parts, partials, trial } = this
    trial.records += this.held
    trial.partials += partials.length
    if (trial.records >= TRIAL_RECORDS) {
      if (trial.records < RECORDS_PER_PARTIAL_THAT_PAY * trial.partials) this.restsFor ||= REST_RECORDS
      this.trial = { records: 0, partials: 0 }
    }
    if (this.held === 0) return
    const { recordTime } = parts
    const { timestamp, readAt } = recordTime
    recordTime.readAt = this.readAt
    for (const { key, accumulator, earliest, latest } of partials) {
      recordTime.timestamp = earliest
      parts.sendPartial(key, accumulator, latest)
    }
    this.hasNumbers = typeof partials[0]!.accumulator === 'number'
    if (this.watermark > -Infinity) parts.emitWatermark(this.watermark)
    Object.assign(recordTime, { timestamp, readAt })
    this.watermark = -Infinity
    this.held = 0
    // Not cleared: a Map's old table points to the next, and so would keep every later one alive for the collector.
    this.newestByKey = new Map()
    this.partials = []
    this.last = undefined
  }

  /** Adds the record to a held partial result. Returns false if it cannot be combined, and must be sent as it is. */
  private hold(record: unknown, timestamp: number): boolean {
    const key = this.keyOf(record)
    // A Map would compare arrays by identity.
    if (typeof key === 'object' && key !== null) return false
    const cell = this.cells.paneAt(timestamp)
    // The Map would call into the runtime for null, which is every record's key in a windowAll.
    const newest = this.last !== undefined && this.last.key === key ? this.last : this.newestByKey.get(key)
    // Disorder seldom spans more than two cells. Two may be one session, though, whose records must stay in order.
    const partial = newest?.cell === cell || this.isSession ? newest : newest?.previous
    const isKnown = partial !== undefined && partial.cell === cell
    const accumulator = this.add(isKnown ? partial.accumulator : undefined, record)
    if (typeof accumulator !== 'number' && !this.canSend(accumulator)) {
      this.restsFor = Infinity
      return false
    }
    if (!isKnown)
      this.begin({ key, cell, earliest: timestamp, latest: timestamp, accumulator, previous: newest })
    else {
      partial.accumulator = accumulator
      if (timestamp > partial.latest) partial.latest = timestamp
      else if (timestamp < partial.earliest) partial.earliest = timestamp
    }
    return true
  }

  private canSend(accumulator: unknown): boolean {
    return (this.canSendObjects ??= this.parts.allowsObjects && survivesCrossing(accumulator))
  }

  private begin(partial: HeldResult): void {
    if (this.partials.push(partial) === 1) this.readAt = this.parts.recordTime.readAt
    this.newestByKey.set(partial.key, (this.last = partial))
  }

  private sendAlone(record: unknown, timestamp: number): void {
    const accumulator = this.add(undefined, record)
    this.hasNumbers = typeof accumulator === 'number'
    if (this.hasNumbers) this.parts.sendPartial(this.keyOf(record), accumulator, timestamp)
    else this.parts.send(record)
  }

  private keyOf(record: unknown): unknown {
    const { keyOf, failInKey } = this.parts
    try {
      return keyOf(record)
    } catch (error) {
      throw failInKey(error, { record })
    }
  }

  private add(sofar: unknown, record: unknown): unknown {
    try {
      return this.aggregator.add(sofar, this.copier ? this.copier.copyIfFit(record) : record)
    } catch (error) {
      throw this.parts.failInWindow(error, { record })
    }
  }
}
