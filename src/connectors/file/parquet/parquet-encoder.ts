// Writes a Parquet file from the blocks of many checkpoints.
//
// A block that is large enough for a row group is encoded at once, and `join` only copies it. Smaller ones stay plain, and
// `join` gathers them into groups. A rest that is too small for a group becomes further pages of the group before it. So
// only a file's first group can be small, and no row is encoded twice.
import type { SchemaElement } from 'hyparquet'
import type { Field } from '../../../formats/fields.js'
import { GroupEncoder, type EncodedGroup } from '../../../formats/parquet/encode-group.js'
import { Footer, MAGIC } from '../../../formats/parquet/footer.js'
import { PlainColumns } from '../../../formats/parquet/plain-columns.js'
import { elementsOf, schemaOf, type Leaf } from '../../../formats/parquet/schema.js'
import { shredderOf } from '../../../formats/parquet/shred.js'
import { MIB } from '../../../support/limits.js'
import { DECOMPRESSORS } from '../../../support/compression.js'
import type { BlockBuffer, BlockEncoder } from '../rolling/block-encoder.js'
import type { FileCompression } from '../rolling/options.js'
import { contentOf, largeBlock, smallBlock } from './blocks.js'
import { COMPRESSORS, type WrittenCodec } from './codecs.js'

/** The sizes of blocks and row groups count plain columns, before any dictionary or compression. */
const SMALLEST_GROUP_BYTES = 8 * MIB
const BLOCK_BYTES = 16 * MIB
const GATHERED_GROUP_BYTES = 32 * MIB

interface Layout {
  compression: FileCompression | 'snappy'
  schema: SchemaElement[]
}

export class ParquetEncoder<T> implements BlockEncoder<T> {
  readonly kind = 'parquet'
  readonly extension = 'parquet'
  readonly blockBytes = BLOCK_BYTES
  readonly layout: string
  private readonly leaves: Leaf[]
  private readonly shred: (record: T, into: PlainColumns) => void
  private readonly codec: WrittenCodec

  constructor(fields: Field[], compression: Layout['compression'] = 'snappy') {
    const schema = elementsOf(fields)
    const { root, leaves } = schemaOf(schema)
    this.layout = JSON.stringify({ compression, schema } satisfies Layout)
    this.leaves = leaves
    this.shred = shredderOf(fields, root)
    this.codec = codecOf(compression)
  }

  buffer(): BlockBuffer<T> {
    let columns: PlainColumns | undefined
    return {
      add: (record) => this.shred(record, (columns ??= new PlainColumns(this.leaves.length))),
      get size() {
        return columns?.size ?? 0
      },
      take: () => {
        const taken = columns!
        columns = undefined
        return this.blockOf(taken)
      },
    }
  }

  async *join(layout: string, blocks: AsyncIterable<Buffer>): AsyncGenerator<Uint8Array, void> {
    const { compression, schema } = JSON.parse(layout) as Layout
    const { leaves } = schemaOf(schema)
    const footer = new Footer(schema, leaves, codecOf(compression))
    yield MAGIC
    for await (const group of groupsOf(blocks, leaves, compression)) {
      footer.add(group)
      for (const { pages } of group.chunks) yield* pages
    }
    yield footer.finish()
  }

  private async blockOf(columns: PlainColumns): Promise<Buffer> {
    const compress = COMPRESSORS[this.codec]
    if (columns.size < SMALLEST_GROUP_BYTES) return smallBlock(await compress(columns.pack()))
    return largeBlock(await new GroupEncoder(this.leaves, compress).encode(columns))
  }
}

async function* groupsOf(
  blocks: AsyncIterable<Buffer>,
  leaves: Leaf[],
  compression: Layout['compression'],
): AsyncGenerator<EncodedGroup, void> {
  const encoder = new GroupEncoder(leaves, COMPRESSORS[codecOf(compression)])
  /** The last group, which is held back since a small rest may follow it. */
  let held: EncodedGroup | undefined
  let gathered = new PlainColumns(leaves.length)

  function* hold(group: EncodedGroup): Generator<EncodedGroup, void> {
    if (held) yield held
    held = group
  }

  async function* encodeGathered(): AsyncGenerator<EncodedGroup, void> {
    if (gathered.rows === 0) return
    if (held && gathered.size < SMALLEST_GROUP_BYTES) held = await encoder.extend(held, gathered)
    else yield* hold(await encoder.encode(gathered))
    gathered = new PlainColumns(leaves.length)
  }

  for await (const block of blocks) {
    const content = contentOf(block)
    if (Buffer.isBuffer(content)) {
      gathered.appendPacked(DECOMPRESSORS[compression](content))
      if (gathered.size >= GATHERED_GROUP_BYTES) yield* encodeGathered()
    } else {
      yield* encodeGathered()
      yield* hold(content)
    }
  }
  yield* encodeGathered()
  yield held!
}

function codecOf(compression: Layout['compression']): WrittenCodec {
  return compression.toUpperCase() as WrittenCodec
}
