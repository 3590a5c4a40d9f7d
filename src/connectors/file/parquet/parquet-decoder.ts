// Reads a Parquet file's footer, and then the declared columns of one row group at a time.
import { resolve } from 'node:path'
import type { ColumnChunk, FileMetaData } from 'hyparquet'
import { parquetMetadata } from 'hyparquet/src/metadata.js'
import type { Field } from '../../../formats/fields.js'
import { Assembler, type PartitionValues } from '../../../formats/parquet/assemble.js'
import type { StoredChunk } from '../../../formats/parquet/column-cursor.js'
import { schemaOf, type Leaf } from '../../../formats/parquet/schema.js'
import { FatalError, messageOf } from '../../../support/errors.js'
import { damaged, otherKind, unfinished } from '../rows/refusals.js'
import {
  BadRow,
  type FileIndex,
  type RandomAccess,
  type RowDecoder,
  type RowGroup,
} from '../rows/row-decoder.js'
import { decompressorOf } from './codecs.js'

const MAGIC = 'PAR1'
const ENCRYPTED_MAGIC = 'PARE'
/** A file ends with the footer's length and the magic. */
const TAIL_BYTES = 8

export class ParquetDecoder<T> implements RowDecoder<T> {
  constructor(private readonly fields: Field[]) {}

  async indexOf(file: RandomAccess): Promise<FileIndex<T>> {
    const metadata = await metadataOf(file)
    try {
      return this.index(file, metadata)
    } catch (error) {
      throw damaged(file, 'in its footer', error)
    }
  }

  private index(
    { name }: RandomAccess,
    { schema, row_groups: groups, num_rows }: FileMetaData,
  ): FileIndex<T> {
    const { root } = schemaOf(schema)
    let rows = 0
    const starts = groups.map((group, address) => {
      if (!(group.num_rows >= 0)) throw new Error('a row group has no count of rows')
      const start = { address, firstRow: rows }
      rows += Number(group.num_rows)
      return start
    })
    if (rows < num_rows) throw new Error('its row groups have fewer rows than it says')
    const newAssembler = (): Assembler => new Assembler(this.fields, root, partitionValuesOf(name), name)
    // Writers often know no types for a table without rows, so such a file's columns are not checked.
    if (rows > 0) newAssembler()
    return {
      starts,
      loader(file) {
        let assembler: Assembler | undefined
        return async (address) => {
          const group = groups[address]
          if (!group || rows === 0) return undefined
          const { leaves } = (assembler ??= newAssembler())
          const count = Number(group.num_rows)
          if (count > 0)
            assembler.begin(
              await Promise.all(leaves.map((leaf) => chunkOf(file, group.columns[leaf.index], leaf, count))),
            )
          return rowGroup(assembler, count, address + 1)
        }
      },
    }
  }
}

function rowGroup<T>(assembler: Assembler, rows: number, nextAddress: number): RowGroup<T> {
  let left = rows
  return {
    rows,
    nextAddress,
    next() {
      const row = assembler.next()
      if (--left === 0) assembler.end()
      if (assembler.misfit !== undefined) throw new BadRow(assembler.misfit, row)
      return row as T
    },
  }
}

async function metadataOf(file: RandomAccess): Promise<FileMetaData> {
  const { size } = file
  const head = await file.read(0, Math.min(size, MAGIC.length))
  const magic = head.toString('latin1')
  if (magic === ENCRYPTED_MAGIC) throw encrypted(file)
  // A download may reserve a file's room before it fills it.
  const mayBecomeMagic = MAGIC.startsWith(magic) || head.every((byte) => byte === 0)
  if (!mayBecomeMagic) throw otherKind(file, head, 'a Parquet file')
  const tail = await file.read(Math.max(size - TAIL_BYTES, 0), size)
  if (magic !== MAGIC || size < MAGIC.length + TAIL_BYTES || tail.toString('latin1', 4) !== MAGIC)
    throw unfinished(file, 'it is cut short, or still being written')
  const start = size - TAIL_BYTES - tail.readUInt32LE()
  if (start < MAGIC.length)
    throw unfinished(file, 'it is damaged or cut short, since its footer is longer than itself')
  const footer = await file.read(start, size)
  try {
    return parquetMetadata(footer, { geoparquet: false })
  } catch (error) {
    throw unfinished(file, `it is damaged or cut short in its footer (${messageOf(error)})`)
  }
}

async function chunkOf(
  file: RandomAccess,
  column: ColumnChunk | undefined,
  leaf: Leaf,
  rows: number,
): Promise<StoredChunk> {
  const name = leaf.path.join('.')
  if (column?.crypto_metadata) throw encrypted(file)
  if (column?.file_path) {
    throw new FatalError(
      `Cannot read ${file.name}: it only describes other files, such as ${column.file_path}. Leave it out of the path.`,
    )
  }
  const metadata = column?.meta_data
  if (!metadata || metadata.type !== leaf.element.type || metadata.path_in_schema.join('.') !== name)
    throw new Error(`the column ${name} is not as its schema says`)
  const entries = Number(metadata.num_values)
  if (leaf.repetition > 0 ? entries < rows : entries !== rows)
    throw new Error(`the column ${name} has ${entries} values for ${rows} rows`)
  // Some writers give 0 for the offset of a dictionary that they have not written.
  const start = Number(metadata.dictionary_page_offset || metadata.data_page_offset)
  const end = start + Number(metadata.total_compressed_size)
  if (!(start >= MAGIC.length && start <= end && end <= file.size))
    throw new Error(`the column ${name} lies outside the file`)
  const decompress = await decompressorOf(metadata.codec)
  if (!decompress) {
    throw new FatalError(
      `Cannot read ${file.name}: it is compressed with ${metadata.codec ?? 'an unknown codec'}. Write it with snappy, gzip, zstd, brotli or LZ4.`,
    )
  }
  return { bytes: await file.read(start, end), entries, decompress }
}

function encrypted({ name }: RandomAccess): FatalError {
  return new FatalError(`Cannot read ${name}: it is encrypted. Decrypt it first.`)
}

/** Reads folders as Hive names them. Writers leave the columns that a file is partitioned by out of the file. */
function partitionValuesOf(path: string): PartitionValues {
  const unescaped = (text: string): string =>
    text.replace(/(%[\da-f]{2})+/gi, (codes) => Buffer.from(codes.replaceAll('%', ''), 'hex').toString())
  const values: PartitionValues = new Map()
  for (const folder of resolve(path).split('/').slice(0, -1)) {
    const [, name, text] = /^([^=]+)=(.*)$/s.exec(folder) ?? []
    if (name !== undefined)
      values.set(unescaped(name), text === '__HIVE_DEFAULT_PARTITION__' ? null : unescaped(text!))
  }
  return values
}
