import { appendFileSync, linkSync, symlinkSync, truncateSync, utimesSync } from 'node:fs'
import { createHash } from 'node:crypto'
import { basename, join } from 'node:path'
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { z as z3 } from 'zod/v3'
import { csv, discardSink, fileSink, fileSource, jsonl, lines, printSink } from '../../src/index.js'
import { folderWith, toJsonl } from '../support/files.js'
import { readAll, readFile } from './reading.js'
import { SIZED, SKIPPABLE, STREAMED, TINY } from './zstd-samples.js'

const RECORDS = [
  { name: 'Zoë €', n: 1 },
  { name: '😀', n: 2 },
  { name: 'plain', n: 3 },
]
const CLEAN = toJsonl(RECORDS)
const utf16 = (text) => Buffer.from(text, 'utf16le')
const byFields = () => jsonl({ fields: { name: 'string', n: 'number' } })

describe('a file as people save it', () => {
  it.each([
    ['with returns alone', CLEAN.replaceAll('\n', '\r')],
    ['in UTF-16 with returns alone', utf16(`\ufeff${CLEAN.replaceAll('\n', '\r')}`)],
    ['gzipped, and padded with zeros', Buffer.concat([gzipSync(CLEAN), Buffer.alloc(600_000)])],
    ['with a byte-order mark', `\ufeff${CLEAN}`],
    ['joined from marked files', CLEAN.replace(/^(?=.)/gm, '\ufeff')],
    ['in UTF-16', utf16(`\ufeff${CLEAN}`)],
    ['in big-endian UTF-16', utf16(`\ufeff${CLEAN}`).swap16()],
    ['in UTF-16 with no mark', utf16(CLEAN)],
    ['in big-endian UTF-16 with no mark', utf16(CLEAN).swap16()],
    ['with CRLF', CLEAN.replaceAll('\n', '\r\n')],
    ['with blank lines', `\n${CLEAN.replaceAll('\n', '\n \t\r\n\n')}`],
    ['with no last newline', CLEAN.trimEnd()],
    ['after the NULs that copytruncate leaves', Buffer.concat([Buffer.alloc(300_001), Buffer.from(CLEAN)])],
    ['gzipped, after NULs', gzipSync(`\0\0\0${CLEAN}`)],
    ['in big-endian UTF-16, after NULs', utf16(`\0\0${CLEAN}`).swap16()],
    ['gzipped', gzipSync(CLEAN)],
    ['gzipped in two members', Buffer.concat([gzipSync(CLEAN.slice(0, 5)), gzipSync(CLEAN.slice(5))])],
    ['gzipped UTF-16 with CRLF', gzipSync(utf16(`\ufeff${CLEAN.replaceAll('\n', '\r\n')}`))],
  ])('%s reads like the clean one', async (_, content) => {
    for (const format of [jsonl(), byFields()]) {
      expect(await readFile(content, format)).toMatchObject({ records: RECORDS, bad: [] })
    }
  })

  it.each(['', gzipSync(''), '\ufeff'])('with nothing in it gives no records', async (content) => {
    expect(await readFile(content, jsonl())).toMatchObject({ records: [], bad: [] })
  })

  it('in a legacy encoding names the option, and reads with it', async () => {
    const content = Buffer.from('ok\nZo\xeb \x80\n', 'latin1')
    const { records, bad } = await readFile(content, lines())
    expect(records).toEqual(['ok'])
    expect(bad).toMatchObject([{ position: 'line 2', reason: expect.stringContaining('encoding option') }])
    expect((await readFile(content, lines(), { encoding: 'windows-1252' })).records).toEqual(['ok', 'Zoë €'])
  })

  it.each([
    [gzipSync(CLEAN).subarray(0, -10), /gzip data is cut short/],
    [gzipSync(CLEAN).fill(7, 20, 40), /gzip data is damaged/],
    [
      Buffer.concat([gzipSync(CLEAN), Buffer.alloc(512), gzipSync(CLEAN)]),
      /more follows the end of its gzip data/,
    ],
    [utf16('\ufeffa\ud800b\n'), /not valid utf-16le/],
  ])('that cannot be read is an error, not a shorter file (%#)', async (content, message) => {
    await expect(readFile(content, jsonl())).rejects.toThrow(message)
  })
})

