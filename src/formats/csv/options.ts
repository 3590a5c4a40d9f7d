// Declares and checks the options of `csv`.
import { FatalError, show } from '../../support/errors.js'
import { checkOptions } from '../../support/option-checks.js'
import { declareFields, isScalar, type Fields, type ScalarField } from '../fields.js'

export interface CsvOptions {
  /**
   * The character between cells. By default, reading detects a comma, semicolon, tab or bar, and writing uses a comma.
   */
  delimiter?: string | undefined
  /** Whether to drop the spaces and tabs around unquoted text when reading. Default: true. */
  trim?: boolean | undefined
  /** Whether a cell may stand in double quotes. With false, a quote is text like any other, as in most TSV. Default: true. */
  quote?: boolean | undefined
  /** The character, such as a backslash, that makes a quote or itself after it text. Default: none. */
  escape?: string | undefined
  /** The words that stand for no value, such as 'NA'. The first is written for one. An empty cell always does. */
  nulls?: readonly string[] | undefined
  /**
   * Whether text that a spreadsheet would run as a formula is written with an apostrophe in front, and read without it.
   * Default: true.
   */
  guardFormulas?: boolean | undefined
}

export interface TypedCsvOptions<F extends Fields = Fields> extends CsvOptions {
  /** The columns to read or write, each with its type, such as `{ id: 'number', note: 'string?' }`. */
  fields: F
  /** Whether files have a header row. With false, the fields are the columns, in order. Default: true. */
  header?: boolean | undefined
  /**
   * The decimal mark, which settles whether 1,234 is above or below a thousand. By default, reading detects it from the
   * file, and writing uses a point.
   */
  decimal?: '.' | ',' | undefined
  /**
   * The order of day and month, which settles whether 01/02/2024 is in February or January. By default, it is detected
   * from the file.
   */
  dateOrder?: 'day-first' | 'month-first' | undefined
}

export interface Settings extends Omit<TypedCsvOptions, 'fields'> {
  fields: ScalarField[] | undefined
  header: boolean
  trim: boolean
  quote: boolean
  nulls: readonly string[]
  guardFormulas: boolean
}

const CHOICES = {
  header: [true, false],
  trim: [true, false],
  quote: [true, false],
  guardFormulas: [true, false],
  decimal: ['.', ','],
  dateOrder: ['day-first', 'month-first'],
}

export function settingsOf(options: Partial<TypedCsvOptions>): Settings {
  checkOptions('csv', options, ['fields', 'delimiter', 'escape', 'nulls', ...Object.keys(CHOICES)])
  for (const [name, choices] of Object.entries<unknown[]>(CHOICES)) {
    const given = options[name as keyof typeof CHOICES]
    if (given === undefined || choices.includes(given)) continue
    throw new FatalError(`csv's ${name} must be ${choices.map(show).join(' or ')}, but is ${show(given)}.`)
  }
  const {
    delimiter,
    escape,
    nulls = [],
    header = true,
    trim = true,
    quote = true,
    guardFormulas = true,
  } = options
  if (delimiter !== undefined && !isDelimiter(delimiter)) {
    throw new FatalError(
      `csv's delimiter must be one ASCII character such as ';' or '\\t', and no letter, digit, quote or line break, but is ${show(delimiter)}.`,
    )
  }
  checkEscape(escape, delimiter)
  checkNulls(nulls, delimiter ?? ',')
  const fields = options.fields && flatFields(options.fields)
  if (fields ? fields.length === 0 : !header) {
    throw new FatalError("csv needs at least one field here, such as fields: { id: 'number' }.")
  }
  // A doubled quote is read as one in any case.
  return {
    ...options,
    fields,
    header,
    trim,
    quote,
    nulls,
    guardFormulas,
    escape: escape === '"' ? undefined : escape,
  }
}

function checkEscape(escape: unknown, delimiter: string | undefined): void {
  if (
    escape === undefined ||
    (typeof escape === 'string' && /^[!-+/<-@[-`{}~]$/.test(escape) && escape !== delimiter)
  )
    return
  throw new FatalError(
    `csv's escape must be one ASCII mark such as '\\\\', and none that parts cells or is found in numbers and times, but is ${show(escape)}.`,
  )
}

function checkNulls(nulls: unknown, delimiter: string): void {
  const isWord = (word: unknown): boolean =>
    typeof word === 'string' && word === word.trim() && !/["\r\n]/.test(word) && !word.includes(delimiter)
  if (Array.isArray(nulls) && nulls.every(isWord)) return
  throw new FatalError(
    `csv's nulls must be a list of words such as ['NA', '\\\\N'], with no quote, delimiter, line break or outer space, but is ${show(nulls)}.`,
  )
}

function flatFields(declared: Fields): ScalarField[] {
  return declareFields(declared).map((field) => {
    if (isScalar(field)) return field
    throw new FatalError(
      `The field ${show(field.name)} is declared as an ${field.type}, but a row of CSV is flat. If its cell holds JSON, declare it as 'json'.`,
    )
  })
}

export function isDelimiter(text: unknown): boolean {
  return typeof text === 'string' && /^[^a-zA-Z\d"\r\n\x80-\uffff]$/.test(text)
}
