// Reads a file of JSON by its documents and the items of its arrays, through the format's parser.
import type { Format } from '../../contracts/format.js'
import type { ReadStatus, SourceOutput } from '../../contracts/source.js'
import { FatalError } from '../../support/errors.js'
import type { ByteSource } from './byte-source.js'
import { DocumentBuffer } from './document-buffer.js'
import { FileReader, TOO_LONG, type Origin, type Progress } from './file-reader.js'
import type { FilePosition, FileSplit } from './file-split.js'

export class DocumentReader<T> extends FileReader<T, DocumentBuffer> {
  constructor(
    split: FileSplit,
    format: Format<T>,
    openAt: (offset: number) => ByteSource,
    saved?: FilePosition,
  ) {
    super(new DocumentBuffer(saved?.place, saved?.lines ?? 0), split, format, openAt, saved)
    this.buffer.notes = saved?.notes
  }

  read(output: SourceOutput<T>): ReadStatus | Promise<ReadStatus> {
    while (output.ready) {
      if (!this.buffer.advance()) return this.refillOrFinish(output)
      const record = this.parseDocument(output)
      if (record !== undefined) output.emit(record)
    }
    return 'more'
  }

  recordOrigin(): Origin {
    const { line, item } = this.buffer
    return { source: this.fileName, position: item > 0 ? `line ${line}, item ${item}` : `line ${line}` }
  }

  protected progress(): Progress {
    const { newlines, notes, place } = this.buffer
    return { skipping: false, lines: newlines, notes, place }
  }

  protected numberLinesAnew(): void {
    this.buffer.newlines = 0
  }

  protected abandon(output: SourceOutput<T>): void {
    this.buffer.abandon()
    const reason = `${TOO_LONG}; only an array that no object encloses is read item by item`
    this.reject(output, this.buffer.sample(), this.damage(reason))
  }

  protected awaited(): string {
    return 'the end of a JSON value'
  }

  private parseDocument(output: SourceOutput<T>): T | undefined {
    const { buffer } = this
    try {
      if (buffer.damage !== undefined) throw this.damage(buffer.damage)
      return this.parser.parse(buffer)
    } catch (error) {
      return void this.reject(output, buffer.text(), error)
    }
  }

  private damage(reason: string): Error {
    if (!this.buffer.isLost) return new Error(reason)
    return new FatalError(
      `The record there is bad: ${reason}. It cannot be skipped, since nothing shows where the next one begins. Mend the file.`,
    )
  }
}
