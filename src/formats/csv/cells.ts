// Cuts a row into cells. It only notes where they lie, so that numbers and unused columns need no string. The scanner
// cuts a row of one line; this file cuts the rest, and says why a row is bad.
import { detach, unitAt } from '../../codec/strings.js'
import type { Line } from '../../contracts/format.js'
import { MAX_COLUMNS, MAX_LINE_BYTES, MIB } from '../../support/limits.js'
import { CELL_WORDS, CellKind, NO_ESCAPE } from '../scanner/layout.js'
import type { Scanner } from '../scanner/scanner.js'
import { unescaped } from './escapes.js'
import { restored } from './formulas.js'
import { plainNumber } from './numbers.js'
import type { Settings } from './options.js'

const TAB = 0x09
const SPACE = 0x20
const QUOTE = 0x22
const LAST_ASCII = 0x7f

let ownTable: Int32Array | undefined

/** The cells are valid until the thread cuts another row, of any file. */
export class Cells {
  raw = ''
  count = 0
  /** The start, end and kind of each cell. Its bounds are indexes in `raw`, without quotes and trimmed spaces. */
  private readonly table: Int32Array
  private readonly escape: number
  /** The words of `nulls`, at one character a byte. */
  private readonly nulls: string[]
  private isScanned = false

  constructor(
    private readonly settings: Settings,
    private readonly scanner: Scanner | null,
  ) {
    this.table = scanner?.cells ?? (ownTable ??= new Int32Array(MAX_COLUMNS * CELL_WORDS))
    this.escape = settings.escape?.charCodeAt(0) ?? NO_ESCAPE
    this.nulls = settings.nulls.map((word) => Buffer.from(word).toString('latin1'))
  }

  /** Reads the row that starts at `from`, and extends the line over the line breaks in its cells. */
  split(line: Line, delimiter: string, from = line.start): void {
    const { quote, trim } = this.settings
    const raw = (this.raw = line.raw)
    const mark = unitAt(delimiter, 0)
    this.count = this.scanner?.split(raw, from, line.end, mark, this.escape, quote, trim) ?? 0
    this.isScanned = this.count > 0
    if (this.isScanned) return
    for (let at = from; at <= line.end; at++) {
      const start = trim ? afterSpaces(raw, at, line.end, mark) : at
      const isQuoted = quote && start < line.end && unitAt(raw, start) === QUOTE
      at = isQuoted ? this.addQuoted(line, start + 1, mark, from) : this.addBare(line, start, mark, from)
    }
  }

  start(i: number): number {
    return this.table[CELL_WORDS * i]!
  }

  end(i: number): number {
    return this.table[CELL_WORDS * i + 1]!
  }

  isEmpty(i: number): boolean {
    return this.start(i) === this.end(i)
  }

  /** Whether the cell is one of `nulls`. Quotes make text of such a word, in a field that takes text. */
  isNull(i: number, takesText: boolean): boolean {
    if (takesText && this.isQuoted(i)) return false
    const start = this.start(i)
    for (const word of this.nulls)
      if (word.length === this.end(i) - start && this.raw.startsWith(word, start)) return true
    return false
  }

  /** Whether the row is blank. A row with "" in it is not: that is how a record of empty values is written. */
  isBlank(): boolean {
    for (let i = 0; i < this.count; i++) if (!this.isEmpty(i) || this.isQuoted(i)) return false
    return true
  }

  /** How many cells there are, without the empty ones at the end. */
  filled(): number {
    let { count } = this
    while (count > 0 && this.isEmpty(count - 1)) count--
    return count
  }

  /** Returns the cell's value if it is a plain number, and else NaN. */
  number(i: number, decimal: string | undefined): number {
    const start = this.start(i)
    const end = this.end(i)
    if (!this.isScanned)
      return plainNumber(Buffer.from(this.raw.slice(start, end), 'latin1'), 0, end - start, decimal)
    const { memory, shift } = this.scanner!.tape
    return plainNumber(memory, start + shift, end + shift, decimal)
  }

  text(i: number): string {
    const kind = this.kind(i)
    let text = this.written(i, (kind & CellKind.Unicode) === 0)
    if (kind & CellKind.Escaped) text = unescaped(text, this.isQuoted(i), this.settings)
    const mayBeGuarded = this.settings.guardFormulas && (this.isQuoted(i) || !this.settings.quote)
    return mayBeGuarded ? restored(text) : text
  }

