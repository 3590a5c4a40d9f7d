// The Parquet files that streamrun writes, as pyarrow, DuckDB and streamrun itself read them.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, it } from 'vitest'
import { BLOCK_ENCODER } from '../../src/connectors/file/rolling/block-encoder.js'
import { parquet } from '../../src/parquet.js'
import { range } from '../support/checkpoints.js'
import { folderWith } from '../support/files.js'
import { FIELDS, readParquet, recordOf, writeParquet } from './files.js'
import { describeWithPython, python } from './python.js'

const RECORDS = range(420).map(recordOf)
const inBatches = (records, size) =>
  range(Math.ceil(records.length / size)).map((i) => records.slice(i * size, (i + 1) * size))

/** Returns a value as Python reports it: with nulls, with nanoseconds, and with JSON as text. */
function inPython(declared, value) {
  if (value === undefined) return null
  if (Array.isArray(declared)) return value.map((item) => inPython(declared[0], item))
  if (typeof declared === 'object') {
    const members = Object.entries(declared).map(([key, type]) => [key.replace('?', ''), type])
    return Object.fromEntries(members.map(([name, type]) => [name, inPython(type, value[name])]))
  }
  if (declared.startsWith('json')) return typeof value === 'bigint' ? `${value}` : JSON.stringify(value)
  return declared.startsWith('timestamp') ? { nanos: BigInt(value) * 1_000_000n } : value
}

describeWithPython('a written file', () => {
  it.for([
    [undefined, 'SNAPPY'],
    ['gzip', 'GZIP'],
    ['zstd', 'ZSTD'],
  ])('with the compression %s is read alike by all', async ([compression, codec]) => {
    const folder = folderWith()
    await writeParquet(join(folder, 'a.parquet'), FIELDS, inBatches(RECORDS, 10), compression)
    const read = await python(
      folder,
      `
      file = pq.ParquetFile('a.parquet', page_checksum_verification=True)
      answer(dict(pyarrow=rows(file.read()), duckdb=query("from 'a.parquet'"),
                  groups=file.num_row_groups, codec=file.metadata.row_group(0).column(0).compression))`,
    )
    const expected = RECORDS.map((record) => inPython(FIELDS, record))
    expect(read).toEqual({ pyarrow: expected, duckdb: expected, groups: 1, codec })
    expect((await readParquet(folder, FIELDS)).records).toStrictEqual(RECORDS)
  })

  it('keeps the part of a millisecond that its unit can hold', async () => {
    const folder = folderWith()
    const fields = { ms: 'timestamp', us: 'timestamp:us', ns: 'timestamp:ns', id: 'bigint' }
    await writeParquet(join(folder, 'a'), fields, [
      [{ ms: -0.25, us: -0.25, ns: 1.7e12 + 0.0625, id: -(2 ** 40) - 1 }],
    ])
    expect(await python(folder, "answer(rows(pq.read_table('a')))")).toEqual([
      {
        ms: { nanos: -1_000_000n },
        us: { nanos: -250_000n },
        ns: { nanos: 1_700_000_000_000_062_500n },
        id: -(2n ** 40n) - 1n,
      },
    ])
  })

  it('has exact statistics, or none where readers would be misled', async () => {
    const folder = folderWith()
    const columns = {
      // In UTF-16, the emoji would come before U+FFFD.
      text: ['string?', ['b', undefined, '\ufffd', '🌍', 'ab'], ['ab', '🌍', 1]],
      repeated: ['string', ['m', 'z', 'm', 'm', 'z'], ['m', 'z', 0]],
      id: [
        'bigint',
        [2n ** 53n + 1n, -(2n ** 62n), 2n ** 53n, 2n ** 31n, -1n],
        [`${-(2n ** 62n)}`, `${2n ** 53n + 1n}`, 0],
      ],
      number: ['number', [-2.5, -10, 3, 1e-9, 2], ['-10.0', '3.0', 0]],
      zero: ['number', [0, 0, 0, 0, 0], ['-0.0', '0.0', 0]],
      nan: ['number', [1, 2, NaN, 3, 4], [null, null, 0]],
      flag: ['boolean?', [true, null, false, null, true], ['False', 'True', 2]],
      time: ['timestamp', [5, -7, 0, 2 ** 40, 1], ['-7', `${2 ** 40}`, 0]],
      absent: ['number?', [], [null, null, 5]],
      long: ['string', ['a', 'b', 'c', 'd', 'z'.repeat(2000)], [null, null, 0]],
      list: [['number?'], [[4, 9], [], [undefined], [1], [2]], ['1.0', '9.0', 2]],
    }
    const byColumn = (pick) =>
      Object.fromEntries(Object.entries(columns).map(([name, parts]) => [name, pick(parts)]))
    const records = range(5).map((i) => byColumn(([, values]) => values[i]))
    await writeParquet(
      join(folder, 'a.parquet'),
      byColumn(([type]) => type),
      inBatches(records, 2),
    )
    const read = await python(
      folder,
      `
      group = pq.read_metadata('a.parquet').row_group(0)
      text = lambda value: value.decode() if isinstance(value, bytes) else None if value is None else str(value)
      all = [group.column(i).statistics for i in range(group.num_columns)]
      answer([[[text(each.min_raw), text(each.max_raw), each.null_count] for each in all],
              query("select count(*) as n from 'a.parquet' where nan > 100")])`,
    )
    expect(read).toEqual([Object.values(byColumn((parts) => parts[2])), [{ n: 1n }]])
  })

  it('has large row groups with right statistics, however its blocks were cut', async () => {
    const folder = folderWith()
    const fields = { id: 'bigint', kind: 'string', body: 'string?', parts: ['number'] }
    // A row takes about 1 KiB, so 9,000 rows are a row group of their own.
    const record = (id) => ({
      id: BigInt(id),
      kind: `kind ${Math.floor(id / 100)}`,
      body: id % 50 === 0 ? undefined : `${id}`.padEnd(1000, '.'),
      parts: range(id % 4, id),
    })
    let count = 0
    const sizes = [9000, 10, 10, 9000, ...Array(400).fill(100), 9000, 1]
    const batches = sizes.map((size) => range(size).map(() => record(count++)))
    await writeParquet(join(folder, 'a.parquet'), fields, batches)
    const { groups, wrong } = await python(
      folder,
      `
      import pyarrow.compute as pc
      file = pq.ParquetFile('a.parquet', page_checksum_verification=True)
      groups = []
      for i in range(file.num_row_groups):
          table, meta = file.read_row_group(i), file.metadata.row_group(i)
          for at, column in enumerate([*table.columns[:3], pc.list_flatten(table['parts'])]):
              stats = meta.column(at).statistics
              assert dict(min=stats.min, max=stats.max) == pc.min_max(column).as_py(), (i, at)
              assert at == 3 or stats.null_count == column.null_count
          groups.append([meta.num_rows, meta.column(1).has_dictionary_page])
      answer(dict(groups=groups, wrong=query("""
        select count(*) as n from read_parquet('a.parquet', file_row_number = true)
        where id != file_row_number or kind != 'kind ' || (id // 100) or parts != range(id, id + id % 4)::double[]
           or body is distinct from if(id % 50 = 0, null, rpad(id::text, 1000, '.'))""")))`,
    )
    expect(wrong).toEqual([{ n: 0n }])
    expect(groups).toEqual([9020, 9000, 40_000, 9001].map((rows) => [rows, true]))
    const { records } = await readParquet(folder, fields)
    expect(records.length).toBe(count)
    expect(records.filter((_, id) => id % 7 === 0)).toEqual(batches.flat().filter((_, id) => id % 7 === 0))
  })
})

