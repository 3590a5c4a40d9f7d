// Reads one file's rows: it learns the header and delimiter from the first, and makes records of the rest.
import type { Line } from '../../contracts/format.js'
import { messageOf, show, FatalError } from '../../support/errors.js'
import { warn } from '../../support/warnings.js'
import { sharedScanner } from '../scanner/scanner.js'
import { Cells } from './cells.js'
import { columnsOf, fieldsNamedBy, sameNames, textFields } from './columns.js'
import { announcedDelimiter, likelyDelimiters, twoDelimiters, type Dialect } from './dialect.js'
import { HeaderSearch, type Header } from './header.js'
import type { Settings } from './options.js'
import { rowBuilder, type RowBuilder } from './row-builder.js'
import type { CellValues } from './values.js'

/** Matches a line that is no row: white space of any kind, or the fence around a table copied from Markdown. */
const NO_ROW = /^(\s*|```\w*)$/

export class CsvParser {
  private readonly cells: Cells
  private readonly dialect: Dialect
  private build!: RowBuilder
  /** How many columns may hold a value. Any after them must be empty. */
  private named = 0
  private hasDoubted = false

  constructor(
    private readonly settings: Settings,
    private readonly values: CellValues,
    first: Line,
  ) {
    this.cells = new Cells(settings, sharedScanner())
    const dialect = (this.dialect = { ...(first.notes as Dialect | undefined) })
    dialect.delimiter = settings.delimiter ?? dialect.delimiter
    dialect.decimal = settings.decimal ?? dialect.decimal
    dialect.dateOrder = settings.dateOrder ?? dialect.dateOrder
    first.notes = dialect
    this.useColumns(dialect.columns)
  }

  parse(line: Line): object | undefined {
    const { cells, dialect } = this
    if (dialect.width === undefined) return this.begin(line)
    const { decimal, dateOrder } = dialect
    const { end } = line
    try {
      cells.split(line, dialect.delimiter!)
      if (line.end !== end) this.doubtQuotes(line, end)
      if (cells.isBlank()) return undefined
      if (line.end - line.start === dialect.headerBytes && this.repeatsHeader()) return this.adoptRow(line)
      return this.record(dialect)
    } catch (error) {
      // A bad row settles nothing.
      Object.assign(dialect, { decimal, dateOrder })
      // Concatenated files bring their first lines along.
      if (announcedDelimiter(line) || NO_ROW.test(line.text())) return undefined
      if (this.namesFields()) return this.adoptRow(line)
      throw error
    }
  }

  private begin(line: Line): object | undefined {
    const { dialect, settings } = this
    const announced = announcedDelimiter(line)
    if (announced) return void (dialect.delimiter ??= announced)
    if (NO_ROW.test(line.text())) return undefined
    if (!settings.header) return this.firstRecord(line)
    const search = new HeaderSearch(line, this.cells, dialect.delimiter)
    const header = settings.fields ? search.naming(settings.fields) : search.first()
    return header && !line.isCutShort ? this.adopt(line, header) : undefined
  }

  /**
   * Parses the first record of a file without a header. The delimiter is the one by which that record fits the fields.
   */
  private firstRecord(line: Line): object | undefined {
    const { cells, dialect } = this
    const fits: { record: object; learned: Dialect }[] = []
    let failure: { error: unknown; count: number } | undefined
    const candidates = this.named > 1 ? likelyDelimiters(line, line.start) : [',']
    const split = (delimiter: string): void => {
      line.extendTo?.(line.start)
      cells.split(line, delimiter)
    }
    for (const delimiter of dialect.delimiter ? [dialect.delimiter] : candidates) {
      try {
        split(delimiter)
        if (cells.isBlank()) return undefined
        if (this.namesFields()) return this.adoptRow(line, delimiter)
        const learned = { ...dialect, delimiter, width: Math.max(cells.count, this.named) }
        fits.push({ record: this.record(learned), learned })
      } catch (error) {
        if (error instanceof FatalError) throw error
        if (!failure || cells.count > failure.count) failure = { error, count: cells.count }
      }
    }
    const [fit, rival] = fits
    if (!fit) {
      const mayBeTitle = cells.filled() < 2 || !/\d/.test(line.text())
      const hint = mayBeTitle ? ' (with header: false, a title or header is read as a record)' : ''
      throw new Error(messageOf(failure!.error) + hint)
    }
    if (rival) throw twoDelimiters(fit.learned.delimiter!, rival.learned.delimiter!)
    split(fit.learned.delimiter!)
    if (!line.isCutShort) Object.assign(dialect, fit.learned)
    return fit.record
  }

  private record(dialect: Dialect): object {
    const { cells, named } = this
    if (cells.count === named || (cells.count === dialect.width && cells.filled() <= named)) {
      return this.build(cells, dialect)
    }
    const expected = dialect.columns
      ? `the header ${show(dialect.columns.join(dialect.delimiter))} names ${named}`
      : `${named} fields are declared`
    const row = cells.raw.slice(cells.start(0), cells.end(cells.count - 1) + 1)
    const isEscaped =
      this.settings.escape === undefined && ['"', dialect.delimiter].some((char) => row.includes(`\\${char}`))
    const hint = isEscaped ? " (if a backslash escapes what follows it, set csv's escape to '\\\\')" : ''
    throw new Error(`it has ${cells.count} ${cells.count === 1 ? 'cell' : 'cells'}, but ${expected}${hint}`)
  }

  /** Warns if a row of several lines may be several rows, which two stray quotes have joined. */
  private doubtQuotes(line: Line, firstEnd: number): void {
    const { width, delimiter } = this.dialect
    const isRow = (text: string): boolean => text.split(delimiter!, width! + 1).length === width
    if (
      this.hasDoubted ||
      width === 1 ||
      !this.settings.quote ||
      !isRow(line.raw.slice(line.start, firstEnd))
    )
      return
    const lines = line.text().split('\n')
    if (!lines.filter((text) => text.trim() !== '').every(isRow)) return
    this.hasDoubted = true
    warn(
      'csv stray quotes',
      `Quotes make one row of CSV out of ${lines.length} lines that each look like a row, from ${show(lines[0])} on. If quotes are text like any other in this file, set csv's quote to false.`,
    )
  }

  /** Whether the row repeats the header. Never true for a single column, whose name is as likely to be a value. */
  private repeatsHeader(): boolean {
    return (
      this.named > 1 &&
      sameNames(this.cells.texts(), this.dialect.columns!, this.settings.fields !== undefined)
    )
  }

  private namesFields(): boolean {
    const { fields } = this.settings
    if (!fields) return false
    const named = fieldsNamedBy(this.cells.texts(), fields)
    // A stray word in a row of data is no header.
    return (
      2 * named.length > fields.length && fields.every((field) => field.optional || named.includes(field))
    )
  }

  private adoptRow(line: Line, delimiter = this.dialect.delimiter!): undefined {
    const names = this.cells.texts().map((name) => name.trim())
    return line.isCutShort ? undefined : this.adopt(line, { names, delimiter, from: line.start })
  }

  private adopt(line: Line, { names, delimiter, from }: Header): undefined {
    if (
      line.raw
        .slice(from, line.end)
        .replace(/"[^"]*"/g, '')
        .includes('\r')
    ) {
      throw new FatalError('Its rows end in CR, but it also holds LF. Save it with LF or CRLF throughout.')
    }
    this.useColumns(names)
    Object.assign(this.dialect, {
      delimiter,
      columns: names,
      width: names.length,
      headerBytes: line.end - from,
    })
  }

  private useColumns(names: string[] | undefined): void {
    const declared = this.settings.fields
    const fields = declared ?? textFields(names ?? [])
    this.build = rowBuilder(
      fields,
      declared && names ? columnsOf(declared, names) : [...fields.keys()],
      this.settings,
      this.values,
    )
    this.named = declared && names ? names.length : fields.length
  }
}
