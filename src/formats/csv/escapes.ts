// Reads and writes text with csv's `escape`. Between quotes it is needed only before a quote or itself, as Spark writes
// it. Without quotes it stands before a delimiter and a line break too, and before the letters that databases' dumps use.
import type { Settings } from './options.js'

const CONTROLS: Record<string, string> = { t: '\t', n: '\n', r: '\r', b: '\b', f: '\f', v: '\v', 0: '\0' }
const LETTERS: Record<string, string> = { '\t': 't', '\n': 'n', '\r': 'r' }

type Escaping = Pick<Settings, 'quote' | 'escape'>

/** Returns a cell's text without its escapes and, if it stood in quotes, with one quote for each two. */
export function unescaped(text: string, isQuoted: boolean, { quote, escape }: Escaping): string {
  if (escape === undefined || !text.includes(escape)) return isQuoted ? text.replaceAll('""', '"') : text
  let plain = ''
  for (let at = 0; at < text.length; at++) {
    const [char, next = ''] = [text[at]!, text[at + 1]]
    const isEscape = char === escape && (quote ? next === '"' || next === escape : /^[^a-z\d]$/i.test(next))
    if (isEscape || (isQuoted && char === '"')) plain += text[++at]!
    else if (char === escape && !quote && Object.hasOwn(CONTROLS, next)) plain += CONTROLS[text[++at]!]!
    else plain += char
  }
  return plain
}

export function quoted(text: string, escape: string | undefined): string {
  if (escape === undefined) return `"${text.replaceAll('"', '""')}"`
  return `"${[...text].map((char) => (char === '"' || char === escape ? escape + char : char)).join('')}"`
}

/** Returns a cell that stands without quotes. */
export function escaped(text: string, escape: string, delimiter: string): string {
  const isSpecial = (char: string): boolean =>
    char === escape || char === delimiter || Object.hasOwn(LETTERS, char)
  return [...text].map((char) => (isSpecial(char) ? escape + (LETTERS[char] ?? char) : char)).join('')
}