describe('zstd', () => {
  it('is read in any number of frames, skippable ones too', async () => {
    const content = Buffer.concat([SKIPPABLE, SIZED.bytes, STREAMED.bytes, SKIPPABLE, TINY.bytes])
    const { records } = await readFile(content, lines())
    expect(records.join()).toBe([...SIZED.lines, ...STREAMED.lines, ...TINY.lines].join())
  })

  it('that is cut anywhere, or has more after it, is an error', async () => {
    for (let cut = 4; cut < SIZED.bytes.length; cut++) {
      await expect(readFile(SIZED.bytes.subarray(0, cut), lines())).rejects.toThrow(/zstd data is cut short/)
    }
    const content = Buffer.concat([TINY.bytes, Buffer.from('more\n')])
    await expect(readFile(content, lines())).rejects.toThrow(/more follows the end of its zstd data/)
  })

  it('that has a wrong bit anywhere is an error, or reads right', async () => {
    for (let at = 4; at < SIZED.bytes.length; at++) {
      const content = Buffer.from(SIZED.bytes)
      content[at] ^= 1 << (at % 8)
      const outcome = await readFile(content, lines()).then(({ records }) => records, String)
      expect(outcome).toEqual(Array.isArray(outcome) ? SIZED.lines : expect.stringContaining('Cannot read'))
    }
  })
})

describe('a file that is not text', () => {
  const noise = Buffer.concat(
    Array.from({ length: 64 }, (_, i) => createHash('sha256').update(`${i}`).digest()),
  )
  const startingWith = (text) => Buffer.concat([Buffer.from(text, 'latin1'), Buffer.from(CLEAN)])
  const tar = startingWith(`${'data.jsonl'.padEnd(257, '\0')}ustar\x0000`.padEnd(512, '\0'))
  const readAs = (name, content) => readAll(fileSource(join(folderWith({ [name]: content }), name), lines()))

  it.each([
    ['data', 'a tar archive', tar],
    ['data.tgz', 'a tar archive', gzipSync(tar)],
    ['data', 'compressed twice', gzipSync(gzipSync(CLEAN))],
    ['data', 'a Parquet file', startingWith('PAR1\x15\x04')],
    ['data', 'an Avro file', startingWith('Obj\x01')],
    ['data', 'an ORC file', startingWith('ORC\x11\0\0')],
    ['data', 'compressed with bzip2', startingWith('BZh51AY&SY')],
    ['data', 'compressed with LZ4', startingWith('\x04\x22\x4d\x18')],
    ['data', 'a 7z archive', startingWith("7z\xbc\xaf'\x1c")],
    ['data', 'a media file', startingWith('\0\0\0\x18ftyp')],
    ['data', 'in UTF-32', startingWith('a\0\0\0b\0\0\0')],
    ['data', 'compressed with zlib', deflateSync(CLEAN)],
    ['data.br', 'compressed with Brotli', brotliCompressSync(CLEAN)],
    ['data', 'binary data', noise],
  ])('%s is refused as %s', async (name, kind, content) => {
    await expect(readAs(name, content)).rejects.toThrow(`${name}: it is ${kind}`)
  })

  it.each([
    ['data', 'ORCL,1'],
    ['data', 'PAR1,x'],
    ['hosts.br', 'São Paulo'],
    ['data', '1\x012\x013\x014\x015\x016\x017\x018\x019'],
    ['data', Array(10).fill('word').join('\0')],
    ['data', 'a\x14b\x14c\x14d\x14e\x14f\x14g\x14h\x14i\x14j'],
    ['data', `before a crash${'\0'.repeat(900)}after it`],
  ])('is not seen in a text (%#)', async (name, line) => {
    expect((await readAs(name, `${line}\n`)).records).toEqual([line])
  })

  it('is not seen in a text of another encoding, whatever its name ends in', async () => {
    const path = join(folderWith({ 'hosts.br': Buffer.from('São Paulo\n', 'latin1') }), 'hosts.br')
    expect((await readAll(fileSource(path, lines(), { encoding: 'windows-1252' }))).records).toEqual([
      'São Paulo',
    ])
  })
})

