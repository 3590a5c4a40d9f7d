// Writes the Thrift structures of a Parquet file. Their fields go by the numbers that parquet.thrift gives them.
import { ByteWriter } from 'hyparquet-writer/src/bytewriter.js'
import { serializeTCompactProtocol } from 'hyparquet-writer/src/thrift.js'

export const enum Encoding {
  Plain = 0,
  Rle = 3,
  RleDictionary = 8,
}

export const enum PageType {
  Data = 0,
  Dictionary = 2,
}

/** A number is written as 32 bits, and a bigint as 64. */
export function thrift(struct: Record<`field_${number}`, unknown>): Uint8Array {
  const writer = new ByteWriter(64)
  serializeTCompactProtocol(writer, struct)
  return writer.getBytes()
}
