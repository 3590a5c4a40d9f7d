// Walks over the entries of one column of a row group. It holds one decoded page at a time.
import { crc32 } from 'node:zlib'
import { parquetHeader } from 'hyparquet/src/column.js'
import type { Encoding, PageHeader } from 'hyparquet/src/types.js'
import { readHybrid, readValues, type Stored } from './page-values.js'
import type { Leaf } from './schema.js'

/** `size` is what the page says that the result will be. */
export type Decompress = (bytes: Buffer, size: number) => Buffer

export interface StoredChunk {
  bytes: Buffer
  entries: number
  decompress: Decompress
}

const NO_LEVELS = new Uint8Array(0)

/** Every error that a cursor throws means that the file is damaged. */
export class ColumnCursor {
  /** The current entry's definition level, or -1 after the last entry. */
  definition = -1
  /** The current entry's repetition level, or 0 after the last entry. */
  repetition = 0
  private offset = 0
  /** The entries in the pages that have not been decoded. */
  private entriesLeft: number
  private dictionary: ArrayLike<Stored> | undefined = undefined
  private definitions: Uint8Array = NO_LEVELS
  private repetitions: Uint8Array = NO_LEVELS
  private values: ArrayLike<Stored> = []
  private pageEntries = 0
  private entry = -1
  private value = 0

  constructor(
    private readonly leaf: Leaf,
    private readonly isText: boolean,
    private readonly chunk: StoredChunk,
  ) {
    this.entriesLeft = chunk.entries
    this.step()
  }

  /** Returns the current entry's value, or null if it has none, and moves to the next entry. */
  take(): Stored | null {
    if (this.definition < 0) throw new Error(`the column ${this.leaf.path.join('.')} has too few values`)
    const value = this.definition === this.leaf.definition ? this.values[this.value++]! : null
    this.step()
    return value
  }

  private step(): void {
    for (this.entry++; this.entry >= this.pageEntries; this.readPage()) {
      if (this.entriesLeft > 0) continue
      this.definition = -1
      this.repetition = 0
      return
    }
    this.definition = this.leaf.definition > 0 ? this.definitions[this.entry]! : 0
    if (this.leaf.repetition > 0) this.repetition = this.repetitions[this.entry]!
  }

  private readPage(): void {
    const { bytes } = this.chunk
    const reader = { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset: this.offset }
    const header = parquetHeader(reader)
    const body = bytes.subarray(reader.offset, (this.offset = reader.offset + header.compressed_page_size))
    if (body.length !== header.compressed_page_size) throw new Error('a page reaches beyond its column')
    if (header.crc !== undefined && crc32(body) !== header.crc >>> 0)
      throw new Error('a page fails its checksum')
    if (header.type === 'DATA_PAGE') this.readVersion1(header, body)
    else if (header.type === 'DATA_PAGE_V2') this.readVersion2(header, body)
    else if (header.type === 'DICTIONARY_PAGE') {
      const content = this.unpack(body, header.uncompressed_page_size)
      const count = header.dictionary_page_header!.num_values
      if (count > 8 * content.length) throw new Error('a dictionary holds fewer values than it says')
      this.dictionary = readValues(content, 'PLAIN', count, this.leaf.element, this.isText)
    } else if (header.type !== 'INDEX_PAGE') throw new Error('a page is of no known type')
  }

  private readVersion1(header: PageHeader, body: Buffer): void {
    const page = header.data_page_header!
    let rest = this.unpack(body, header.uncompressed_page_size)
    const levels = (highest: number, encoding: Encoding): Buffer => {
      if (highest === 0) return rest.subarray(0, 0)
      if (encoding !== 'RLE') throw new Error(`a page has levels in the encoding ${encoding}`)
      const bytes = rest.subarray(4, 4 + rest.readUInt32LE())
      rest = rest.subarray(4 + bytes.length)
      return bytes
    }
    const repetitions = levels(this.leaf.repetition, page.repetition_level_encoding)
    const definitions = levels(this.leaf.definition, page.definition_level_encoding)
    this.begin(page, repetitions, definitions, rest)
  }

  private readVersion2(header: PageHeader, body: Buffer): void {
    const page = header.data_page_header_v2!
    const middle = page.repetition_levels_byte_length
    const end = middle + page.definition_levels_byte_length
    const rest = body.subarray(end)
    const values = page.is_compressed ? this.unpack(rest, header.uncompressed_page_size - end) : rest
    this.begin(page, body.subarray(0, middle), body.subarray(middle, end), values)
  }

  private begin(
    { num_values: entries, encoding }: { num_values: number; encoding: Encoding },
    repetitions: Buffer,
    definitions: Buffer,
    values: Buffer,
  ): void {
    const { leaf } = this
    if (!(entries >= 0 && entries <= this.entriesLeft))
      throw new Error('a page holds more values than its column')
    const levels = (bytes: Buffer, highest: number): Uint8Array =>
      highest === 0 ? NO_LEVELS : readHybrid(bytes, 32 - Math.clz32(highest), new Uint8Array(entries))
    this.repetitions = levels(repetitions, leaf.repetition)
    this.definitions = levels(definitions, leaf.definition)
    let count = entries
    for (const level of this.definitions) {
      if (level < leaf.definition) count--
      else if (level > leaf.definition) throw new Error('a page has a level that its column cannot have')
    }
    this.values =
      count > 0 && encoding?.endsWith('DICTIONARY')
        ? this.lookUp(values, count)
        : readValues(values, encoding, count, leaf.element, this.isText)
    this.entriesLeft -= this.pageEntries = entries
    this.entry = this.value = 0
  }

  private lookUp(bytes: Buffer, count: number): Stored[] {
    const { dictionary = [] } = this
    const entries = readHybrid(bytes.subarray(1), bytes.readUInt8(), new Uint32Array(count))
    const values = new Array<Stored>(count)
    for (let i = 0; i < count; i++) {
      if (entries[i]! >= dictionary.length) throw new Error('a page names a value that its dictionary lacks')
      values[i] = dictionary[entries[i]!]!
    }
    return values
  }

  private unpack(bytes: Buffer, size: number): Buffer {
    const content = size === 0 ? bytes.subarray(0, 0) : this.chunk.decompress(bytes, size)
    if (content.length !== size) throw new Error('a page does not have the size that it says')
    return content
  }
}
