// Stores rows as a block of a piece. Checkpoints refer to pieces, so a change here needs a new `kind` of encoder.
//
//   a small block   0  the byte 0
//                   1  plain columns, packed and then compressed
//   a large block   0  the byte 1
//                   1  the length of the description, as a little-endian 32-bit integer
//                   5  the description of a finished row group, as JSON
//                      the group's bytes, as they will be in the file
import type { Bounds } from '../../../formats/parquet/column-values.js'
import type { Chunk, EncodedGroup } from '../../../formats/parquet/encode-group.js'

const SMALL = 0
const LARGE = 1
const DESCRIPTION_AT = 5

interface Description {
  rows: number
  chunks: (Omit<Chunk, 'pages' | 'bounds'> & { bytes: number; bounds: string[] | Extract<Bounds, string> })[]
}

export function smallBlock(compressed: Uint8Array): Buffer {
  return Buffer.concat([Buffer.of(SMALL), compressed])
}

export function largeBlock({ rows, chunks }: EncodedGroup): Buffer {
  const description: Description = {
    rows,
    chunks: chunks.map(({ pages, bounds, ...counts }) => ({
      ...counts,
      bytes: pages.reduce((sum, page) => sum + page.length, 0),
      bounds: typeof bounds === 'string' ? bounds : bounds.map((bound) => bound.toString('base64')),
    })),
  }
  const text = Buffer.from(JSON.stringify(description))
  const header = Buffer.alloc(DESCRIPTION_AT, LARGE)
  header.writeUInt32LE(text.length, 1)
  return Buffer.concat([header, text, ...chunks.flatMap(({ pages }) => pages)])
}

/** Returns the compressed columns of a small block, or the group of a large one. */
export function contentOf(block: Buffer): Buffer | EncodedGroup {
  if (block[0] === SMALL) return block.subarray(1)
  let at = DESCRIPTION_AT + block.readUInt32LE(1)
  const { rows, chunks } = JSON.parse(block.toString('utf8', DESCRIPTION_AT, at)) as Description
  return {
    rows,
    chunks: chunks.map(({ bytes, bounds, ...counts }) => ({
      ...counts,
      pages: [block.subarray(at, (at += bytes))],
      bounds:
        typeof bounds === 'string' ? bounds : (bounds.map((bound) => Buffer.from(bound, 'base64')) as Bounds),
    })),
  }
}
