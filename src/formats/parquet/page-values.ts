// Decodes the levels and values of a page. Whatever would lead outside the page is an error.
import { isUtf8 } from 'node:buffer'
import type { DataReader, Encoding, SchemaElement } from 'hyparquet/src/types.js'
import { alpDecode } from 'hyparquet/src/alp.js'
import { deltaBinaryUnpack, deltaByteArray, deltaLengthByteArray } from 'hyparquet/src/delta.js'
import { byteStreamSplit } from 'hyparquet/src/encoding.js'
import { readPlain } from 'hyparquet/src/plain.js'

/** A value as its physical type has it. The bytes of a text are a string, unless they are not UTF-8. */
export type Stored = boolean | number | bigint | string | Uint8Array

const CUT_SHORT = 'a page holds fewer values than it says'

/** Fills `output` from runs of equal numbers and of packed ones, each of `width` bits. */
export function readHybrid<A extends Uint8Array | Uint32Array>(bytes: Buffer, width: number, output: A): A {
  if (width > 32) throw new Error(`a page has numbers of ${width} bits`)
  const mask = 2 ** width - 1
  for (let at = 0, filled = 0; filled < output.length;) {
    let header = 0
    for (let shift = 0, byte = 0x80; byte >= 0x80; shift += 7) {
      if (at >= bytes.length) throw new Error(CUT_SHORT)
      header |= ((byte = bytes[at++]!) & 0x7f) << shift
    }
    const isPacked = (header & 1) === 1
    const count = Math.min((header >>> 1) * (isPacked ? 8 : 1), output.length - filled)
    const end = at + Math.ceil((isPacked ? count * width : width) / 8)
    if (end > bytes.length) throw new Error(CUT_SHORT)
    if (!isPacked) output.fill(width === 0 ? 0 : bytes.readUIntLE(at, end - at), filled, (filled += count))
    else {
      // `bits` counts the high bits of the last byte that are not used yet.
      for (let i = 0, bits = 0; i < count; i++) {
        let value = bits > 0 ? bytes[at - 1]! >>> (8 - bits) : 0
        for (; bits < width; bits += 8) value |= bytes[at++]! << bits
        output[filled++] = value & mask
        bits -= width
      }
    }
    at = end
  }
  return output
}

export function readValues(
  bytes: Buffer,
  encoding: Encoding,
  count: number,
  element: SchemaElement,
  isText: boolean,
): ArrayLike<Stored> {
  if (count === 0) return []
  if (encoding === 'PLAIN' && element.type === 'BYTE_ARRAY') return readByteArrays(bytes, count, isText)
  const reader = { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset: 0 }
  const values = decode(reader, bytes, encoding, count, element)
  if (reader.offset > bytes.length && encoding !== 'DELTA_BINARY_PACKED') throw new Error(CUT_SHORT)
  if (!isText) return values
  return (values as Uint8Array[]).map(({ buffer, byteOffset, length }) =>
    textOf(Buffer.from(buffer, byteOffset, length), 0, length),
  )
}

function decode(
  reader: DataReader,
  bytes: Buffer,
  encoding: Encoding,
  count: number,
  { type, type_length: width }: SchemaElement,
): ArrayLike<Stored> {
  const filled = <A>(output: A, fill: (reader: DataReader, count: number, output: A) => void): A => {
    fill(reader, count, output)
    return output
  }
  if (encoding === 'PLAIN') return readPlain(reader, type!, count, width)
  if (encoding === 'BYTE_STREAM_SPLIT') return byteStreamSplit(reader, count, type!, width)
  if (encoding === 'ALP') return alpDecode(reader, count, type!)
  if (encoding === 'RLE' && type === 'BOOLEAN')
    return Array.from(readHybrid(bytes.subarray(4), 1, new Uint8Array(count)), Boolean)
  if (encoding === 'DELTA_BINARY_PACKED' && (type === 'INT32' || type === 'INT64'))
    return filled(type === 'INT32' ? new Int32Array(count) : new BigInt64Array(count), deltaBinaryUnpack)
  if (encoding === 'DELTA_LENGTH_BYTE_ARRAY' && type === 'BYTE_ARRAY')
    return filled(new Array<Uint8Array>(count), deltaLengthByteArray)
  if (encoding === 'DELTA_BYTE_ARRAY' && type!.endsWith('BYTE_ARRAY'))
    return filled(new Array<Uint8Array>(count), deltaByteArray)
  throw new Error(`a page of ${type} has the encoding ${encoding}`)
}

function readByteArrays(bytes: Buffer, count: number, isText: boolean): Stored[] {
  const values: Stored[] = []
  for (let at = 0; values.length < count;) {
    const start = at + 4
    if (start > bytes.length || (at = start + bytes.readUInt32LE(at)) > bytes.length)
      throw new Error(CUT_SHORT)
    values.push(isText ? textOf(bytes, start, at) : bytes.subarray(start, at))
  }
  return values
}

function textOf(bytes: Buffer, start: number, end: number): string | Buffer {
  const text = bytes.toString('utf8', start, end)
  return text.includes('\ufffd') && !isUtf8(bytes.subarray(start, end)) ? bytes.subarray(start, end) : text
}
