// Defines the CSV format: comma-separated values, as in RFC 4180 and as spreadsheets save them.
import type { Format, Parser } from '../../contracts/format.js'
import { allowDivision } from '../division.js'
import type { Fields, Row } from '../fields.js'
import type { Dialect } from './dialect.js'
import { divisionOf } from './division.js'
import { settingsOf, type CsvOptions, type TypedCsvOptions } from './options.js'
import { CsvParser } from './parser.js'
import { CsvPrinter } from './printer.js'
import { CellValues } from './values.js'

/** Reads and writes CSV. Only the declared `fields` are read or written, each checked against its type. */
export function csv<const F extends Fields>(options: TypedCsvOptions<F>): Format<Row<F>>
/** Reads and writes CSV. Every column is read as a string, under its header name. Any flat object can be written. */
export function csv<T extends object = Record<string, string>>(options?: CsvOptions): Format<T>
export function csv(options: Partial<TypedCsvOptions> = {}): Format<object> {
  const settings = settingsOf(options)
  const values = new CellValues()
  const parser = (): Parser<object> => {
    let rows: CsvParser | undefined
    return (line) => (rows ??= new CsvParser(settings, values, line)).parse(line)
  }
  allowDivision(parser, (notes) => divisionOf(settings, notes as Dialect | undefined))
  return {
    extension: settings.delimiter === '\t' ? 'tsv' : 'csv',
    contextual: true,
    hasHeader: settings.header,
    parser,
    printer: () => new CsvPrinter(settings),
  }
}
