// The contract between a connector and the format of its records.

/** Turns lines of text into records for a source, and records into lines for a sink. */
export interface Format<T> {
  /** The extension, without the dot, of the files that are written in this format. */
  readonly extension: string
  /** Whether a line's meaning depends on earlier lines. If so, a file is never divided among subtasks. */
  readonly contextual?: boolean
  /**
   * How a file is cut up for the parser: into 'lines', or with 'json' into the items of its arrays and its other JSON
   * documents, each of which the parser gets as one line. Default: 'lines'.
   */
  readonly framing?: 'lines' | 'json'
  /** Whether files in this format begin with a header. Single messages, as in Kafka, have no place for one. */
  readonly hasHeader?: boolean
  /** Makes the parser for one split. */
  parser(): Parser<T>
  /** Makes the printer for one subtask. */
  printer(): Printer<T>
}

/**
 * Turns a line into a record, or returns undefined if the line holds none. To reject the line as a bad record, throw an
 * error whose message is the reason.
 */
export type Parser<T> = (line: Line) => T | undefined

/**
 * One line of input, without its line ending, valid only during the call to the parser. The line is valid UTF-8, except
 * that a contextual format also sees invalid lines so that it can keep its place; their records are dropped as bad.
 */
export interface Line {
  /** Decodes the line as UTF-8. */
  text(): string
  /** The block of input that holds the line, at one character a byte, so a parser can scan it without decoding. */
  readonly raw: string
  /** Where the line starts in `raw`. A format that wraps another may move it past a prefix. */
  start: number
  /** Where the line ends in `raw`: the index after its last byte. */
  readonly end: number
  /** Plain data that a contextual parser keeps for its split, such as a header. Checkpoints save it. */
  notes?: unknown
  /**
   * Moves `end`, forwards or back, to the end of the line that holds `raw[index]`, so that a record can span several
   * lines. Returns false if the block ends before that; `awaited` then names an ASCII character without which more
   * input is of no use. The method is absent where a record arrives whole, as in a message.
   */
  extendTo?(index: number, awaited?: string): boolean
  /**
   * Whether `extendTo` has failed although more input may come. The parser's outcome is then ignored, and the parser is
   * called again with more input.
   */
  readonly isCutShort?: boolean
}

/** Turns records into lines, and collects their bytes until the sink takes them. */
export interface Printer<T> {
  /** The text that every file starts with, line ending included. It may be unknown until the first `print`. */
  readonly header?: string
  /** Appends the record and its line ending. */
  print(record: T): void
  /** How many bytes wait to be taken. */
  readonly size: number
  /** Hands over what was printed. The bytes are valid until the next `print`. */
  take(): Uint8Array
}