describe('lines', () => {
  const lineLengths = fc.array(
    fc.oneof(fc.nat(3), fc.nat(200_000), fc.integer({ min: 65_530, max: 65_540 })),
    { maxLength: 25, size: 'max' },
  )

  it('are those of a naive split, whole or in ranges, plain or gzipped', async () => {
    let mostSplits = 0
    await fc.assert(
      fc.asyncProperty(
        lineLengths,
        fc.integer({ min: 1, max: 5 }),
        fc.boolean(),
        async (lengths, parallelism, gzip) => {
          const expected = lengths.map((length, i) =>
            i % 2 ? 'é'.repeat(length >> 1) : String(i % 10).repeat(length),
          )
          const text = expected.map((line) => `${line}\n`).join('')
          const { records, splits } = await readFile(
            gzip ? gzipSync(text) : text,
            lines(),
            { ordered: false },
            parallelism,
          )
          expect(records.length === expected.length && records.every((line, i) => line === expected[i])).toBe(
            true,
          )
          mostSplits = Math.max(mostSplits, splits.length)
        },
      ),
      { numRuns: 60 },
    )
    expect(mostSplits).toBeGreaterThan(2)
  })

  it.each([0, 1, 2, 3])(
    'belong to one range and keep their numbers, with %i more at the front',
    async (shift) => {
      const count = 140_000
      const text =
        '\n'.repeat(shift) +
        Array.from({ length: count }, (_, i) => (i % 35_000 === 34_999 ? 'bad\n' : '123\n')).join('')
      const { records, bad, splits } = await readFile(text, jsonl(), { ordered: false }, 2)
      expect([splits.length, records.length]).toEqual([2, count - 4])
      expect(bad.map(({ position }) => position)).toEqual(
        [1, 2, 3, 4].map((i) => `line ${35_000 * i + shift}`),
      )
    },
  )

  it('past the limit are bad records, and reading goes on after them', async () => {
    const file = join(folderWith({ data: 'first\n' }), 'data')
    truncateSync(file, 6 + 65 * 1024 * 1024)
    appendFileSync(file, '\nlast\n')
    expect(await readAll(fileSource(file, lines()))).toMatchObject({
      records: ['first', 'last'],
      bad: [{ position: 'line 2', reason: 'it is longer than the limit of 64 MiB' }],
    })
  })
})

