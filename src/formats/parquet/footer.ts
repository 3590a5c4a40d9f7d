// Builds the footer of a Parquet file, which holds its schema, and the place and statistics of each column chunk.
import type { CompressionCodec, SchemaElement } from 'hyparquet'
import { logicalType } from 'hyparquet-writer/src/metadata.js'
import {
  CompressionCodecs,
  ConvertedTypes,
  FieldRepetitionTypes,
  ParquetTypes,
} from 'hyparquet/src/constants.js'
import type { Chunk, EncodedGroup } from './encode-group.js'
import type { Leaf } from './schema.js'
import { Encoding, thrift } from './thrift.js'

export const MAGIC = Buffer.from('PAR1')
/** Longer bounds are left out, since every reader of the file loads the footer. */
const LONGEST_BOUND_BYTES = 1024

export class Footer {
  private readonly groups: object[] = []
  private rows = 0
  private offset = MAGIC.length

  constructor(
    private readonly elements: SchemaElement[],
    private readonly leaves: Leaf[],
    private readonly codec: CompressionCodec,
  ) {}

  /** Notes the group that comes next in the file. */
  add({ rows, chunks }: EncodedGroup): void {
    const start = this.offset
    this.rows += rows
    this.groups.push({
      field_1: chunks.map((chunk, i) => this.place(chunk, this.leaves[i]!)),
      field_2: BigInt(chunks.reduce((sum, chunk) => sum + chunk.uncompressedBytes, 0)),
      field_3: BigInt(rows),
      field_5: BigInt(start),
      field_6: BigInt(this.offset - start),
    })
  }

  /** Returns all that follows the last group. */
  finish(): Buffer {
    const metadata = thrift({
      field_1: 1,
      field_2: this.elements.map((element) => ({
        field_1: element.type && ParquetTypes.indexOf(element.type),
        field_3: element.repetition_type && FieldRepetitionTypes.indexOf(element.repetition_type),
        field_4: element.name,
        field_5: element.num_children,
        field_6: element.converted_type && ConvertedTypes.indexOf(element.converted_type),
        field_10: logicalType(element.logical_type as Parameters<typeof logicalType>[0]),
      })),
      field_3: BigInt(this.rows),
      field_4: this.groups,
      field_6: 'streamrun version 1',
      // Readers trust the bounds only of columns that are said to have their type's order.
      field_7: this.leaves.map(() => ({ field_1: {} })),
    })
    const length = Buffer.alloc(4)
    length.writeUInt32LE(metadata.length)
    return Buffer.concat([metadata, length, MAGIC])
  }

  private place(chunk: Chunk, { element, path }: Leaf): object {
    const { bounds, dictionaryBytes } = chunk
    const start = this.offset
    for (const page of chunk.pages) this.offset += page.length
    const isShown = Array.isArray(bounds) && bounds.every(({ length }) => length <= LONGEST_BOUND_BYTES)
    const [min, max] = isShown ? bounds : []
    const metadata = {
      field_1: ParquetTypes.indexOf(element.type!),
      field_2: [Encoding.Plain, Encoding.Rle, ...(dictionaryBytes > 0 ? [Encoding.RleDictionary] : [])],
      field_3: path,
      field_4: CompressionCodecs.indexOf(this.codec),
      field_5: BigInt(chunk.entries),
      field_6: BigInt(chunk.uncompressedBytes),
      field_7: BigInt(this.offset - start),
      field_9: BigInt(start + dictionaryBytes),
      field_11: dictionaryBytes > 0 ? BigInt(start) : undefined,
      field_12: { field_3: BigInt(chunk.nulls), field_5: max, field_6: min },
    }
    return { field_2: 0n, field_3: metadata }
  }
}
