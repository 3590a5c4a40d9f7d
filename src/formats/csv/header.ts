// Finds a file's header, below any title, and the delimiter with it.
import type { Line } from '../../contracts/format.js'
import { FatalError, show } from '../../support/errors.js'
import { MAX_COLUMNS, MAX_TITLE_LINES } from '../../support/limits.js'
import type { ScalarField } from '../fields.js'
import type { Cells } from './cells.js'
import { fieldsNamedBy } from './columns.js'
import { likelyDelimiters, twoDelimiters } from './dialect.js'

export interface Header {
  names: string[]
  delimiter: string
  /** Where the header row starts in the line's block. */
  from: number
}

/** Searches for the header. It looks ahead by extending the line, so no checkpoint falls between title and header. */
export class HeaderSearch {
  constructor(
    private readonly line: Line,
    private readonly cells: Cells,
    private readonly delimiter: string | undefined,
  ) {}

  /**
   * Returns the first row that names every required field, or undefined if the line is blank. Throws if no row does.
   */
  naming(fields: ScalarField[]): Header | undefined {
    const required = fields.filter((field) => !field.optional)
    let best: { row: Header; named: ScalarField[] } | undefined
    for (const row of this.rows((names) => fieldsNamedBy(names, fields).length)) {
      if (!best && isBlank(row)) return undefined
      const named = fieldsNamedBy(row.names, fields)
      if (named.length > 0 && required.every((field) => named.includes(field))) return row
      if (!best || named.length > best.named.length) best = { row, named }
      // A row that names most fields is surely the header, so there is no use in waiting for further lines.
      if (2 * named.length > fields.length) break
    }
    const { row, named } = best!
    const missing = (required.length > 0 ? required : fields).filter((field) => !named.includes(field))
    const remedy =
      named.length > 0
        ? 'Rename the column or the field, or make the field optional with a ? after its type.'
        : `If the file has no header, set header: false; if it has another delimiter, set delimiter; if over ${MAX_TITLE_LINES} lines stand above it, remove them.`
    throw new FatalError(
      `The header has no column ${missing.map(({ name }) => JSON.stringify(name)).join(', ')}. It reads ${show(row.names.join(row.delimiter))}. ${remedy}`,
    )
  }

  /**
   * Returns the header when there are no names to look for, or undefined if the line is blank. Rows of a lone cell
   * count as a title only if something sets them apart from a wider row.
   */
  first(): Header | undefined {
    let first: Header | undefined
    let isSetApart = false
    let unmarkedRows = 0
    for (const row of this.rows((names) => names.length)) {
      if (!first && isBlank(row)) return undefined
      first ??= row
      const isLone = !row.names.slice(1).some(Boolean)
      if (!isLone && (row === first || isSetApart)) return this.unrivalled(row)
      const isMarked = isBlank(row) || row.names.length > 2 || row.names[0]!.startsWith('#')
      isSetApart ||= isMarked
      // Any more unmarked lone cells are not a title, but the rows of a single column.
      if (!isLone || (!isMarked && ++unmarkedRows > (isSetApart ? 2 : 1))) break
    }
    return this.rowAt(first!.from, (names) => names.length)
  }

  private unrivalled(header: Header): Header {
    const { line } = this
    const unquoted = line.raw.slice(header.from, line.end).replace(/"[^"]*"/g, '')
    const rival = likelyDelimiters(line, header.from).find(
      (delimiter) =>
        delimiter !== header.delimiter && unquoted.split(delimiter).length === header.names.length,
    )
    if (rival && !this.delimiter) throw twoDelimiters(header.delimiter, rival)
    return header
  }

  private *rows(score: (names: string[]) => number): Generator<Header> {
    const { line } = this
    for (let from = line.start, count = 0; count <= MAX_TITLE_LINES; count++) {
      yield this.rowAt(from, score)
      from = line.raw.indexOf('\n', line.end) + 1 || line.raw.length
      if (!line.extendTo?.(from)) return
    }
  }

  /** Returns the row that starts at `from`, split by the delimiter that scores highest. */
  private rowAt(from: number, score: (names: string[]) => number): Header {
    const { line, cells } = this
    line.extendTo?.(from)
    const delimiters = this.delimiter ? [this.delimiter] : likelyDelimiters(line, from)
    const split = (delimiter: string): Header => {
      line.extendTo?.(from)
      try {
        cells.split(line, delimiter, from)
        return { names: cells.texts().map((name) => name.trim()), delimiter, from }
      } catch {
        if (from === line.start && cells.count > MAX_COLUMNS)
          throw new FatalError(
            `The header has more cells than the limit of ${MAX_COLUMNS}. Leave columns out.`,
          )
        // A title need not be CSV.
        return { names: [line.raw.slice(from, line.end)], delimiter, from }
      }
    }
    const rows = delimiters.map(split)
    // Split once more with the best delimiter, to leave the line where that row ends.
    return split(rows.reduce((a, b) => (score(b.names) > score(a.names) ? b : a)).delimiter)
  }
}

function isBlank({ names }: Header): boolean {
  return !names.some(Boolean)
}
