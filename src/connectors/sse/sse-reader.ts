// Turns a stream's events into records, and keeps the id from which to go on.
import type { Format } from '../../contracts/format.js'
import type { BadRecord, ReadStatus, SourceOutput, SplitReader } from '../../contracts/source.js'
import { RecordParser, rejectOrFail } from '../../formats/record-parser.js'
import { show } from '../../support/errors.js'
import { MAX_LINE_BYTES, MIB } from '../../support/limits.js'
import { warn } from '../../support/warnings.js'
import { HEADER_VALUE, type Endpoint } from './endpoint.js'
import { MAX_ID_BYTES, type ServerEvent } from './event-decoder.js'
import { EventLine } from './event-line.js'
import { EventStream } from './event-stream.js'
import { TimestampIds, type PartitionMark } from './timestamp-ids.js'

/** How far a stream has been read. The position is undefined until the server has been reached. */
export type SsePosition =
  | {
      /** The id of the last event that was handled, one character per byte, or '' if there is none. */
      id: string
      notes: unknown
      /** How far each partition has been read, if the ids are Wikimedia's. */
      partitions?: PartitionMark[]
    }
  | undefined

const MOST_TYPES_TOLD = 5
const NOT_UTF8 = 'it is not UTF-8, as server-sent events must be'

export class SseReader<T> implements SplitReader<T, SsePosition> {
  private readonly address: string
  private readonly parser: RecordParser<T>
  private readonly line = new EventLine()
  private readonly types: Set<string>
  private readonly stream: EventStream
  private readonly batches: AsyncGenerator<ServerEvent[], void>
  private batch: ServerEvent[] = []
  private next = 0
  private lastId: string
  private readonly timestampIds: TimestampIds
  /** The skipped event types that the user has been warned of. Undefined if the user has listed the types to take. */
  private readonly unnamedTypes: Set<string> | undefined
  private hasWarnedOfIds = false

  constructor(
    endpoint: Endpoint,
    format: Format<T>,
    { events, silenceMs }: { events: readonly string[] | undefined; silenceMs: number },
    saved: SsePosition,
  ) {
    this.address = endpoint.address
    this.parser = new RecordParser(format, NOT_UTF8)
    this.line.notes = saved?.notes
    this.types = new Set((events ?? ['message']).map((type) => Buffer.from(type).toString('latin1')))
    this.unnamedTypes = events === undefined ? new Set() : undefined
    this.lastId = saved?.id ?? endpoint.headers['last-event-id'] ?? ''
    this.stream = new EventStream(endpoint, silenceMs, saved !== undefined)
    this.timestampIds = new TimestampIds(saved?.partitions)
    this.batches = this.stream.batches(() => this.timestampIds.resumeId(this.lastId))
  }

  /** A stream has no end to read up to, so a table begins with whatever has come by the time that it is connected. */
  get hasCaughtUp(): boolean {
    return this.stream.hasConnected
  }

  read(output: SourceOutput<T>): ReadStatus | Promise<ReadStatus> {
    while (output.ready) {
      const event = this.batch[this.next]
      if (!event) return this.refill()
      this.next++
      const id = event.id !== undefined && canBeSent(event.id) ? event.id : undefined
      const sighting =
        id === undefined || event.isTooLarge ? undefined : this.timestampIds.note(id, event.data)
      if (sighting === 'repeat') continue
      if (this.takes(event)) {
        if (!event.isTooLarge) {
          if (!sighting) this.checkId(id)
          this.stream.noteProgress()
        }
        this.deliver(event, output)
      }
      if (id === undefined || id === this.lastId || event.isTooLarge) continue
      this.lastId = id
      this.stream.noteProgress()
    }
    return 'more'
  }

  position(): SsePosition {
    if (!this.stream.hasConnected) return undefined
    const partitions = this.timestampIds.marks()
    return {
      id: this.lastId,
      notes: structuredClone(this.line.notes),
      ...(partitions.length > 0 && { partitions }),
    }
  }

  recordOrigin(): Pick<BadRecord, 'source' | 'position'> | undefined {
    const event = this.batch[this.next - 1]
    return event && { source: this.address, position: this.placeOf(event) }
  }

  close(): void {
    this.stream.close()
  }

  private async refill(): Promise<ReadStatus> {
    const { done, value } = await this.batches.next()
    if (done) return 'end'
    this.batch = value
    this.next = 0
    return 'more'
  }

  private takes({ type, data }: ServerEvent): boolean {
    if (data === undefined) return false
    const isTaken = this.types.has(type)
    const { unnamedTypes } = this
    if (!isTaken && unnamedTypes && !unnamedTypes.has(type) && unnamedTypes.size < MOST_TYPES_TOLD) {
      unnamedTypes.add(type)
      warn(
        `sse types ${this.address} ${type}`,
        `${this.address} sends events of the type ${show(decoded(type))}, which are passed over. List the types to take in sseSource's events option.`,
      )
    }
    return isTaken
  }

  private checkId(id: string | undefined): void {
    if (this.hasWarnedOfIds || (id && id !== this.lastId)) return
    this.hasWarnedOfIds = true
    warn(
      `sse ids ${this.address}`,
      `${this.address} sends ${id ? 'several events with one id' : 'events without a usable id'}, so it cannot be told exactly where to go on. After a broken connection or a restart, events may be missed or repeated.`,
    )
  }

  private deliver(event: ServerEvent, output: SourceOutput<T>): void {
    const { line } = this
    line.hold(event.data!)
    let record: T | undefined
    try {
      if (event.isTooLarge) throw new Error(`it is larger than the limit of ${MAX_LINE_BYTES / MIB} MiB`)
      record = this.parser.parse(line)
    } catch (error) {
      rejectOrFail(output, error, { source: this.address, position: this.placeOf(event), text: line.text() })
    }
    if (record !== undefined) output.emit(record)
  }

  private placeOf({ id }: ServerEvent): string {
    if (id && canBeSent(id)) return `event ${decoded(id)}`
    return this.lastId ? `an event after event ${decoded(this.lastId)}` : 'an event without an id'
  }
}

function canBeSent(id: string): boolean {
  return id.length <= MAX_ID_BYTES && HEADER_VALUE.test(id)
}

function decoded(bytes: string): string {
  return Buffer.from(bytes, 'latin1').toString()
}
