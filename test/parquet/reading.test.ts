// The Parquet files that pyarrow and DuckDB write, as streamrun reads them.
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { ROW_DECODER } from '../../src/connectors/file/rows/row-decoder.js'
import { fileSource, jsonl } from '../../src/index.js'
import { parquet } from '../../src/parquet.js'
import { FatalError } from '../../src/support/errors.js'
import { readAll } from '../connectors/reading.js'
import { range, seededRandom } from '../support/checkpoints.js'
import { folderWith, openFilesIn } from '../support/files.js'
import { collectWarnings } from '../support/warnings.js'
import { FIELDS, readParquet, readSome, readWithRestores, recordOf, writeParquet } from './files.js'
import { describeWithPython, python } from './python.js'

const warnings = collectWarnings()
const RECORDS = range(420).map(recordOf)

const PYARROW_OPTIONS = [
  ...['none', 'snappy', 'gzip', 'brotli', 'zstd', 'lz4'].map((codec) => `compression='${codec}'`),
  'use_dictionary=False',
  "data_page_version='2.0'",
  "data_page_version='2.0', use_dictionary=False, compression='none'",
  "data_page_version='2.0', compression='zstd', data_page_size=20, write_batch_size=3",
  'data_page_size=20, write_batch_size=3, dictionary_pagesize_limit=64, write_page_checksum=True',
  'row_group_size=7, write_page_index=True, use_compliant_nested_type=False',
  'use_deprecated_int96_timestamps=True',
  ...['1.0', '2.0'].flatMap((version) => [
    `data_page_version='${version}', use_dictionary=False, column_encoding=dict(text='DELTA_BYTE_ARRAY', maybeText='DELTA_LENGTH_BYTE_ARRAY', never='DELTA_BYTE_ARRAY', id='DELTA_BINARY_PACKED', ms='DELTA_BINARY_PACKED', maybeId='DELTA_BINARY_PACKED', flag='RLE')`,
    `data_page_version='${version}', use_dictionary=False, column_encoding=dict(number='BYTE_STREAM_SPLIT', id='BYTE_STREAM_SPLIT')`,
  ]),
]
const DUCKDB_OPTIONS = [
  ...['uncompressed', 'snappy', 'gzip', 'brotli', 'zstd', 'lz4_raw'].map((codec) => `compression ${codec}`),
  'parquet_version v2',
  'parquet_version v2, dictionary_size_limit 0',
]

const bad = (reason) => ({ bad: expect.stringContaining(reason) })
const arrow =
  (values, type, options = '') =>
  (path) =>
    `pq.write_table(pa.table(dict(c=pa.array(${values}, ${type}))), '${path}', ${options})`
const sql =
  (...values) =>
  (path) =>
    `db.execute("""copy (from (values ${values.map((value) => `(${value})`)}) t(c)) to '${path}' (format parquet)""")`
const DECIMALS = "[Decimal('-0.05'), Decimal('1234567.00'), None]"
const SMALL_DECIMALS = {
  'string?': ['-0.05', '1234567.00', undefined],
  'number?': [-0.05, 1234567, undefined],
  'bigint?': [bad('must be an exact integer'), 1234567n, undefined],
}

