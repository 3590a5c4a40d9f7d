// The contract between a connector and the format of its records.

export interface Format<T> {
  /** Of the files that it writes, without the dot. */
  readonly extension: string
  /** Makes the parser for one split. */
  parser(): Parser<T>
  /** Makes the printer for one subtask. */
  printer(): Printer<T>
}

/** Gives undefined for a line that holds no record. What it throws is the reason why the line is bad. */
export type Parser<T> = (line: Line) => T | undefined

/** One line of valid UTF-8, without its line ending. Valid during the call. */
export interface Line {
  text(): string
  /** The block that holds the line, one character a byte, so that a parser can scan it without decoding. */
  readonly raw: string
  /** Where the line starts in `raw`. A format that wraps another may move it past a prefix. */
  start: number
  readonly end: number
}

export interface Printer<T> {
  /** Appends the record and its line ending. */
  print(record: T): void
  /** How many bytes wait to be taken. */
  readonly size: number
  /** Hands over what was printed. The bytes are valid until the next `print`. */
  take(): Uint8Array
}
