// Holds rows as columns that are not yet encoded. Such columns can be joined by appending their bytes.
import { ByteWriter } from '../../codec/byte-writer.js'

export class PlainColumn {
  /** The definition levels, at one byte an entry. A column that is never null or empty has none. */
  readonly definitions = new ByteWriter()
  /** The repetition levels, at one byte an entry. A column outside all lists has none. */
  readonly repetitions = new ByteWriter()
  /** The values in Parquet's PLAIN encoding, except that a boolean takes a byte. */
  readonly values = new ByteWriter()
}

export class PlainColumns {
  readonly columns: PlainColumn[]
  rows = 0
  /** The bytes that the rows take. */
  size = 0
  private readonly writers: ByteWriter[]
  /** The length of each writer at the end of the last whole row. */
  private readonly ends: number[]

  constructor(count: number) {
    this.columns = Array.from({ length: count }, () => new PlainColumn())
    this.writers = this.columns.flatMap(({ definitions, repetitions, values }) => [
      definitions,
      repetitions,
      values,
    ])
    this.ends = this.writers.map(() => 0)
  }

  /** Takes what has been written since the last call for `count` whole rows. */
  endRows(count: number): void {
    const { writers, ends } = this
    let size = 0
    for (let i = 0; i < writers.length; i++) size += ends[i] = writers[i]!.length
    this.size = size
    this.rows += count
  }

  /** Forgets what has been written of a row that cannot be finished. */
  abandonRow(): void {
    this.writers.forEach((writer, i) => (writer.length = this.ends[i]!))
  }

  /** Returns the number of rows, and then the length and the bytes of each writer. Numbers take 32 bits. */
  pack(): Buffer {
    const packed = Buffer.allocUnsafe(4 + 4 * this.writers.length + this.size)
    let at = packed.writeUInt32LE(this.rows)
    for (const { bytes, length } of this.writers) {
      at = packed.writeUInt32LE(length, at)
      at += bytes.copy(packed, at, 0, length)
    }
    return packed
  }

  appendPacked(packed: Buffer): void {
    let at = 4
    for (const writer of this.writers) {
      const end = at + 4 + packed.readUInt32LE(at)
      writer.append(packed.subarray(at + 4, end))
      at = end
    }
    this.endRows(packed.readUInt32LE(0))
  }
}
