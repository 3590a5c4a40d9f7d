// Decompresses the blocks of an Avro container file.
import { Readable } from 'node:stream'
import { crc32, inflateRawSync } from 'node:zlib'
import { MAX_BUFFER_BYTES } from '../../../support/limits.js'
import { DECOMPRESSORS } from '../../../support/compression.js'
import { unzstd } from '../zstd/unzstd.js'

export type Decompress = (bytes: Buffer, fileName: string) => Buffer | Promise<Buffer>

export const CODECS = new Map<string, Decompress>([
  ['null', (bytes) => bytes],
  ['deflate', (bytes) => inflateRawSync(bytes, { maxOutputLength: MAX_BUFFER_BYTES })],
  ['snappy', unsnappy],
  ['zstandard', unzstandard],
])

/** A block ends with the CRC-32 of its content. */
function unsnappy(bytes: Buffer): Buffer {
  const content = DECOMPRESSORS.snappy(bytes.subarray(0, -4))
  if (crc32(content) !== bytes.readUInt32BE(bytes.length - 4)) throw new Error('a block fails its checksum')
  return content
}

async function unzstandard(bytes: Buffer, fileName: string): Promise<Buffer> {
  const parts = []
  let size = 0
  for await (const part of unzstd(Readable.from(bytes)[Symbol.asyncIterator](), fileName)) {
    if ((size += part.length) > MAX_BUFFER_BYTES) throw new Error('a block is too large')
    parts.push(Buffer.from(part))
  }
  return Buffer.concat(parts)
}
