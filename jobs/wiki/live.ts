// Wikimedia's live feed of recent changes.
import { jsonl, sseSource, type Format, type Source } from 'streamrun'

export const LIVE_URL = 'https://stream.wikimedia.org/v2/stream/recentchange'

export interface LiveEvent {
  /** Empty for the few events that have none. */
  user: string
  /** The event as it was sent, on one line. */
  json: string
}

/** Wikimedia asks every client to say what it is. */
const USER_AGENT = 'streamrun-wiki-example/0.1 (an example job of the streamrun stream processor)'

const fields = jsonl({ fields: { user: 'string?', meta: 'json?' } })

const liveFormat: Format<LiveEvent> = {
  ...jsonl<LiveEvent>(),
  parser() {
    const parse = fields.parser()
    return (line) => {
      const row = parse(line)
      if (row === undefined || isCanary(row.meta)) return undefined
      // In valid JSON, a line break can only be white space.
      return { user: row.user ?? '', json: line.text().replaceAll('\n', ' ') }
    }
  },
}

/** The service sends these to test itself. */
function isCanary(meta: unknown): boolean {
  return (meta as { domain?: unknown } | null | undefined)?.domain === 'canary'
}

export function liveEvents(
  url: string,
  { rate, onBadRecord }: Pick<Source<LiveEvent>, 'rate' | 'onBadRecord'> = {},
): Source<LiveEvent> {
  return sseSource(url, liveFormat, { rate, onBadRecord, headers: { 'User-Agent': USER_AGENT } })
}