  texts(): string[] {
    return Array.from({ length: this.count }, (_, i) => this.text(i))
  }

  private written(i: number, isAscii: boolean): string {
    if (this.isScanned && isAscii) return this.scanner!.tape.asciiIn(this.start(i), this.end(i))
    const bytes = this.raw.slice(this.start(i), this.end(i))
    return isAscii ? detach(bytes) : Buffer.from(bytes, 'latin1').toString()
  }

  private kind(i: number): CellKind {
    return this.table[CELL_WORDS * i + 2]!
  }

  private isQuoted(i: number): boolean {
    return (this.kind(i) & CellKind.Quoted) !== 0
  }

  private add(start: number, end: number, kind: CellKind): void {
    const i = this.count++
    if (i === MAX_COLUMNS) throw new Error(`it has more cells than the limit of ${MAX_COLUMNS}`)
    this.table[CELL_WORDS * i] = start
    this.table[CELL_WORDS * i + 1] = end
    this.table[CELL_WORDS * i + 2] = kind
  }

  /** Returns where the delimiter after the cell is, or the row's end. */
  private addBare(line: Line, start: number, mark: number, rowStart: number): number {
    const { raw, settings } = this
    let kind = CellKind.Plain
    let at = start
    /** Trimming spares a space that is escaped. */
    let kept = start
    for (let char; at < line.end && (char = unitAt(raw, at)) !== mark; at++) {
      if (char > LAST_ASCII) kind |= CellKind.Unicode
      if (char !== this.escape) continue
      kind |= CellKind.Escaped
      if (settings.quote) continue
      if (++at === line.end) this.continueRow(line, rowStart)
      if (unitAt(raw, at) > LAST_ASCII) kind |= CellKind.Unicode
      kept = at + 1
    }
    let last = at
    if (settings.trim) while (last > kept && isSpace(unitAt(raw, last - 1))) last--
    this.add(start, last, kind)
    return at
  }

  /** Takes in the line after an escaped line break. */
  private continueRow(line: Line, rowStart: number): void {
    if (line.extendTo?.(this.raw.indexOf('\n', line.end) + 1 || this.raw.length)) return
    line.extendTo?.(rowStart)
    throw new Error("it ends in csv's escape character, and no line follows")
  }

  /** Returns where the delimiter after the cell is, or the row's end. */
  private addQuoted(line: Line, start: number, mark: number, rowStart: number): number {
    const { raw } = this
    const close = this.closingQuote(start)
    let problem = `is not closed before the end of the input, or within ${MAX_LINE_BYTES / MIB} MiB`
    if (close < line.end || line.extendTo?.(close, '"')) {
      const next = afterSpaces(raw, close + 1, line.end, mark)
      if (next === line.end || unitAt(raw, next) === mark) {
        const isAscii = !/[\x80-\xff]/.test(raw.slice(start, close))
        this.add(start, close, CellKind.Quoted | CellKind.Escaped | (isAscii ? 0 : CellKind.Unicode))
        return next
      }
      problem = 'is not closed at the end of a cell; a quote inside quotes must be doubled'
    }
    // The lines after a stray quote are most likely rows of their own, and must not be lost with it.
    line.extendTo?.(rowStart)
    const hasBackslash = this.escape === NO_ESCAPE && raw.slice(start, line.end).includes('\\"')
    const remedy = hasBackslash
      ? "if \\\" stands for a quote, set csv's escape to '\\\\'"
      : "if quotes are text like any other in this file, set csv's quote to false"
    throw new Error(`the quote that opens cell ${this.count + 1} ${problem} (${remedy})`)
  }

  /** Returns the index of the quote that ends the text which begins at `start`, or else the block's length. */
  private closingQuote(start: number): number {
    const { raw } = this
    for (let from = start, at; (at = raw.indexOf('"', from)) >= 0;) {
      let escapes = 0
      while (at - escapes > from && unitAt(raw, at - escapes - 1) === this.escape) escapes++
      if (escapes % 2 === 1) from = at + 1
      else if (raw[at + 1] === '"') from = at + 2
      else return at
    }
    return raw.length
  }
}

function isSpace(char: number): boolean {
  return char === SPACE || char === TAB
}

function afterSpaces(raw: string, at: number, end: number, mark: number): number {
  for (let char; at < end && isSpace((char = unitAt(raw, at))) && char !== mark;) at++
  return at
}
