// The Avro container files that fastavro writes, as streamrun reads them.
import { appendFileSync, mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { avroFile } from '../../src/connectors/file/avro/avro-file.js'
import { fileSink, fileSource, jsonl } from '../../src/index.js'
import { readAll, readFile } from '../connectors/reading.js'
import { range } from '../support/checkpoints.js'
import { folderWith } from '../support/files.js'
import { readSome, readWithRestores } from './files.js'
import { describeWithPython, python } from './python.js'

const CODECS = ['null', 'deflate', 'snappy', 'zstandard']
const RECORDS = range(100).map((id) => ({
  id,
  name: id % 3 === 0 ? null : `Grüße ${id}`,
  at: 1_700_000_000_000 + id,
  price: `${id}.50`,
  kind: 'AB'[id % 2],
  items: range(id % 3).map((i) => ({ weight: i / 4 })),
  counts: { a: id },
}))

describeWithPython('Avro container files', () => {
  let folder
  const at = (name) => join(folder, name)
  const read = (name, options) => readAll(fileSource(at(name), avroFile(options)))

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'streamrun-test-'))
    await python(
      folder,
      `
      import fastavro
      record = lambda title, **fields: dict(type='record', name=title, fields=[dict(name=n, type=t) for n, t in fields.items()])
      schema = record('Order', id='long', name=['null', 'string'], at=dict(type='long', logicalType='timestamp-millis'),
                      price=dict(type='bytes', logicalType='decimal', precision=9, scale=2),
                      kind=dict(type='enum', name='Kind', symbols=['A', 'B']),
                      items=dict(type='array', items=record('Item', weight='double')), counts=dict(type='map', values='int'))
      orders = [dict(id=i, name=f'Grüße {i}' if i % 3 else None, at=1700000000000 + i, price=Decimal(f'{i}.50'), kind='AB'[i % 2],
                     items=[dict(weight=j / 4) for j in range(i % 3)], counts=dict(a=i)) for i in range(100)]
      def write(name, schema, records, **options):
          with open(name, 'wb') as file:
              fastavro.writer(file, schema, records, sync_marker=b'0123456789abcdef', **options)
      for codec in ${JSON.stringify([...CODECS, 'bzip2'])}:
          write(codec, schema, orders, codec=codec, sync_interval=300)
      write('none', schema, [])
      write('wordy', schema, orders, metadata=dict(note='x' * 300000))
      write('longs', record('Row', id='long'), [dict(id=id) for id in [1, 2**53 + 1, 3]])
      write('large', 'string', [str(i).ljust(1000) for i in range(3000)])`,
    )
  }, 120_000)
  afterAll(() => rmSync(folder, { recursive: true }))

  it.for(CODECS)('with the codec %s are read, and resumed at any record', async (codec) => {
    expect((await read(codec)).records).toEqual(RECORDS)
    expect(await readWithRestores(() => fileSource(at(codec), avroFile(), { ordered: false }), 3, 2)).toEqual(
      RECORDS,
    )
  })

  it('may have no records, a long header, or more than one read fetches', async () => {
    expect((await read('none')).records).toEqual([])
    expect((await read('wordy')).records).toEqual(RECORDS)
    expect((await read('large')).records.map(Number)).toEqual(range(3000))
  })

  it('round no long', async () => {
    expect((await read('longs', { longs: 'bigint' })).records).toEqual(
      [1n, 2n ** 53n + 1n, 3n].map((id) => ({ id })),
    )
    expect(await read('longs')).toMatchObject({
      records: [{ id: 1 }, { id: 3 }],
      bad: [
        {
          source: at('longs'),
          position: 'row 2',
          text: '{"id":9007199254740993}',
          reason: expect.stringContaining("'bigint'"),
        },
      ],
    })
  })

  it('are read on at a restore, if blocks have been appended', async () => {
    const bytes = readFileSync(at('null'))
    const end = bytes.indexOf('0123456789abcdef', 2000) + 16
    const path = join(folderWith({ a: bytes.subarray(0, end) }), 'a')
    const source = fileSource(path, avroFile())
    const before = await readSome(source, { split: (await source.splits(1))[0] }, Infinity)
    appendFileSync(path, bytes.subarray(end))
    const [resumed] = await source.resume([before.at], { parallelism: 1 })
    expect(before.rows.length).toBeLessThan(RECORDS.length)
    expect([...before.rows, ...(await readSome(source, resumed, Infinity)).rows]).toEqual(RECORDS)
  })

  const firstBlockOf = (bytes) => bytes.indexOf('0123456789abcdef') + 16
  const changed = (offsetIn, by) => (bytes) => ((bytes[offsetIn(bytes)] += by), bytes)
  it.for([
    ['null', 'it is empty', () => ''],
    ['null', 'it is cut short or damaged in its header', (bytes) => bytes.subarray(0, 100)],
    ['null', 'it is cut short or damaged in its block', (bytes) => bytes.subarray(0, -1)],
    [
      'null',
      'it is cut short or damaged in its block',
      (bytes) => bytes.subarray(0, firstBlockOf(bytes) + 1),
    ],
    ['null', 'it is damaged in its header', changed((bytes) => bytes.indexOf('"fields"'), 1)],
    ['null', "a block does not end with the file's marker", changed((bytes) => bytes.length - 1, 1)],
    ['null', 'a block holds more than its records', changed(firstBlockOf, -2)],
    ['null', 'it ends in the middle of a value', changed(firstBlockOf, 2)],
    ['null', 'a block claims -', changed(firstBlockOf, 1)],
    ['snappy', 'a block fails its checksum', changed((bytes) => bytes.length - 17, 1)],
    [
      'deflate',
      'it is damaged',
      (bytes) => bytes.fill(0xff, firstBlockOf(bytes) + 3, firstBlockOf(bytes) + 9),
    ],
    ['zstandard', 'zstd data', (bytes) => bytes.fill(0xff, firstBlockOf(bytes) + 3, firstBlockOf(bytes) + 9)],
    ['bzip2', "its codec is 'bzip2'", (bytes) => bytes],
    ['null', 'it is not an Avro container file. It is a Parquet file', () => 'PAR1'],
  ])('with the codec %s are refused since %s', async ([codec, reason, change]) => {
    await expect(readFile(change(readFileSync(at(codec))), avroFile())).rejects.toThrow(reason)
  })

  it('are named by a text format', async () => {
    await expect(readAll(fileSource(at('null'), jsonl()))).rejects.toThrow(
      "Read it with avroFile() from 'streamrun/schemas'.",
    )
  })
})

it('Avro files are neither watched nor written', () => {
  expect(() => fileSource('in', avroFile(), { watch: true })).toThrow('cannot watch .avro files')
  expect(() => fileSink('out', avroFile())).toThrow('cannot write .avro files')
  expect(() => avroFile({ longs: 'string' })).toThrow("longs must be 'number' or 'bigint'")
})
