// Wikipedia edits: read in either of the shapes in circulation, or invented.
import { jsonl, type Format, type Line } from 'streamrun'
import { random } from '../common/random.js'

export interface WikiEvent {
  user: string
  /** Bytes added, less bytes removed. The feed also carries log entries and the like, which have none. */
  delta: number | undefined
}

export const EDITS_TOPIC = 'wiki-edits'

const fields = jsonl({
  fields: { user: 'string?', delta: 'number?', 'length?': { new: 'number?', old: 'number?' } },
})

/** JSON Lines, or a capture of Wikimedia's feed of server-sent events. */
export const eventFormat: Format<WikiEvent> = {
  ...jsonl<WikiEvent>(),
  parser() {
    const parse = fields.parser()
    return (line) => {
      const row = skipToJson(line) ? parse(line) : undefined
      if (row === undefined) return undefined
      // A `recentchange` event has lengths, and no old one on a new page. Without a new one, its size is unknown.
      const { length } = row
      const delta = row.delta ?? (length?.new === undefined ? undefined : length.new - (length.old ?? 0))
      // Some of the feed's own events have no user. Anything else without one is the wrong kind of file.
      if (row.user === undefined && (delta !== undefined || !/"(meta|type)"/.test(line.text()))) {
        throw new Error('the field "user" is missing')
      }
      return { user: row.user ?? '', delta }
    }
  },
}

/** Says whether the line may hold a record: in a capture, only `data:` lines do. */
function skipToJson(line: Line): boolean {
  if (line.raw[line.start] === '{') return true
  const [field] = /^(data|event|id|retry|):/.exec(line.raw.slice(line.start, line.start + 6)) ?? []
  if (field === 'data:') line.start += field.length
  return field === undefined || field === 'data:'
}

const MOODS = 'Amber Brisk Calm Deft Eager Frank Gentle Hardy Keen Lucid'.split(' ')
const BIRDS = 'Auk Crane Finch Heron Ibis Jay Kite Lark Owl Wren'.split(' ')
const USERS = Array.from(
  { length: 10_000 },
  (_, i) =>
    `${MOODS[i % 10]}${BIRDS[(3 * i + Math.floor(i / 10)) % 10]}${(37 * i + Math.floor(i / 100)) % 100}`,
)

/** Invents an edit, always the same for one index. As on Wikipedia, a few users make many of the edits. */
export function inventEdit(index: number): WikiEvent {
  const activity = random(2 * index)
  return {
    user: USERS[Math.floor(activity * activity * USERS.length)]!,
    delta: Math.floor(random(2 * index + 1) * 1000) - 400,
  }
}
