// What only older writers make. Their files are built here by hand, from the format's specification.
import { compressSync } from 'lz4-napi'
import { expect, it } from 'vitest'
import { GroupEncoder } from '../../src/formats/parquet/encode-group.js'
import { Footer, MAGIC } from '../../src/formats/parquet/footer.js'
import { PlainColumns } from '../../src/formats/parquet/plain-columns.js'
import { schemaOf } from '../../src/formats/parquet/schema.js'
import { parquet } from '../../src/parquet.js'
import { readFile } from '../connectors/reading.js'

/** Reads a file of one column and two rows, whose first list has two items and whose second has none. */
async function read(elements, definitions, codec = 'UNCOMPRESSED', compress = (bytes) => bytes) {
  const schema = [{ name: 'root', num_children: 1 }, ...elements]
  const { leaves } = schemaOf(schema)
  const plain = new PlainColumns(1)
  plain.columns[0].definitions.append(definitions)
  plain.columns[0].repetitions.append([0, 1, 0])
  plain.columns[0].values.append(new Uint8Array(Float64Array.of(1, 2).buffer))
  plain.endRows(2)
  const group = await new GroupEncoder(leaves, compress).encode(plain)
  const footer = new Footer(schema, leaves, codec)
  footer.add(group)
  const bytes = Buffer.concat([MAGIC, ...group.chunks[0].pages, footer.finish()])
  return (await readFile(bytes, parquet({ fields: { c: 'json' } }))).records.map(({ c }) => c)
}

const LIST = { name: 'c', repetition_type: 'OPTIONAL', converted_type: 'LIST', num_children: 1 }
const number = (name, repetition_type) => ({ name, repetition_type, type: 'DOUBLE' })
const group = (name) => ({ name, repetition_type: 'REPEATED', num_children: 1 })

it.for([
  ['a repeated column', [number('c', 'REPEATED')], [1, 1, 0], [1, 2]],
  ['a repeated group', [group('c'), number('x', 'REQUIRED')], [1, 1, 0], [{ x: 1 }, { x: 2 }]],
  ['two levels', [LIST, number('array', 'REPEATED')], [2, 2, 1], [1, 2]],
  ["Avro's structs", [LIST, group('array'), number('x', 'REQUIRED')], [2, 2, 1], [{ x: 1 }, { x: 2 }]],
  ["Thrift's structs", [LIST, group('c_tuple'), number('x', 'REQUIRED')], [2, 2, 1], [{ x: 1 }, { x: 2 }]],
  ["Hive's names", [LIST, group('bag'), number('array_element', 'OPTIONAL')], [3, 3, 1], [1, 2]],
])('a list may be written with %s', async ([, elements, definitions, items]) => {
  expect(await read(elements, definitions)).toEqual([items, []])
})

const bareLz4 = (bytes) => compressSync(bytes).subarray(4)
function hadoopLz4(bytes) {
  const blocks = [bytes.subarray(0, 5), bytes.subarray(5)].flatMap((part) => {
    const sizes = Buffer.alloc(8)
    sizes.writeUInt32BE(part.length)
    sizes.writeUInt32BE(bareLz4(part).length, 4)
    return [sizes, bareLz4(part)]
  })
  return Buffer.concat(blocks)
}

it('LZ4 may be framed or bare, and LZO is refused by name', async () => {
  const readWith = (...codec) => read([number('c', 'REPEATED')], [1, 1, 0], ...codec)
  expect(await readWith('LZ4', hadoopLz4)).toEqual([[1, 2], []])
  expect(await readWith('LZ4', bareLz4)).toEqual([[1, 2], []])
  await expect(readWith('LZO')).rejects.toThrow('it is compressed with LZO')
})