describe('a path', () => {
  const files = {
    'a10.txt': '10',
    'a2.txt': '2',
    'sub/b.log': 'b',
    '.hidden': 'no',
    'odd[1].txt': 'odd',
    'sub (1)/c.md': 'c',
  }

  it.each([
    ['', ['2', '10', 'odd', 'c', 'b']],
    ['sub (1)/*.md', ['c']],
    ['a*.txt', ['2', '10']],
    ['**/*.log', ['b']],
    ['odd[1].txt', ['odd']],
  ])('%o gives its files in natural order', async (path, expected) => {
    expect((await readAll(fileSource(join(folderWith(files), path), lines()))).records).toEqual(expected)
  })

  it.each([
    ['missing.txt', /Cannot read .*missing\.txt: it does not exist/],
    ['*.csv', /No file matches .*\*\.csv/],
    ['a2.txt/below', /a part of the path is a file/],
  ])('%o is an error', async (path, message) => {
    await expect(readAll(fileSource(join(folderWith(files), path), lines()))).rejects.toThrow(message)
  })

  it.each(['', '*.txt'])('%o does not pass over a broken link', async (path) => {
    const folder = folderWith(files)
    symlinkSync('gone', join(folder, 'link.txt'))
    await expect(readAll(fileSource(join(folder, path), lines()))).rejects.toThrow(
      /link\.txt: it does not exist/,
    )
    expect((await readAll(fileSource(join(folder, 'a*'), lines()))).records).toEqual(['2', '10'])
  })

  const namesIn = async (names, path, options) => {
    const folder = folderWith(Object.fromEntries(names.map((name) => [name, name])))
    return (await readAll(fileSource(`${folder}/${path}`, lines(), options))).records
  }

  it.each([
    ['report (1)*.csv', 'report (1) a.csv'],
    ['report*(1).csv', 'report (1).csv'],
    ['*/k(1)/*.csv', 'd/k(1)/a.csv'],
    ['*(.csv', 'a(.csv'],
    ['*|.csv', 'a|.csv'],
    ['!*.csv', '!a.csv'],
    ['"a"*.csv', '"a".csv'],
    ['{*.csv', '{a.csv'],
    ['{a}*.csv', '{a}.csv'],
    ['[*.csv', '[a.csv'],
    ['c++ $^@*.csv', 'c++ $^@.csv'],
    ['*\\d.csv', 'a\\d.csv'],
    ['back\\slash/*.csv', 'back\\slash/a.csv'],
    ['back\\slash', 'back\\slash/a.csv'],
    ['star\\**', 'star*.csv'],
  ])('%s matches its literal characters', async (pattern, name) => {
    expect(await namesIn([name, 'report 1.csv', 'report.csv', 'a1.csv', 'stars.csv'], pattern)).toEqual([
      name,
    ])
  })

  it.each([
    ['*.{csv,tsv}', ['a.csv', 'b.tsv']],
    ['*.(csv|tsv)', ['a.csv', 'b.tsv']],
    ['*.@(csv|tsv)', ['a.csv', 'b.tsv']],
    ['!(*.log*)', ['a.csv', 'b.tsv']],
    ['c.log?(.1)', ['c.log', 'c.log.1']],
    ['c.log.+([0-9])', ['c.log.1']],
    ['c.log.{1..3}', ['c.log.1']],
    ['[!bc].*', ['a.csv']],
    ['[[:alpha:]].?sv', ['a.csv', 'b.tsv']],
  ])('%s keeps its meaning as a pattern', async (pattern, expected) => {
    expect(await namesIn(['a.csv', 'b.tsv', 'c.log', 'c.log.1'], pattern)).toEqual(expected)
  })

  it('does not skip a name with a line break', async () => {
    await expect(namesIn(['a', 'b\nc/d'], '')).rejects.toThrow(/its name has a line break/)
  })

  it("leaves out other tools' bookkeeping, unless it is named", async () => {
    const data = [
      '_2024.json',
      '_id=1/part-1',
      '_logs/app.log',
      '_metadata.json',
      'own/_change_data/a',
      'own/_metadata/a',
      'part-0',
    ]
    const all = [
      ...data,
      ...[
        '_SUCCESS',
        '_temporary/0/part-0',
        'day=1/_temporary/0/part-0',
        '_spark_metadata/0',
        '_change_data/0',
        '_metadata',
        '_logs/history/job',
      ],
      ...['_started_12', '_committed_12', '_committed_vacuum34', '_delta_log/0.json', 'part-2._COPYING_'],
    ]
    for (const path of ['', '**/*']) expect((await namesIn(all, path)).sort()).toEqual(data)
    expect(await namesIn(all, '_delta_log')).toEqual(['_delta_log/0.json'])
    expect(await namesIn(all, '**/_delta_log/*')).toEqual(['_delta_log/0.json'])
  })

  it('gives a file once, under its own name, whatever links lead to it', async () => {
    const folder = folderWith({ 'logs/b.log': 'b', 'logs/c.log': 'b' })
    symlinkSync('b.log', join(folder, 'logs/a-current.log'))
    linkSync(join(folder, 'logs/b.log'), join(folder, 'logs/hard.log'))
    symlinkSync('logs', join(folder, 'more'))
    const { splits } = await readAll(fileSource(folder, lines()))
    expect(splits.map(({ path }) => basename(path))).toEqual(['b.log', 'c.log'])
  })

  it('gives its oldest file first, if asked to', async () => {
    const folder = folderWith({ 'app.log': 'new', 'app.log.1': 'old', 'app.log.2': 'oldest' })
    for (const [i, name] of ['app.log.2', 'app.log.1', 'app.log'].entries())
      utimesSync(join(folder, name), i, i)
    const { records } = await readAll(fileSource(folder, lines(), { sort: 'modified' }))
    expect(records).toEqual(['oldest', 'old', 'new'])
  })

  it('to an empty folder is an error', async () => {
    await expect(readAll(fileSource(folderWith(), lines()))).rejects.toThrow(/holds no files/)
  })
})

