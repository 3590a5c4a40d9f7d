// Reads an Avro container file, a block at a time.
//
//   the header   "Obj" and the byte 1; a map of metadata, with the schema and the codec; a marker of 16 bytes
//   each block   the number of its records; its size; its records, compressed; the marker again
import type { Longs } from '../../../formats/messages/longs.js'
import { AvroInput } from '../../../formats/avro/input.js'
import { avroReader } from '../../../formats/avro/records.js'
import { FatalError, messageOf, show } from '../../../support/errors.js'
import { MAX_BUFFER_BYTES, MIB } from '../../../support/limits.js'
import { damaged, otherKind, unfinished } from '../rows/refusals.js'
import {
  BadRow,
  type FileIndex,
  type RandomAccess,
  type RowDecoder,
  type RowGroup,
} from '../rows/row-decoder.js'
import { CODECS, type Decompress } from './codecs.js'

const MAGIC = 'Obj\x01'
const MARKER_BYTES = 16
/** Blocks are small, so many are fetched at once. */
const READ_AHEAD_BYTES = MIB
const LARGEST_HEADER_BYTES = 64 * MIB
/** The most bytes that a block's count and size take. */
const BLOCK_HEADER_BYTES = 20
/** Records such as null take no bytes, so a block's size does not bound their number. */
const MOST_EMPTY_RECORDS = 1 << 20

type ReadDatum = ReturnType<typeof avroReader>

interface Header {
  metadata: Map<string, string>
  marker: Buffer
  bytes: number
}

interface Readers {
  schema: string
  read: ReadDatum
  /** Reads a record whose long fits no number, to find where the next one begins. */
  readExactly: ReadDatum
}

export class AvroDecoder<T> implements RowDecoder<T> {
  /** The readers of the last file, whose schema the next file is likely to share. */
  private readers: Readers | undefined = undefined

  constructor(private readonly longs: Longs) {}

  async indexOf(file: RandomAccess): Promise<FileIndex<T>> {
    try {
      const header = await headerOf(file)
      const readers = this.readersOf(header.metadata.get('avro.schema'))
      const decompress = codecOf(file, header.metadata.get('avro.codec') ?? 'null')
      return {
        starts: [],
        loader(file) {
          const blocks = new Blocks(file, header, decompress)
          return async (address) => {
            const block = await blocks.at(address)
            return block && recordsOf<T>(block, readers)
          }
        },
      }
    } catch (error) {
      throw damaged(file, 'in its header', error)
    }
  }

  private readersOf(schema: string | undefined): Readers {
    if (schema === undefined) throw new Error('it has no schema')
    if (this.readers?.schema === schema) return this.readers
    const read = avroReader(schema, { longs: this.longs })
    return (this.readers = { schema, read, readExactly: avroReader(schema, { longs: 'bigint' }) })
  }
}

interface Block {
  rows: number
  content: Buffer
  nextAddress: number
}

/** A block's address is its distance from the end of the header. */
class Blocks {
  private fetched: Buffer = Buffer.alloc(0)
  private fetchedFrom = 0

  constructor(
    private readonly file: RandomAccess,
    private readonly header: Header,
    private readonly decompress: Decompress,
  ) {}

  async at(address: number): Promise<Block | undefined> {
    const { file, header } = this
    const offset = header.bytes + address
    if (offset === file.size) return undefined
    const cutShort = (): Error =>
      unfinished(file, `it is cut short or damaged in its block at byte ${offset}`)
    if (file.size - offset <= MARKER_BYTES) throw cutShort()
    const input = new AvroInput()
    input.start(await this.bytes(offset, Math.min(offset + BLOCK_HEADER_BYTES, file.size)), 0)
    const [rows, size] = [Number(input.long()), Number(input.long())]
    const end = offset + input.at + size + MARKER_BYTES
    if (end > file.size) throw cutShort()
    if (size < 0 || size > MAX_BUFFER_BYTES) throw new Error(`a block claims ${size} bytes`)
    const stored = await this.bytes(offset + input.at, end)
    if (!stored.subarray(size).equals(header.marker))
      throw new Error("a block does not end with the file's marker")
    const content = await this.decompress(stored.subarray(0, size), file.name)
    if (rows < Math.min(content.length, 1) || rows > Math.max(content.length, MOST_EMPTY_RECORDS))
      throw new Error(`a block claims ${rows} records`)
    return { rows, content, nextAddress: end - header.bytes }
  }

  private async bytes(start: number, end: number): Promise<Buffer> {
    if (start < this.fetchedFrom || end > this.fetchedFrom + this.fetched.length) {
      this.fetched = await this.file.read(start, Math.min(end + READ_AHEAD_BYTES, this.file.size))
      this.fetchedFrom = start
    }
    return this.fetched.subarray(start - this.fetchedFrom, end - this.fetchedFrom)
  }
}

function recordsOf<T>({ rows, content, nextAddress }: Block, { read, readExactly }: Readers): RowGroup<T> {
  const cursor = { at: 0 }
  let left = rows
  return {
    rows,
    nextAddress,
    next() {
      const { at } = cursor
      let record: unknown
      try {
        record = read(content, cursor)
      } catch (error) {
        cursor.at = at
        record = new BadRow(messageOf(error), readExactly(content, cursor))
      }
      if (--left === 0 && cursor.at < content.length) throw new Error('a block holds more than its records')
      if (record instanceof BadRow) throw record
      return record as T
    },
  }
}

async function headerOf(file: RandomAccess): Promise<Header> {
  // Nothing tells a header's size, so one that does not fit into the bytes is tried again with more.
  for (let length = 64 * 1024; ; length *= 4) {
    const bytes = await file.read(0, Math.min(length, file.size))
    if (!MAGIC.startsWith(bytes.toString('latin1', 0, MAGIC.length)))
      throw otherKind(file, bytes.subarray(0, 8), 'an Avro container file')
    try {
      return parseHeader(bytes)
    } catch (error) {
      if (length >= file.size) throw unfinished(file, 'it is cut short or damaged in its header')
      if (length >= LARGEST_HEADER_BYTES) throw error
    }
  }
}

function parseHeader(bytes: Buffer): Header {
  const input = new AvroInput()
  input.start(bytes, MAGIC.length)
  const metadata = new Map<string, string>()
  for (let count; (count = input.blockCount(false)) > 0;)
    while (count-- > 0) metadata.set(input.string(), input.fixed(input.int()).toString())
  return { metadata, marker: input.fixed(MARKER_BYTES), bytes: input.at }
}

function codecOf({ name }: RandomAccess, codec: string): Decompress {
  const decompress = CODECS.get(codec)
  if (decompress) return decompress
  throw new FatalError(
    `Cannot read ${name}: its codec is ${show(codec)}. Write it with one of ${[...CODECS.keys()].join(', ')}.`,
  )
}
