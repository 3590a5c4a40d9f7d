// How a channel turns records into frames and back. A frame holds something for each record, then a trailer.
import type { ByteReader } from './byte-reader.js'
import type { ByteWriter } from './byte-writer.js'

/** One for each channel. `key` is the record's key if that is a string, and '' otherwise. */
export interface RecordEncoder {
  /** Returns how many bytes the frame's records stand for that are not in `out`. */
  write(record: unknown, key: string, out: ByteWriter): number
  writeTrailer(out: ByteWriter): void
}

export interface RecordDecoder {
  /** Called before the frame's first record. */
  readTrailer(trailer: Buffer): void
  read(input: ByteReader, key: unknown): unknown
}
