// Defines `sseSource`, which reads a stream of server-sent events.
import type { Duration } from '../../contracts/duration.js'
import type { Format } from '../../contracts/format.js'
import type { BadRecordPolicy, Source, Split } from '../../contracts/source.js'
import { refuseMessageFormat } from '../../formats/messages/kinds.js'
import { durationMs, LONGEST_TIMER_MS } from '../../support/duration.js'
import { FatalError, show } from '../../support/errors.js'
import { checkOptions } from '../../support/option-checks.js'
import { endpointOf } from './endpoint.js'
import type { SsePosition } from './sse-reader.js'

interface SseSourceOptions {
  /** The most records to read per second. Default: no limit. */
  rate?: number | undefined
  /**
   * What to do with an event that cannot be parsed: 'fail' the job, 'skip' the event, or send it to a side output.
   * Default: 'fail'.
   */
  onBadRecord?: BadRecordPolicy | undefined
  /** HTTP headers to send with every request. Their values are never shown or stored. */
  headers?: Record<string, string> | undefined
  /** The types of event to take. Default: ['message'], which is also the type of an event that names none. */
  events?: readonly string[] | undefined
  /** How long a connection may stay silent, without even a comment, before it is replaced. Default: '1m'. */
  reconnectAfter?: Duration | undefined
}

/**
 * Reads server-sent events from `url`, and parses each event's data as one record. After a broken connection or a
 * restart, the source asks the server to continue from the last event's id.
 */
export function sseSource<T>(
  url: string | { href: string },
  format: Format<T>,
  options: SseSourceOptions = {},
): Source<T> {
  const endpoint = endpointOf(url instanceof URL ? url.href : (url as string), options?.headers)
  refuseMessageFormat('sseSource', format)
  if (typeof format?.parser !== 'function') {
    throw new FatalError('sseSource takes a format such as jsonl() after its URL, and then its options.')
  }
  checkOptions('sseSource', options, ['rate', 'onBadRecord', 'headers', 'events', 'reconnectAfter'])
  const { rate, onBadRecord, events, reconnectAfter = '1m' } = options
  if (events !== undefined) checkTypes(events)
  const silenceMs = silenceOf(reconnectAfter)
  const source: Source<T, Split, SsePosition> = {
    name: 'sseSource',
    rate,
    onBadRecord,
    // The split is named by the address, so that a restore never gives one stream's event id to another.
    splits: () => [{ id: endpoint.address }],
    async open(_, position) {
      // The reader is imported only now, so that other jobs do not load HTTP, TLS and the parser.
      const { SseReader } = await import('./sse-reader.js')
      return new SseReader(endpoint, format, { events, silenceMs }, position)
    },
  }
  return source
}

function checkTypes(events: unknown): void {
  const isType = (type: unknown): boolean => typeof type === 'string' && type !== ''
  if (Array.isArray(events) && events.length > 0 && events.every(isType)) return
  throw new FatalError(
    `sseSource's events must be a list of event types, such as ['message'], but is ${show(events)}.`,
  )
}

function silenceOf(reconnectAfter: unknown): number {
  const ms = durationMs(reconnectAfter)
  if (ms) return Math.min(ms, LONGEST_TIMER_MS)
  throw new FatalError(
    `sseSource's reconnectAfter must be a duration above zero, such as '30s', but is ${show(reconnectAfter)}.`,
  )
}
