// Wraps JSON.parse with the limit on nesting, with Python's NaN and Infinity, with the digits of numbers as they were
// written, and with errors whose reason fits into a message.
import type { Path } from '../../codec/field-error.js'
import { messageOf } from '../../support/errors.js'
import { MAX_NESTING } from '../../support/limits.js'

/** Matches a quote, or what stands between the punctuation of JSON if that may be a number. */
const QUOTE_OR_WORD = /"|[-+.\w]+/g
const NUMBER = /^(?:-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|NaN|-?Infinity)$/

export class ParsedJson {
  /** The value, or undefined for blank text. A number in it that is not finite may stand for NaN or either infinity. */
  readonly value: unknown
  /** Whether every number in `value` is certainly what the text says, as nearly as a fraction can be. */
  readonly isExact: boolean = false
  /** The parsed value with a string in place of each number. It is made when first needed. */
  private spelled: unknown = undefined

  /** Throws the reason why the text is not one JSON value. */
  constructor(private readonly text: string) {
    if (mayNestTooDeep(text) && nestsTooDeep(text)) {
      throw new Error(`it is nested deeper than the limit of ${MAX_NESTING} levels`)
    }
    if (!/\S/.test(text)) return
    try {
      this.value = JSON.parse(text)
      this.isExact = !/\d{16}/.test(text)
    } catch (error) {
      this.value = parseWithNotFinite(text, error)
    }
  }

  /** Returns the number at `path` as it is written. */
  digitsAt(path: Path): string {
    this.spelled ??= JSON.parse(replaceNumbers(this.text, (digits) => `"${digits}"`))
    return path.reduce((value, step) => (value as Record<string, unknown>)[step], this.spelled) as string
  }
}

function parseWithNotFinite(text: string, failure: unknown): unknown {
  try {
    if (/NaN|Infinity/.test(text))
      return JSON.parse(replaceNumbers(text, (digits) => (/\d$/.test(digits) ? digits : '1e999')))
  } catch (error) {
    // JSON.parse's first complaint may be about a NaN, which is not what is wrong.
    if (/token .?[NI]\b|minus sign/.test(messageOf(failure))) failure = error
  }
  throw new Error(`it is not one whole JSON value (${messageOf(failure)})`)
}

function replaceNumbers(text: string, replace: (digits: string) => string): string {
  let replaced = ''
  let copied = 0
  QUOTE_OR_WORD.lastIndex = 0
  for (let match; (match = QUOTE_OR_WORD.exec(text));) {
    const [word] = match
    if (word === '"') QUOTE_OR_WORD.lastIndex = afterString(text, match.index + 1)
    else if (NUMBER.test(word)) {
      replaced += text.slice(copied, match.index) + replace(word)
      copied = QUOTE_OR_WORD.lastIndex
    }
  }
  return replaced + text.slice(copied)
}

/** Walks over a string's text, since a regular expression would overflow its stack on a long one. */
function afterString(text: string, at: number): number {
  while (at < text.length && text[at] !== '"') at += text[at] === '\\' ? 2 : 1
  return at + 1
}

/**
 * Whether the text has enough brackets to nest too deep. Native searches rule out nearly every line, far quicker than a
 * walk over it.
 */
function mayNestTooDeep(text: string): boolean {
  if (text.length <= 2 * MAX_NESTING) return false
  let brackets = 0
  for (const bracket of '[{') {
    for (let at = text.indexOf(bracket); at >= 0; at = text.indexOf(bracket, at + 1)) {
      if (++brackets > MAX_NESTING) return true
    }
  }
  return false
}

function nestsTooDeep(text: string): boolean {
  let depth = 0
  let inString = false
  for (let i = 0; i < text.length && depth <= MAX_NESTING; i++) {
    const char = text[i]
    if (char === '"') inString = !inString
    else if (inString) i += char === '\\' ? 1 : 0
    else if (char === '[' || char === '{') depth++
    else if (char === ']' || char === '}') depth--
  }
  return depth > MAX_NESTING
}
