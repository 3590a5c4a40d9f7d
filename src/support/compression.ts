// Compresses and decompresses with the four codecs that Kafka, Parquet and Avro share. Each library is loaded at first need.
import { createRequire } from 'node:module'
import zlib from 'node:zlib'
import { MAX_BUFFER_BYTES } from './limits.js'

/** The names of the codecs, in the order of their numbers in a Kafka batch's attributes. */
export const COMPRESSIONS = ['none', 'gzip', 'snappy', 'lz4', 'zstd'] as const
export type Compression = (typeof COMPRESSIONS)[number]

type Transform = (bytes: Buffer) => Buffer

function lazily<Library>(name: string): () => Library {
  let library: Library | undefined
  return () => (library ??= createRequire(import.meta.url)(name) as Library)
}

const snappy = lazily<typeof import('snappy')>('snappy')
const lz4 = lazily<typeof import('lz4-napi')>('lz4-napi')
const fzstd = lazily<typeof import('fzstd')>('fzstd')
/** Node's own zstd functions, which are undefined before Node 22.15. */
const { zstdCompressSync, zstdDecompressSync } = zlib as unknown as {
  zstdCompressSync?: Transform
  zstdDecompressSync?: (
    bytes: Buffer,
    options: object,
  ) => { buffer: Buffer; engine: { bytesWritten: number } }
}

const BOUNDED = { maxOutputLength: MAX_BUFFER_BYTES, chunkSize: 64 * 1024 }

export const COMPRESSORS: Record<Compression, Transform | undefined> = {
  none: (bytes) => bytes,
  gzip: (bytes) => zlib.gzipSync(bytes),
  snappy: (bytes) => snappy().compressSync(bytes),
  lz4: (bytes) => lz4().compressFrameSync(bytes),
  zstd: zstdCompressSync,
}

export const DECOMPRESSORS: Record<Compression, Transform> = {
  none: (bytes) => bytes,
  gzip: (bytes) => zlib.gunzipSync(bytes, BOUNDED),
  snappy: (bytes) =>
    Buffer.concat(snappyBlocks(bytes).map((block) => snappy().uncompressSync(block) as Buffer)),
  lz4: (bytes) => lz4().decompressFrameSync(bytes),
  zstd(bytes) {
    if (zstdDecompressSync) return unpackZstdFrames(bytes)
    const { buffer, byteOffset, length } = fzstd().decompress(bytes)
    return Buffer.from(buffer, byteOffset, length)
  },
}

/** Node's decoder stops after one frame without a word, and a batch may hold several. */
function unpackZstdFrames(bytes: Buffer): Buffer {
  const parts: Buffer[] = []
  for (let at = 0, room = MAX_BUFFER_BYTES; at < bytes.length;) {
    const { buffer, engine } = zstdDecompressSync!(bytes.subarray(at), {
      ...BOUNDED,
      maxOutputLength: room,
      info: true,
    })
    parts.push(buffer)
    at += engine.bytesWritten
    room -= buffer.length
  }
  return parts.length === 1 ? parts[0]! : Buffer.concat(parts)
}

const JAVA_SNAPPY_MAGIC = Buffer.from('\x82SNAPPY\0', 'latin1')
const JAVA_SNAPPY_HEADER_BYTES = 16

/** Splits snappy data into blocks. Java writes a header, then length-prefixed blocks; other clients, one bare block. */
function snappyBlocks(bytes: Buffer): Buffer[] {
  if (!bytes.subarray(0, JAVA_SNAPPY_MAGIC.length).equals(JAVA_SNAPPY_MAGIC)) return [bytes]
  const blocks: Buffer[] = []
  for (let at = JAVA_SNAPPY_HEADER_BYTES; at < bytes.length;) {
    const start = at + 4
    at = start + bytes.readUInt32BE(at)
    blocks.push(bytes.subarray(start, at))
  }
  return blocks
}