describe('a record that does not fit', () => {
  it.each([
    [{ text: 5 }, 'The field "text" must be a string to be written to Parquet, but is 5. Convert'],
    [{ text: null }, 'but is null. Declare it with a ?'],
    [{ number: 1n }, '"number" must be a number'],
    [{ id: 2n ** 63n }, '"id" must be a signed integer of 64 bits'],
    [{ id: 2 ** 53 }, '"id" must be a bigint'],
    [{ maybeFlag: 0 }, '"maybeFlag" must be true or false'],
    [{ ms: NaN }, '"ms" must be epoch milliseconds'],
    [{ us: new Date(0) }, '"us" must be epoch milliseconds'],
    [{ ns: 1e13 }, '"ns" must be a time from 1678 to 2261'],
    [{ any: undefined }, '"any" must be a JSON value'],
    [{ any: { a: new Map() } }, '"any" cannot be written to Parquet: its field a is an instance of Map'],
    [{ address: [] }, '"address" must be an object'],
    [{ items: [{ sku: 'a', sizes: [1, '2'] }] }, '"items[].sizes[]" must be a number'],
    [{ grid: 'no' }, '"grid" must be an array'],
  ])('fails when it is added, and leaves no trace (%#)', async (change, message) => {
    const encoder = await parquet({ fields: FIELDS })[BLOCK_ENCODER]()
    const buffer = encoder.buffer()
    buffer.add(RECORDS[3])
    expect(() => buffer.add({ ...RECORDS[2], ...change })).toThrow(message)
    buffer.add(RECORDS[4])
    // A job whose fields have been edited must still be able to join the blocks.
    const later = await parquet({ fields: { other: 'number' } })[BLOCK_ENCODER]('gzip')
    const parts = []
    for await (const part of later.join(encoder.layout, [await buffer.take()])) parts.push(part)
    const path = join(folderWith(), 'a')
    writeFileSync(path, Buffer.concat(parts))
    expect((await readParquet(path, FIELDS)).records).toEqual(RECORDS.slice(3, 5))
  })
})

it('a record may change once it has been added, and an inherited name is no value', async () => {
  const path = join(folderWith(), 'a')
  const fields = { list: ['number'], constructor: 'string?' }
  function* changing() {
    const record = { list: [1] }
    yield record
    record.list.push(2)
    yield record
  }
  await writeParquet(path, fields, [changing()])
  expect((await readParquet(path, fields)).records.map(Object.values)).toEqual([
    [[1], undefined],
    [[1, 2], undefined],
  ])
})

it.each([
  [undefined, 'takes an object of options'],
  [{}, 'parquet needs fields'],
  [{ fields: {} }, 'parquet needs fields'],
  [{ fields: { a: [{}] } }, "'a[]' is an object without fields"],
  [{ fields: { a: 'int' } }, "has the type 'int'"],
  [{ fields: { a: 'string' }, compression: 'gzip' }, "has no option 'compression'"],
])('parquet(%j) is refused', (options, message) => {
  expect(() => parquet(options)).toThrow(message)
})
