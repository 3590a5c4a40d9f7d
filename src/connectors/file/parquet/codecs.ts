// Compresses and decompresses Parquet's pages. Each library is loaded when a page first needs it.
import { promisify } from 'node:util'
import { brotliDecompressSync, gzip } from 'node:zlib'
import type { CompressionCodec } from 'hyparquet'
import type { Decompress } from '../../../formats/parquet/column-cursor.js'
import type { Compress } from '../../../formats/parquet/encode-group.js'
import { zstdCompressor } from '../../../support/zstd.js'
import { DECOMPRESSORS } from '../../../support/compression.js'

export type WrittenCodec = 'SNAPPY' | 'GZIP' | 'ZSTD'

export const COMPRESSORS: Record<WrittenCodec, Compress> = {
  SNAPPY: async (bytes) => (await import('snappy')).compress(bytes),
  GZIP: promisify(gzip),
  ZSTD: async (bytes) => (await zstdCompressor())(bytes),
}

/** Resolves to undefined for a codec that cannot be read. */
export async function decompressorOf(codec: CompressionCodec): Promise<Decompress | undefined> {
  switch (codec) {
    case 'UNCOMPRESSED':
      return DECOMPRESSORS.none
    case 'SNAPPY':
      return DECOMPRESSORS.snappy
    case 'GZIP':
      return DECOMPRESSORS.gzip
    case 'ZSTD':
      return DECOMPRESSORS.zstd
    case 'BROTLI':
      return (bytes, size) => brotliDecompressSync(bytes, { maxOutputLength: size })
    case 'LZ4_RAW':
      return rawLz4()
    case 'LZ4':
      return hadoopLz4(await rawLz4())
    default:
      return undefined
  }
}

async function rawLz4(): Promise<Decompress> {
  const { uncompressSync } = await import('lz4-napi')
  return (bytes, size) => {
    const prefix = Buffer.alloc(4)
    prefix.writeUInt32LE(size)
    return uncompressSync(Buffer.concat([prefix, bytes]))
  }
}

/** Hadoop puts both sizes before each block. Other writers have used the same codec's number for one bare block. */
function hadoopLz4(raw: Decompress): Decompress {
  return (bytes, size) => {
    const blocks: [Buffer, number][] = []
    let [at, total] = [0, 0]
    while (at + 8 <= bytes.length) {
      const blockSize = bytes.readUInt32BE(at)
      blocks.push([bytes.subarray(at + 8, (at += 8 + bytes.readUInt32BE(at + 4))), blockSize])
      total += blockSize
    }
    if (at !== bytes.length || total !== size) return raw(bytes, size)
    return Buffer.concat(blocks.map((block) => raw(...block)))
  }
}
