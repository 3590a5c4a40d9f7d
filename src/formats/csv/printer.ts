// Prints records as rows that read back equal, and that no spreadsheet takes for formulas.
import { ByteWriter } from '../../codec/byte-writer.js'
import { fieldError } from '../../codec/field-error.js'
import type { Printer } from '../../contracts/format.js'
import { show } from '../../support/errors.js'
import { isTime, type ScalarField } from '../fields.js'
import { stringify } from '../json/stringify.js'
import { sameNames } from './columns.js'
import { escaped, quoted } from './escapes.js'
import { neutralised } from './formulas.js'
import type { Settings } from './options.js'

/**
 * Matches text that needs quotes. That includes text that would be trimmed, or could pass for another delimiter, a
 * byte-order mark, a title or a `sep=` line.
 */
const NEEDS_QUOTES = /[",;|\t\r\n]|^[\s#`]|\s$|^sep=/i
const NEGATIVE_NUMBER = /^-\d+([.,]\d+)?(e[+-]?\d+)?$/i
const LIKE_THOUSANDS = /^-?[1-9]\d{0,2}\.\d{3}$/
const [FIRST_TIME, LAST_TIME] = [Date.parse('0000-01-01T00:00Z'), Date.parse('9999-12-31T23:59:59.999Z')]

const EXPECTED: Record<string, string> = {
  string: 'a string with no half of a surrogate pair',
  number: 'a finite number',
  bigint: 'a bigint',
  boolean: 'true or false',
  timestamp: 'whole epoch milliseconds within the years 0 to 9999',
  json: 'a JSON value',
}

export class CsvPrinter implements Printer<object> {
  header: string | undefined = undefined
  private readonly out = new ByteWriter()
  private readonly delimiter: string
  /** The cell for no value. */
  private readonly none: string
  /** The column names: those of the declared fields, or else those of the first record, once it is printed. */
  private names: string[] | undefined = undefined

  constructor(private readonly settings: Settings) {
    this.delimiter = settings.delimiter ?? ','
    this.none = settings.nulls[0] ?? ''
    if (settings.fields) this.useNames(settings.fields.map(({ name }) => name))
  }

  get size(): number {
    return this.out.length
  }

  print(record: object): void {
    if (typeof record !== 'object' || record === null || Symbol.iterator in record) {
      throw fieldError([], `is ${show(record)}, but a row of CSV is made from an object. Map it to one.`)
    }
    const row = record as Record<string, unknown>
    const cells =
      this.settings.fields?.map((field) => this.typed(field, row[field.name])) ?? this.untyped(row)
    let line = `${cells.join(this.delimiter)}\n`
    // Quotes keep a reader from skipping the row as blank, or as a repeat of the header.
    const mayBeSkipped =
      line.length === cells.length ||
      (line.length === this.header?.length && sameNames(cells, this.names!, true))
    if (mayBeSkipped && this.settings.quote)
      line = `${cells.map((cell) => quoted(cell, this.settings.escape)).join(this.delimiter)}\n`
    this.out.utf8(line)
  }

  take(): Uint8Array {
    return this.out.take()
  }

  private useNames(names: string[]): void {
    this.names = names
    if (this.settings.header)
      this.header = `${names.map((name) => this.text(name, name)).join(this.delimiter)}\n`
  }

  private typed({ name, type, optional }: ScalarField, value: unknown): string {
    if (optional && (value === undefined || (value === null && type !== 'json'))) return this.none
    const kind = isTime(type) ? 'timestamp' : type
    const cell = this.cell(name, kind, value)
    if (cell !== undefined) return cell
    const remedy = value === undefined || value === null ? 'put a ? after its type' : 'declare another type'
    throw fieldError([name], `must be ${EXPECTED[kind]}, but is ${show(value)}. Convert it, or ${remedy}.`)
  }

  private untyped(row: Record<string, unknown>): string[] {
    const given = Object.keys(row)
    if (!this.names && given.length === 0)
      throw fieldError([], 'has no fields to name the columns by. Declare them.')
    if (!this.names) this.useNames(given)
    const names = this.names!
    const stray = given.find((name, i) => name !== names[i] && !names.includes(name))
    if (stray !== undefined) {
      throw fieldError([stray], "has no column, since the first record lacked it. Declare csv's fields.")
    }
    return names.map((name) => {
      const value = Object.hasOwn(row, name) ? row[name] : undefined
      if (value === undefined || value === null) return this.none
      // Numbers that were read without fields are text by now.
      if (typeof value === 'string' && NEGATIVE_NUMBER.test(value)) return this.plain(name, value)
      const cell =
        value instanceof Date ? this.cell(name, 'timestamp', +value) : this.cell(name, typeof value, value)
      if (cell !== undefined) return cell
      throw fieldError(
        [name],
        `is ${show(value)}, which a cell cannot hold. Convert it, or declare it as a json field.`,
      )
    })
  }

  /** Returns the cell's text for a value, or undefined if the value is not of the type. */
  private cell(name: string, type: string, value: unknown): string | undefined {
    if (type === 'json' && value !== undefined) {
      // The value is stringified inside an object, so that an error names the field.
      const text = stringify({ [name]: value }).slice(JSON.stringify(name).length + 2, -1)
      if (this.settings.nulls.includes(text)) throw likeNull(name, text)
      return this.plain(name, text)
    }
    if (type === 'string' && typeof value === type && (value as string).isWellFormed())
      return this.text(name, value as string)
    if ((type === 'boolean' || type === 'bigint') && typeof value === type)
      return this.bare(name, `${value as boolean | bigint}`)
    if (typeof value !== 'number' || !Number.isFinite(value)) return undefined
    if (type === 'number') return this.number(name, value)
    const isInRange =
      type === 'timestamp' && Number.isInteger(value) && value >= FIRST_TIME && value <= LAST_TIME
    return isInRange ? this.plain(name, new Date(value).toISOString()) : undefined
  }

  private number(name: string, value: number): string {
    const { decimal } = this.settings
    let text = Object.is(value, -0) ? '-0' : String(value)
    if (decimal === ',') text = text.replace('.', ',')
    // An extra zero keeps a reader from having to ask whether the point separates thousands.
    else if (!decimal && this.delimiter !== ',' && LIKE_THOUSANDS.test(text)) text += '0'
    return this.bare(name, text)
  }

  /** Returns the cell of a number or a word, which needs protection only from an odd delimiter. */
  private bare(name: string, text: string): string {
    if (this.settings.nulls.includes(text)) throw likeNull(name, text)
    return text.includes(this.delimiter) ? this.shielded(name, text) : text
  }

  private text(name: string, text: string): string {
    const safe = this.settings.guardFormulas ? neutralised(text) : text
    return safe === text ? this.plain(name, text) : this.shielded(name, safe)
  }

  private plain(name: string, text: string): string {
    const { escape, nulls } = this.settings
    const isSpecial =
      NEEDS_QUOTES.test(text) ||
      text.includes(this.delimiter) ||
      (escape !== undefined && text.includes(escape))
    return isSpecial || nulls.includes(text) ? this.shielded(name, text) : text
  }

  /** Returns text in quotes or, where there are none, with escapes. */
  private shielded(name: string, text: string): string {
    const { quote, escape, nulls } = this.settings
    if (quote) return quoted(text, escape)
    const cell = escape === undefined ? text : escaped(text, escape, this.delimiter)
    if (cell !== '' && nulls.includes(cell)) throw likeNull(name, text)
    if (escape !== undefined || !(/[\r\n]/.test(text) || text.includes(this.delimiter))) return cell
    throw fieldError(
      [name],
      `is ${show(text)}, whose delimiter or line break cannot be written with quote: false. Set csv's escape to '\\\\', or take it out of the text.`,
    )
  }
}

function likeNull(name: string, text: string): Error {
  return fieldError([name], `is ${show(text)}, which would be read as no value. Take it out of csv's nulls.`)
}