describe('a schema', () => {
  it("gives its output, and its issues as a bad line's reason", async () => {
    const schema = z.object({ n: z.number().transform((n) => n * 2) })
    const { records, bad } = await readFile('{"n":1}\n\n{"n":"x"}\n', jsonl({ schema }))
    expect(records).toEqual([{ n: 2 }])
    expect(bad).toMatchObject([
      { position: 'line 3', text: '{"n":"x"}', reason: expect.stringMatching(/schema: n: .*number/) },
    ])
    expect(basename(bad[0].source)).toBe('data')
  })

  it.each([z, z3])('whose transform throws makes a bad record (%#)', async (zod) => {
    const schema = zod.string().transform((text) => new URL(text).host)
    expect(await readFile('"nonsense"\n"http://a"\n', jsonl({ schema }))).toMatchObject({
      records: ['a'],
      bad: [{ position: 'line 1', reason: 'it does not fit the schema: Invalid URL' }],
    })
  })

  it.each([
    z.number().refine(async () => true),
    z.number().transform(async (n) => n),
    z3.number().refine(async () => true),
    z3.number().transform(async (n) => n),
    { '~standard': { validate: () => Promise.reject(new Error('later')) } },
  ])('that is asynchronous fails the job rather than every line (%#)', async (schema) => {
    await expect(readFile('1\n', jsonl({ schema }))).rejects.toThrow(/asynchronously/)
  })
})

it("tells a record's file and first line while it is emitted", async () => {
  const path = join(folderWith({ data: 'a,b\n1,"x\ny"\n\n2,z\n' }), 'data')
  const source = fileSource(path, csv())
  const reader = await source.open((await source.splits(1))[0])
  const origins = []
  while ((await reader.read({ ready: true, emit: () => origins.push(reader.recordOrigin()) })) === 'more');
  reader.close()
  expect(origins).toEqual(['line 2', 'line 5'].map((position) => ({ source: path, position })))
})

it.each([
  [() => fileSource('s3://bucket/in', lines()), /fileSource takes a path.*s3:\/\/ URLs are not supported/],
  [() => fileSink('s3://bucket/out', lines()), /fileSink takes a path.*s3:\/\/ URLs are not supported/],
  [() => fileSource('in', lines(), { sort: 'size' }), /sort must be 'name' or 'modified'/],
  [() => fileSink('out', lines(), { compress: 'gzip' }), /fileSink has no option 'compress'/],
  [() => printSink({ pretty: true }), /printSink takes a format/],
  [() => printSink(lines(), { prefix: '>' }), /printSink has no option 'prefix'/],
  [() => discardSink({ delay: 1 }), /discardSink has no option 'delay'/],
  [() => lines('utf16le'), /lines takes no options/],
])('refuses an argument that it would not heed (%#)', (make, message) => {
  expect(make).toThrow(message)
})