/** Each case has a way to write the column `c`, and what each declaration reads from it. */
const TYPES = [
  [
    'int8',
    arrow('[-128, 127]', 'pa.int8()'),
    { number: [-128, 127], bigint: [-128n, 127n], string: ['-128', '127'] },
  ],
  ['uint32', arrow('[2**32 - 1]', 'pa.uint32()'), { number: [2 ** 32 - 1], bigint: [2n ** 32n - 1n] }],
  [
    'int32 in deltas',
    arrow(
      '[2**31 - 1, -2**31, 0]',
      'pa.int32()',
      "use_dictionary=False, column_encoding='DELTA_BINARY_PACKED'",
    ),
    { number: [2 ** 31 - 1, -(2 ** 31), 0] },
  ],
  [
    'int64',
    arrow('[2**53 - 1, -2**53 - 1]', 'pa.int64()'),
    {
      number: [
        2 ** 53 - 1,
        bad("is -9007199254740993, which a number cannot hold exactly. Declare it as 'bigint'"),
      ],
      json: [2 ** 53 - 1, -(2n ** 53n) - 1n],
    },
  ],
  [
    'uint64',
    arrow('[2**64 - 1]', 'pa.uint64()'),
    { bigint: [2n ** 64n - 1n], string: ['18446744073709551615'], number: [bad('18446744073709551615')] },
  ],
  ['unsigned of DuckDB', sql('[4294967295::uinteger]'), { json: [[2 ** 32 - 1]] }],
  ['counts of time', arrow('[1700000000]', 'pa.int64()'), { 'timestamp:s': [1.7e12] }],
  ['float16', arrow('[1.5, -0.0]', 'pa.float16()'), { number: [1.5, -0] }],
  ['float32', arrow('[0.1]', 'pa.float32()'), { number: [Math.fround(0.1)] }],
  [
    'float64',
    arrow('[3.0, 0.5, 2.0**60]', 'pa.float64()'),
    { bigint: [3n, bad('exact integer'), bad('exact integer')] },
  ],
  ['decimal in bytes', arrow(DECIMALS, 'pa.decimal128(9, 2)'), SMALL_DECIMALS],
  [
    'decimal in int32',
    arrow(DECIMALS, 'pa.decimal128(9, 2)', 'store_decimal_as_integer=True'),
    SMALL_DECIMALS,
  ],
  ['decimal in int64', sql('-0.05::decimal(18, 2)', '1234567', 'null'), SMALL_DECIMALS],
  [
    'wide decimal',
    sql("'-12345678901234567890.123456789'::decimal(38, 18)", '0.1'),
    {
      json: ['-12345678901234567890.123456789000000000', '0.100000000000000000'],
      number: [bad("Declare it as 'string'"), 0.1],
    },
  ],
  [
    'date',
    sql("date '1969-12-31'", "date '2024-02-29'", "date 'infinity'"),
    {
      string: ['1969-12-31', '2024-02-29', bad('a time')],
      timestamp: [-86_400_000, Date.UTC(2024, 1, 29), bad('a time')],
    },
  ],
  ['time', sql("time '23:59:58.000123'"), { string: ['23:59:58.000123'], number: [86_398_000.123] }],
  ['time in milliseconds', arrow('[3723004]', "pa.time32('ms')"), { string: ['01:02:03.004'] }],
  ['seconds', arrow('[-1]', "pa.timestamp('s', 'UTC')"), { timestamp: [-1000], 'timestamp:ns': [-1000] }],
  [
    'microseconds',
    arrow('[-1, 1700000000123456]', "pa.timestamp('us', 'Europe/Oslo')"),
    {
      timestamp: [-1, 1_700_000_000_123],
      string: ['1969-12-31T23:59:59.999999Z', '2023-11-14T22:13:20.123456Z'],
    },
  ],
  [
    'local nanoseconds',
    arrow('[1700000000123999999]', "pa.timestamp('ns')"),
    { 'timestamp:s': [1_700_000_000_123], string: ['2023-11-14T22:13:20.123999999'] },
  ],
  [
    'INT96',
    arrow('[-1, 1700000000123456789]', "pa.timestamp('ns')", 'use_deprecated_int96_timestamps=True'),
    {
      timestamp: [-1, 1_700_000_000_123],
      string: ['1969-12-31T23:59:59.999999999Z', '2023-11-14T22:13:20.123456789Z'],
    },
  ],
  ['endless timestamp', sql("timestamp 'infinity'"), { timestamp: [bad('a time that a Date can hold')] }],
  [
    'interval',
    sql("interval '14 months 3 days 2 seconds'"),
    { json: [{ months: 14, days: 3, milliseconds: 2000 }] },
  ],
  [
    'UUID',
    sql("uuid 'f47ac10b-58cc-4372-a567-0e02b2c3d479'"),
    { string: ['f47ac10b-58cc-4372-a567-0e02b2c3d479'] },
  ],
  ['enum', sql("'sad'::enum('ok', 'sad')"), { string: ['sad'] }],
  [
    'text',
    sql("'2024-01-31T12:00:00+01:00'", "'12'"),
    { timestamp: [Date.UTC(2024, 0, 31, 11), bad("but is '12'")], bigint: [bad('exact integer'), 12n] },
  ],
  [
    'bytes',
    arrow("[b'ok', b'\\xff']", 'pa.binary()'),
    { string: ['ok', bad('is not UTF-8')], json: [Uint8Array.of(111, 107), Uint8Array.of(255)] },
  ],
  ['fixed bytes', arrow("[b'ok']", 'pa.binary(2)'), { string: ['ok'] }],
  [
    'JSON',
    arrow("['[18446744073709551616]', '{']", 'pa.json_()'),
    { json: [[2n ** 64n], bad('not one whole JSON value')], string: ['[18446744073709551616]', '{'] },
  ],
  [
    'nulls',
    arrow('[None]', 'pa.null()'),
    { 'number?': [undefined], json: [null], string: [bad('"c" is null')], '["string"]': [bad('is null')] },
  ],
  [
    'map',
    sql("map {'__proto__': 1, 'b': null}", 'map {}', 'null'),
    {
      json: [JSON.parse('{"__proto__":1,"b":null}'), {}, null],
      '[{"key":"string","value":"number?"}]': [
        [{ key: '__proto__', value: 1 }, { key: 'b' }],
        [],
        bad('is null'),
      ],
    },
  ],
  [
    'struct',
    sql("{'a': [1, null], 'b': {'c': 'x'}}", 'null', "{'a': [2], 'b': null}"),
    {
      json: [{ a: [1, null], b: { c: 'x' } }, null, { a: [2], b: null }],
      '{"a":["number"]}': [bad('"c.a[]" is null'), bad('"c" is null'), { a: [2] }],
      '{"other":"string?"}': [{}, bad('is null'), {}],
    },
  ],
  ['list of structs', sql("[{'a': [1, 2]}, {'a': []}]", '[]'), { '[{"other":"string?"}]': [[{}, {}], []] }],
]

