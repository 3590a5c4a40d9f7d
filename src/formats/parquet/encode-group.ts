// Encodes plain columns as a row group: for each column a dictionary if that pays, and compressed pages with checksums.
import { crc32 } from 'node:zlib'
import { ByteWriter } from 'hyparquet-writer/src/bytewriter.js'
import { writeRleBitPackedHybrid } from 'hyparquet-writer/src/encoding.js'
import { ColumnValues, unitedBounds, type Bounds } from './column-values.js'
import type { PlainColumn, PlainColumns } from './plain-columns.js'
import type { Leaf } from './schema.js'
import { Encoding, PageType, thrift } from './thrift.js'

export type Compress = (bytes: Buffer) => Promise<Uint8Array>

/** One column of a row group. Nothing in it depends on its place in the file. */
export interface Chunk {
  pages: Uint8Array[]
  /** The size of the dictionary's page, which comes first; 0 if there is none. */
  dictionaryBytes: number
  uncompressedBytes: number
  entries: number
  nulls: number
  bounds: Bounds
}

export interface EncodedGroup {
  rows: number
  chunks: Chunk[]
}

const PAGE_BYTES = 1024 * 1024
const PAGE_ENTRIES = 64 * 1024

export class GroupEncoder {
  constructor(
    private readonly leaves: Leaf[],
    private readonly compress: Compress,
  ) {}

  async encode({ rows, columns }: PlainColumns, mayUseDictionary = true): Promise<EncodedGroup> {
    const chunks = []
    for (const leaf of this.leaves)
      chunks.push(await this.chunkOf(leaf, columns[leaf.index]!, mayUseDictionary))
    return { rows, chunks }
  }

  /** Adds rows to a group as further pages. A column has one dictionary at most, so these pages use none. */
  async extend(group: EncodedGroup, columns: PlainColumns): Promise<EncodedGroup> {
    const more = await this.encode(columns, false)
    const chunks = group.chunks.map((a, i) => {
      const b = more.chunks[i]!
      return {
        pages: [...a.pages, ...b.pages],
        dictionaryBytes: a.dictionaryBytes,
        uncompressedBytes: a.uncompressedBytes + b.uncompressedBytes,
        entries: a.entries + b.entries,
        nulls: a.nulls + b.nulls,
        bounds: unitedBounds(this.leaves[i]!, a.bounds, b.bounds),
      }
    })
    return { rows: group.rows + more.rows, chunks }
  }

  private async chunkOf(leaf: Leaf, column: PlainColumn, mayUseDictionary: boolean): Promise<Chunk> {
    const [definitions, repetitions, bytes] = [column.definitions, column.repetitions, column.values].map(
      ({ bytes, length }) => bytes.subarray(0, length),
    ) as [Buffer, Buffer, Buffer]
    const values = new ColumnValues(leaf, bytes)
    const dictionary = mayUseDictionary ? values.dictionary() : undefined
    const entries = leaf.definition > 0 ? definitions.length : values.count
    const pages: Promise<Page>[] = []
    if (dictionary) {
      const content = Buffer.concat(dictionary.firsts.map((value) => values.slice(value, value + 1)))
      const header = { field_1: dictionary.firsts.length, field_2: Encoding.Plain }
      pages.push(this.pageOf(PageType.Dictionary, content, { field_7: header }))
    }
    for (let entry = 0, value = 0; entry < entries;) {
      const [firstEntry, firstValue] = [entry, value]
      const fullAt = values.startOf(value) + PAGE_BYTES
      // A page ends with a row, which some readers rely on.
      do if (leaf.definition === 0 || definitions[entry] === leaf.definition) value++
      while (
        ++entry < entries &&
        ((entry - firstEntry < PAGE_ENTRIES && values.startOf(value) < fullAt) ||
          (leaf.repetition > 0 && repetitions[entry] !== 0))
      )
      const page = new ByteWriter()
      putLevels(page, repetitions.subarray(firstEntry, entry), leaf.repetition)
      putLevels(page, definitions.subarray(firstEntry, entry), leaf.definition)
      if (dictionary)
        putEntries(page, dictionary.entries.subarray(firstValue, value), dictionary.firsts.length)
      else if (leaf.element.type === 'BOOLEAN') page.appendBytes(asBits(values.slice(firstValue, value)))
      else page.appendBytes(values.slice(firstValue, value))
      const header = {
        field_1: entry - firstEntry,
        field_2: dictionary ? Encoding.RleDictionary : Encoding.Plain,
        field_3: Encoding.Rle,
        field_4: Encoding.Rle,
      }
      pages.push(this.pageOf(PageType.Data, Buffer.from(page.buffer, 0, page.index), { field_5: header }))
    }
    const bounds = values.bounds(dictionary?.firsts)
    const made = await Promise.all(pages)
    return {
      pages: made.map(({ bytes }) => bytes),
      dictionaryBytes: dictionary ? made[0]!.bytes.length : 0,
      uncompressedBytes: made.reduce((sum, page) => sum + page.uncompressedBytes, 0),
      entries,
      nulls: entries - values.count,
      bounds,
    }
  }

  private async pageOf(type: PageType, content: Buffer, details: object): Promise<Page> {
    const body = await this.compress(content)
    const header = thrift({
      field_1: type,
      field_2: content.length,
      field_3: body.length,
      field_4: crc32(body) | 0,
      ...details,
    })
    return { bytes: Buffer.concat([header, body]), uncompressedBytes: header.length + content.length }
  }
}

interface Page {
  bytes: Buffer
  uncompressedBytes: number
}

function putLevels(page: ByteWriter, levels: Uint8Array, highest: number): void {
  if (highest === 0) return
  const at = page.index
  page.appendUint32(0)
  const length = writeRleBitPackedHybrid(page, levels, 32 - Math.clz32(highest))
  page.view.setUint32(at, length, true)
}

function putEntries(page: ByteWriter, entries: Uint32Array, dictionarySize: number): void {
  const width = Math.max(32 - Math.clz32(dictionarySize - 1), 1)
  page.appendUint8(width)
  writeRleBitPackedHybrid(page, entries, width)
}

function asBits(booleans: Uint8Array): Uint8Array {
  const bits = new Uint8Array(Math.ceil(booleans.length / 8))
  for (let i = 0; i < booleans.length; i++) bits[i >> 3]! |= booleans[i]! << (i & 7)
  return bits
}
