// Reads one split of a file line by line, through the format's parser.
import type { Format } from '../../contracts/format.js'
import type { ReadStatus, SourceOutput } from '../../contracts/source.js'
import { withFramingHint } from '../../formats/json/framing-hint.js'
import { MIB } from '../../support/limits.js'
import { plainBytes, type ByteSource } from './byte-source.js'
import { FileReader, TOO_LONG, type Origin, type Progress } from './file-reader.js'
import type { FilePosition, FileSplit } from './file-split.js'
import { LineBuffer } from './line-buffer.js'

export class LineReader<T> extends FileReader<T, LineBuffer> {
  private readonly isContextual: boolean
  private readonly isJson: boolean
  /** Whether the reader is skipping the rest of a line that is too long, or that belongs to the previous split. */
  private skipping: boolean
  private linesRead: number
  /** How many lines the record that is being emitted has after its first. */
  private extraLines = 0
  private linesBefore: number | undefined = undefined

  constructor(
    split: FileSplit,
    format: Format<T>,
    openAt: (offset: number) => ByteSource,
    saved?: FilePosition,
  ) {
    super(new LineBuffer(), split, format, openAt, saved)
    this.isContextual = format.contextual === true
    this.isJson = format.extension === 'jsonl'
    this.buffer.notes = saved ? saved.notes : structuredClone(split.notes)
    this.skipping = saved?.skipping ?? split.start > 0
    this.linesRead = saved?.lines ?? 0
  }

  read(output: SourceOutput<T>): ReadStatus | Promise<ReadStatus> {
    const lines = this.buffer
    const end = this.split.end - this.bufferOrigin
    while (output.ready) {
      if (lines.offset >= end) return this.finish()
      if (!lines.advance()) return this.refillOrFinish(output)
      this.linesRead++
      const record = this.isContextual ? this.parseInContext(output) : this.parseLine(output)
      if (record !== undefined) output.emit(record)
    }
    return 'more'
  }

  recordOrigin(): Origin {
    // Earlier lines are counted only for a message, since that reads everything before the split.
    this.linesBefore ??= linesStartingBefore(this.split)
    return { source: this.fileName, position: `line ${this.linesBefore + this.linesRead - this.extraLines}` }
  }

  protected progress(): Progress {
    return { skipping: this.skipping, lines: this.linesRead, notes: this.buffer.notes }
  }

  protected numberLinesAnew(): void {
    this.linesRead = 0
  }

  protected abandon(output: SourceOutput<T>): void {
    this.linesRead++
    this.extraLines = 0
    this.skipping = true
    this.reject(output, this.buffer.abandonLine(), new Error(TOO_LONG))
  }

  protected awaited(): string {
    return this.isContextual
      ? 'a line ending, a closing quote, or a header with every column'
      : 'a line ending'
  }

  protected override accept(count: number): void {
    if (this.skipping) this.skipping = !this.buffer.acceptAfterNewline(count)
    else this.buffer.accept(count)
  }

  protected override reject(output: SourceOutput<T>, text: string, error: unknown): void {
    super.reject(output, text, this.isJson ? withFramingHint(error, text) : error)
  }

  private parseLine(output: SourceOutput<T>): T | undefined {
    try {
      return this.parser.parse(this.buffer)
    } catch (error) {
      return void this.reject(output, this.buffer.text(), error)
    }
  }

  /** Parses a line of a contextual format, whose parser may take in further lines, or find them not read yet. */
  private parseInContext(output: SourceOutput<T>): T | undefined {
    const lines = this.buffer
    const { end } = lines
    this.extraLines = 0
    const record = this.parseLine(output)
    if (lines.isCutShort) {
      this.linesRead--
      lines.putBack()
    } else if (lines.end !== end) this.linesRead += this.extraLines = lines.extraLines()
    return record
  }
}

function linesStartingBefore({ path, start }: FileSplit): number {
  if (start === 0) return 0
  const source = plainBytes(path, 0)
  const buffer = Buffer.allocUnsafe(MIB)
  let lines = 1
  try {
    for (let left = start - 1, count = 1; left > 0 && count > 0; left -= count) {
      count = source.read(buffer, 0, Math.min(left, buffer.length)) as number
      const block = buffer.subarray(0, count)
      for (let at = block.indexOf(0x0a); at >= 0; at = block.indexOf(0x0a, at + 1)) lines++
    }
  } finally {
    source.close()
  }
  return lines
}