describeWithPython('Parquet files of other writers', () => {
  let folder
  const at = (name) => join(folder, name)
  const IDS = { id: 'number' }
  const ids = (count, first) => range(count, first).map((id) => ({ id }))
  const copyOf = (name) => join(folderWith({ [name]: readFileSync(at(name)) }), name)

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'streamrun-test-'))
    await writeParquet(at('ours'), FIELDS, [RECORDS])
    const lines = [
      "db, all = duck(), pq.read_table('ours')",
      ...PYARROW_OPTIONS.map((options, i) => `pq.write_table(all, 'pyarrow-${i}', ${options})`),
      ...DUCKDB_OPTIONS.map(
        (options, i) =>
          `db.execute("copy (from read_parquet('ours')) to 'duckdb-${i}' (format parquet, ${options})")`,
      ),
      ...TYPES.map(([, write], i) => write(`type-${i}`)),
      sql('1::variant')('variant'),
      "ids = pa.table(dict(id=range(100), holes=[None if i % 10 == 9 else i for i in range(100)], Wide=['x' * 1000] * 100))",
      "pq.write_table(ids, 'ids', row_group_size=30, compression='none', use_dictionary=False, write_page_checksum=True)",
      "pq.write_table(pa.table(dict(id=range(600))), 'many', row_group_size=1)",
      "pq.write_table(pa.table(dict(id=[i % 70000 for i in range(200000)])), 'large')",
      "pq.write_table(ids.slice(0, 0), 'none-0')",
      `db.execute("copy (select 1 as id where false) to 'none-1' (format parquet)")`,
      "with pq.ParquetWriter('gap', ids.schema) as gap: [gap.write_table(ids.slice(*part)) for part in [(0, 2), (0, 0), (2, 1)]]",
      "parts = pa.table(dict(id=[0, 1], city=['São Paulo/SP', None], year=[2024, 2025], day=[dt.date(2024, 2, 29)] * 2))",
      "pq.write_to_dataset(parts, 'hive-0', ['year', 'city', 'day'])",
      `db.execute("copy parts to 'hive-1' (format parquet, partition_by (year, city, day))")`,
    ]
    await python(folder, `\n${lines.join('\n')}`)
  }, 120_000)
  afterAll(() => rmSync(folder, { recursive: true }))

  it.for([
    ...PYARROW_OPTIONS.map((options, i) => [`pyarrow-${i}`, options]),
    ...DUCKDB_OPTIONS.map((options, i) => [`duckdb-${i}`, options]),
  ])('every field type is read from %s, with %s', async ([name]) => {
    expect((await readParquet(at(name), FIELDS)).records).toStrictEqual(RECORDS)
  })

  it.for(TYPES.flatMap(([name, , reads], i) => Object.entries(reads).map((read) => [name, ...read, i])))(
    '%s is read as %s',
    async ([, type, expected, i]) => {
      const source = fileSource(
        at(`type-${i}`),
        parquet({ fields: { c: /^\w/.test(type) ? type : JSON.parse(type) } }),
      )
      const { records, bad } = await readAll(source)
      const values = records.map(({ c }) => c)
      for (const { position, reason } of bad) values.splice(position.slice(4) - 1, 0, { bad: reason })
      expect(values).toEqual(expected)
    },
  )

  it('a dictionary may be large', async () => {
    const { records } = await readParquet(at('large'), IDS)
    expect([records.length, records.every(({ id }, i) => id === i % 70_000)]).toEqual([200_000, true])
  })

  it('a bad row is reported with its file, its number and its values, in any split', async () => {
    const read = await readParquet(at('ids'), { id: 'bigint', holes: 'number' }, { ordered: false }, 2)
    expect([read.splits.length, read.records.length, read.bad.length]).toEqual([4, 90, 10])
    expect(read.bad[6]).toEqual({
      source: at('ids'),
      position: 'row 70',
      text: '{"id":69,"holes":null}',
      reason: 'the field "holes" is null. Declare it with a ? if it may be',
    })
  })

  it.for([
    [{ di: 'number' }, 'it has no column "di", only id, holes, Wide.'],
    [
      { id: 'boolean' },
      `the field "id" is declared as boolean, but its column holds integers. Declare it as 'number' or`,
    ],
    [{ id: ['number'] }, 'is declared as array, but its column holds integers'],
    [{ Wide: 'number' }, 'its column holds text'],
  ])('the fields %j fail the job', async ([fields, message]) => {
    await expect(readParquet(at('ids'), fields)).rejects.toThrow(message)
    expect(openFilesIn(folder)).toEqual([])
  })

  it('a variant is refused rather than shown as its bytes', async () => {
    await expect(readParquet(at('variant'), { c: 'json' })).rejects.toThrow('its column holds variants')
  })

  it('an optional field may have no column, and a near miss is warned of', async () => {
    const { records } = await readParquet(at('ids'), { wide: 'string?', 'more?': { a: 'number' } })
    expect(records).toStrictEqual(Array(100).fill({ wide: undefined, more: undefined }))
    expect([...new Set(warnings)]).toEqual([expect.stringContaining('If "Wide" is meant')])
  })

  it.for(['hive-0', 'hive-1'])('the columns in the folder names of %s are read', async (name) => {
    const fields = { id: 'number', city: 'string?', year: 'number', day: 'timestamp' }
    const day = Date.UTC(2024, 1, 29)
    expect((await readParquet(at(name), fields)).records).toEqual([
      { id: 0, city: 'São Paulo/SP', year: 2024, day },
      { id: 1, city: undefined, year: 2025, day },
    ])
    expect((await readParquet(at(name), { city: 'number' })).bad.length).toBe(2)
  })

  it('a file or a row group may have no rows', async () => {
    expect((await readParquet(at('none-*'), IDS, { ordered: false }, 2)).records).toEqual([])
    expect((await readParquet(at('gap'), IDS)).records).toEqual(ids(3))
  })

  it('only the declared columns of one row group are fetched at a time', async () => {
    const bytes = readFileSync(at('ids'))
    let fetched = 0
    const file = {
      name: 'ids',
      size: bytes.length,
      read: async (start, end) => ((fetched += end - start), bytes.subarray(start, end)),
    }
    const index = await (await parquet({ fields: IDS })[ROW_DECODER]()).indexOf(file)
    fetched = 0
    expect((await index.loader(file)(2)).next()).toEqual({ id: 60 })
    expect(fetched).toBeLessThan(2 * 30 * 8)
  })

  it('a file is one split unless order does not matter, and has a bounded number of them', async () => {
    expect((await readParquet(at('many'), IDS, {}, 4)).splits.length).toBe(1)
    const { splits, records } = await readParquet(at('many'), IDS, { ordered: false }, 4)
    expect([splits.length, records]).toEqual([200, ids(600)])
  })

  it.for([1, 7, 30].flatMap((step) => [true, false].map((ordered) => [step, ordered])))(
    'a restore after each %i rows, with ordered: %s, repeats and loses none',
    async ([step, ordered]) => {
      const newSource = () => fileSource(at('ids'), parquet({ fields: { holes: 'number' } }), { ordered })
      expect(await readWithRestores(newSource, step, 3)).toEqual(
        range(100).map((i) => (i % 10 === 9 ? `row ${i + 1}` : { holes: i })),
      )
    },
  )

  it('a file that changes is noticed at a restore, and while it is read', async () => {
    const path = copyOf('ids')
    const source = fileSource(path, parquet({ fields: IDS }))
    const [split] = await source.splits(1)
    const { at: saved } = await readSome(source, { split }, 5)
    const reader = await source.open(split)
    const divided = fileSource(path, parquet({ fields: IDS }), { ordered: false })
    const parts = await divided.splits(2)
    writeFileSync(path, readFileSync(at('large')))
    await expect(reader.read({ ready: true })).rejects.toThrow('it was overwritten while it was being read')
    await reader.close()
    await expect(divided.open(parts[1])).rejects.toThrow('it was overwritten')
    const resume = (allowDroppedState) => source.resume([saved], { parallelism: 1, allowDroppedState })
    await expect(resume(false)).rejects.toThrow('it has been replaced or changed since it was read')
    expect((await readSome(source, (await resume(true))[0], 2)).rows).toEqual(ids(2))
  })

  it.for([
    ['it is empty', () => ''],
    ['it is cut short', (bytes) => bytes.subarray(0, 3)],
    ['it is cut short', (bytes) => bytes.subarray(0, -1)],
    ['it is damaged or cut short', (bytes) => bytes.fill(0xff, bytes.length - 8, bytes.length - 4)],
    [
      'it is damaged in the group that begins with row 1 (a page fails its checksum)',
      (bytes) => bytes.fill(1, 200, 201),
    ],
    ['it is damaged', (bytes) => Buffer.concat([bytes.subarray(0, 10_000), bytes.subarray(50_000)])],
    ['it is encrypted', (bytes) => bytes.fill('PARE', 0, 4)],
    ['it is not a Parquet file. Read it with another format', () => '{"id":1}\n'],
    ['it is not a Parquet file. If it is compressed', gzipSync],
    ['it is not a Parquet file. It is an Avro file', () => 'Obj\x01'],
  ])('a file is refused since %s', async ([reason, change]) => {
    const path = join(folderWith({ a: change(readFileSync(at('ids'))) }), 'a')
    await expect(readParquet(path, IDS)).rejects.toThrow(`Cannot read ${path}: ${reason}`)
  })

  it('a changed byte anywhere gives an error that names the file, or as many rows as before', async () => {
    const random = seededRandom('damage')
    const path = join(folderWith(), 'a')
    const names = readdirSync(folder)
      .filter((name) => /^(pyarrow|duckdb)-/.test(name))
      .sort()
    let refused = 0
    for (const round of range(Number(process.env.RUNS ?? 200))) {
      const bytes = readFileSync(at(names[round % names.length]))
      bytes[Math.floor(random() * bytes.length)] ^= 1 + random() * 255
      writeFileSync(path, bytes)
      const read = await readParquet(path, FIELDS).catch((error) => error)
      if (read instanceof FatalError) {
        refused++
        expect(read.message).toContain(path)
      } else expect(read.records.length + read.bad.length).toBe(RECORDS.length)
    }
    expect(refused).toBeGreaterThan(0)
  })

  it('a text format names the one that is needed', async () => {
    await expect(readAll(fileSource(at('ours'), jsonl()))).rejects.toThrow(
      "it is a Parquet file. Read it with parquet() from 'streamrun/parquet'.",
    )
  })
})

it('what only text can do is refused', async () => {
  const format = parquet({ fields: { id: 'number' } })
  expect(() => fileSource('-', format)).toThrow('cannot read .parquet files from standard input')
  expect(() => fileSource('a', format, { encoding: 'latin1' })).toThrow('encoding is for text')
  await expect(readAll(fileSource('/dev/null', format))).rejects.toThrow('needs a regular file')
})
