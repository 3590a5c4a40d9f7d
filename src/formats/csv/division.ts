// Says where a CSV file may be divided: between rows, if no later header puts the columns in another order.
import type { Division } from '../division.js'
import { looseName } from './columns.js'
import type { Dialect } from './dialect.js'
import type { Settings } from './options.js'

/** Matches what may stand between the letters of a name: spaces of any kind, `_` and `-`. */
const GAP = String.raw`[ \t_\x80-\xff-]{0,8}`

export function divisionOf(settings: Settings, dialect: Dialect | undefined): Division | undefined {
  const { quote, escape } = settings
  // With both, a quote's meaning cannot be told from its neighbours.
  if (dialect?.width === undefined || (quote && escape !== undefined)) return undefined
  const delimiter = dialect.delimiter!
  const mayTeach = headerPattern(settings, dialect)
  return (
    mayTeach && {
      mayTeach,
      essenceOf: (notes) =>
        JSON.stringify((notes as Dialect).columns?.map(settings.fields ? looseName : String)),
      beginsAfter: (before) =>
        quote ? isOutsideQuotes(before, delimiter) : !before.trimEnd().endsWith(escape ?? '\n'),
    }
  )
}

/**
 * Whether no quoted cell is open after the text. An even number of quotes in a row changes nothing. An odd number that
 * follows a cell's text cannot open a cell, so it closes the one that is open, if any. One that follows a delimiter may
 * do either.
 */
function isOutsideQuotes(text: string, delimiter: string): boolean | undefined {
  for (let last = text.lastIndexOf('"'); last >= 0;) {
    let before = last
    while (text[before] === '"') before--
    if (before < 0) return false
    // A byte-order mark, whose last byte this is, may stand before a row.
    if ((last - before) % 2 === 1) return !`${delimiter} \t\n\xbf`.includes(text[before]!)
    last = text.lastIndexOf('"', before)
  }
  return undefined
}

/** Returns a pattern that matches in every header, and seldom elsewhere: a name that it must hold, in any spelling. */
function headerPattern({ fields }: Settings, { columns, delimiter }: Dialect): RegExp | undefined {
  const required = fields ? fields.filter(({ optional }) => !optional).map(({ name }) => name) : columns!
  const names = required.length > 0 ? required : fields!.map(({ name }) => name)
  const patterns = names.map((name) => {
    // Other letters have several spellings in bytes, so only the longest run of ASCII is sought.
    const runs = looseName(name).split(/[^a-z\d]/)
    const run = runs.reduce((a, b) => (b.length > a.length ? b : a))
    const cellEnd = String.raw`(?:$|["\r]|\x${delimiter!.charCodeAt(0).toString(16).padStart(2, '0')})`
    return { run, source: [...run].join(GAP) + (run === runs.at(-1) ? `${GAP}${cellEnd}` : '') }
  })
  const sought =
    required.length > 0 ? [patterns.reduce((a, b) => (b.run.length > a.run.length ? b : a))] : patterns
  return sought.every(({ run }) => run !== '')
    ? new RegExp(sought.map(({ source }) => source).join('|'), 'gim')
    : undefined
}
