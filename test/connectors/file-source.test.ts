import { appendFileSync, symlinkSync, truncateSync } from 'node:fs'
import { basename, join } from 'node:path'
import { gzipSync } from 'node:zlib'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { fileSource, jsonl, lines } from '../../src/index.js'
import { folderWith, toJsonl } from '../support/files.js'
import { readAll, readFile } from './reading.js'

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
    [Buffer.from('28b52ffd0000', 'hex'), /compressed with zstd/],
    [utf16('\ufeffa\ud800b\n'), /not valid utf-16le/],
  ])('that cannot be read is an error, not a shorter file (%#)', async (content, message) => {
    await expect(readFile(content, jsonl())).rejects.toThrow(message)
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

  it('that is asynchronous fails the job rather than every line', async () => {
    const schema = z.number().refine(async () => true)
    await expect(readFile('1\n', jsonl({ schema }))).rejects.toThrow(/asynchronously/)
  })
})
