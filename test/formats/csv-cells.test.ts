import { deepStrictEqual } from 'node:assert'
import { parse } from 'csv-parse/sync'
import { stringify } from 'csv-stringify/sync'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { BlockLine } from '../../src/formats/block-line.js'
import { Cells } from '../../src/formats/csv/cells.js'
import { settingsOf } from '../../src/formats/csv/options.js'
import { sharedScanner } from '../../src/formats/scanner/scanner.js'
import { csv } from '../../src/index.js'
import { readFile } from '../connectors/reading.js'
import { fuzz, FUZZED } from '../support/fuzz.js'
import { collectWarnings } from '../support/warnings.js'

const warnings = collectWarnings()

const read = (text, options) => readFile(text, csv(options))

function written(records, options) {
  const printer = csv(options).printer()
  for (const record of records) printer.print(record)
  return (printer.header ?? '') + Buffer.from(printer.take()).toString()
}

it('the scanner cuts a row as the plain way does (fuzzed)', FUZZED, async () => {
  const text = fc.string({
    unit: fc.constantFrom(...'a1.-,,,; \t\t""\\é\0', '","', 'x'.repeat(15), 'y'.repeat(30)),
    maxLength: 14,
  })
  const options = fc.record({
    quote: fc.boolean(),
    trim: fc.boolean(),
    escape: fc.constantFrom(undefined, undefined, '\\'),
  })
  let scanned = 0
  await fuzz(
    fc.property(
      text,
      text,
      text,
      options,
      fc.constantFrom(',', '\t', ' '),
      (before, row, after, options, delimiter) => {
        const start = Buffer.byteLength(before)
        const line = Object.assign(BlockLine.of(`${before}${row}\n${after}`), {
          start,
          end: start + Buffer.byteLength(row),
        })
        const cut = (scanner) => {
          const cells = new Cells(settingsOf(options), scanner)
          try {
            cells.split(line, delimiter)
          } catch (error) {
            return error.message
          }
          scanned += cells.isScanned
          return [cells.isBlank(), cells.texts().map((text, i) => [text, cells.number(i, '.')])]
        }
        deepStrictEqual(cut(sharedScanner()), cut(null))
      },
    ),
  )
  expect(scanned).toBeGreaterThan(100)
})

describe('quote: false', () => {
  const TSV = 'name\tn\n"Weird Al\t1\nplain\t2\nnail 5"\t3\n'

  it('keeps rows apart that stray quotes would join', async () => {
    expect((await read(TSV, { quote: false })).records.map(({ name }) => name)).toEqual([
      '"Weird Al',
      'plain',
      'nail 5"',
    ])
  })

  it('is named in a warning where they are joined, and in the error where a quote stays open', async () => {
    expect((await read(TSV + TSV)).records).toHaveLength(2)
    expect(warnings).toEqual([
      expect.stringMatching(/one row of CSV out of 3 lines.*set csv's quote to false/),
    ])
    expect((await read('a\tb\n"x\t1\n')).bad[0].reason).toContain("set csv's quote to false")
  })

  it('is not named for a cell that merely has line breaks', async () => {
    await read('a,b,c\n1,"x\ny",2\n1,2,"x\ny"\n')
    expect(warnings).toEqual([])
  })

  it('refuses to write a delimiter without an escape', () => {
    expect(written([{ a: 'x"y' }], { quote: false })).toBe('a\nx"y\n')
    expect(() => written([{ a: 'x,y' }], { quote: false })).toThrow(/field a is 'x,y'.*Set csv's escape/)
  })
})

describe('escape', () => {
  it('reads what csv-stringify wrote with it', async () => {
    const cell = fc.string({ unit: fc.constantFrom(...'an,"\\\né'), maxLength: 6 })
    await fc.assert(
      fc.asyncProperty(
        fc.array(fc.tuple(cell, fc.nat().map(String), cell), { minLength: 1 }),
        async (rows) => {
          const text = stringify([['x', 'y', 'z'], ...rows], { escape: '\\', quoted: true })
          const { records, bad } = await read(text, { escape: '\\' })
          expect([records, bad]).toEqual([parse(text, { columns: true, escape: '\\' }), []])
        },
      ),
    )
  })

  it('keeps a backslash that escapes nothing, and takes doubled quotes too', async () => {
    expect(
      (await read('a,b,c\nC:\\temp\\,"C:\\new ""x""",say \\"hi\\"\n', { escape: '\\' })).records,
    ).toEqual([{ a: 'C:\\temp\\', b: 'C:\\new "x"', c: 'say "hi"' }])
  })

  it('reads the dumps of databases', async () => {
    const options = {
      fields: { n: 'number?', text: 'string?' },
      header: false,
      delimiter: '\t',
      quote: false,
      escape: '\\',
      nulls: ['\\N'],
    }
    const { records, bad } = await read(
      '1\ta\\tb\\nc\\\\\n\\N\t\\\\N\n2\ta\\\tb\\\nc\n3\t\\N\nx\t"\n4\tend\\',
      options,
    )
    expect(records).toEqual([
      { n: 1, text: 'a\tb\nc\\' },
      { text: '\\N' },
      { n: 2, text: 'a\tb\nc' },
      { n: 3 },
    ])
    expect(bad).toMatchObject([
      { position: 'line 6' },
      { position: 'line 7', reason: expect.stringContaining('no line follows') },
    ])
  })

  it.each(['a,b\n1,"say \\"hi\\" twice"\n', 'a,b\n1,x\\,y\n'])('is named for %j', async (text) => {
    expect((await read(text)).bad[0].reason).toContain("set csv's escape to '\\\\'")
  })
})

describe('nulls', () => {
  const fields = { n: 'number?', s: 'string?', t: 'timestamp?', must: 'string' }

  it('are no value, unless quotes make text of one', async () => {
    const { records, bad } = await read('n,s,t,must\nNA,NA,\\N,x\n"NA","NA",,"NA"\n1,NAN,,NA\n', {
      fields,
      nulls: ['NA', '\\N'],
    })
    expect(records).toEqual([{ must: 'x' }, { s: 'NA', must: 'NA' }])
    expect(bad).toMatchObject([
      { reason: expect.stringMatching(/"must" has no value, since 'NA' is among csv's nulls/) },
    ])
  })

  it('are not written as JSON, which would come back as no value', () => {
    const printer = csv({ fields: { j: 'json?' }, nulls: ['null'] }).printer()
    expect(() => printer.print({ j: null })).toThrow('would be read as no value')
  })

  it('are empty text without fields', async () => {
    expect((await read('a,b\n–,1\n', { nulls: ['–'] })).records).toEqual([{ a: '', b: '1' }])
  })

  it.each([
    ['number', 'NA', "set csv's nulls to [ 'NA' ], and put a ?"],
    ['timestamp?', '\\N', "set csv's nulls to [ '\\\\N' ]"],
    ['json?', 'NULL', "set csv's nulls"],
  ])('are named for a %s that is %s', async (v, cell, hint) => {
    expect((await read(`n,v\n1,${cell}\n`, { fields: { v } })).bad[0].reason).toContain(hint)
  })
})

it('guardFormulas: false writes and reads text as it is', async () => {
  expect(written([{ a: '=1+1', b: '+49' }], { guardFormulas: false })).toBe('a,b\n=1+1,+49\n')
  expect((await read('a\n"\'=1"\n', { guardFormulas: false })).records).toEqual([{ a: "'=1" }])
})

it('what is written with any of the options reads back equal', async () => {
  const text = fc.oneof(
    fc.string({ unit: fc.constantFrom(...'aNtn ,\t"\'=\\\n\ré'), minLength: 1, maxLength: 5 }),
    fc.constant('\\N'),
  )
  const record = fc.record({
    id: fc.bigInt(),
    a: fc.option(text, { nil: undefined }),
    b: text,
    at: fc.option(fc.integer({ min: 1e12, max: 2e12 }), { nil: undefined }),
  })
  const style = fc.constantFrom({}, { escape: '\\' }, { escape: '\\', quote: false, trim: false })
  const rest = fc.record({
    nulls: fc.constantFrom([], ['\\N']),
    guardFormulas: fc.boolean(),
    delimiter: fc.constantFrom(',', '\t'),
  })
  await fc.assert(
    fc.asyncProperty(fc.array(record), style, rest, async (records, style, rest) => {
      const options = {
        fields: { id: 'bigint', a: 'string?', b: 'string', at: 'timestamp:us?' },
        ...style,
        ...rest,
      }
      expect(await read(written(records, options), options)).toMatchObject({
        records: records.map((one) => ({ ...one })),
        bad: [],
      })
    }),
  )
})

it('counts of other units are read as times, and the error for one in milliseconds names the type', async () => {
  const text = 's,ns\n1717243200.5,1717243200123999999\n'
  expect((await read(text, { fields: { s: 'timestamp:s', ns: 'timestamp:ns' } })).records).toEqual([
    { s: 1717243200500, ns: 1717243200123 },
  ])
  await expect(read(text, { fields: { ns: 'timestamp' } })).rejects.toThrow(
    "Declare the field as 'timestamp:ns'",
  )
})

it.each([
  { escape: 'ab' },
  { escape: ',' },
  { nulls: 'NA' },
  { nulls: ['a,b'] },
  { quote: '"' },
  { guardFormulas: 0 },
])('%j is refused', (options) => {
  expect(() => csv(options)).toThrow(`csv's ${Object.keys(options)[0]} must be`)
})

describe('a large file, read with ordered: false', () => {
  const fields = { rideId: 'number', note: 'string', fare: 'number' }
  const rows = (count, row) => Array.from({ length: count }, (_, i) => `${row(i)}\n`).join('')

  /** Returns into how many parts the file was divided, after checking that this changed nothing. */
  async function partsOf(content, format) {
    const { splits, ...divided } = await readFile(content, format, { ordered: false }, 4)
    const { records, bad } = await readFile(content, format)
    const withoutSource = (bad) => bad.map((one) => ({ ...one, source: '' }))
    deepStrictEqual([divided.records, withoutSource(divided.bad)], [records, withoutSource(bad)])
    expect(records.length).toBeGreaterThan(1000)
    return splits.length
  }

  it('is divided, and its parts know the header and the decimal mark', async () => {
    const content = `Rides\n\nfare;Ride ID;note\n1,5;0;x\n${rows(60_000, (i) => (i % 9999 === 0 ? 'bad' : `1.234;${i};some note`))}`
    expect(await partsOf(content, csv({ fields }))).toBe(4)
  })

  it('is divided between rows, though its cells hold lines that look like rows', async () => {
    const note = fc.constantFrom(
      'x',
      '5" nail',
      '""',
      '"a""b"',
      '"ends in,"',
      '"\n1,x,2\n"',
      '"a\n1,""x"",2\n1,x,2\nb"',
      `"${'7,y,8\n'.repeat(2000)}z"`,
      '"stray',
    )
    let parts = 0
    await fc.assert(
      fc.asyncProperty(fc.array(note, { minLength: 1, maxLength: 6 }), async (notes) => {
        let content = `rideId,note,fare\n${rows(1001, (i) => `${i},x,1`)}`
        for (let i = 0; content.length < 1.1e6; i++)
          content += `${i},${notes[i % notes.length]},1${' '.repeat(i % 700)}\n`
        parts += await partsOf(content, csv({ fields }))
      }),
      { numRuns: 15 },
    )
    expect(parts).toBeGreaterThan(30)
  })

  it.each([
    ['rideId,note,fare', 4],
    ['\ufeffFARE,"Note",Ride_ID', 1],
  ])('with the later header %j has %d parts', async (header, parts) => {
    const body = rows(40_000, (i) => `${i},some note,7`)
    expect(await partsOf(`rideId,note,fare\n${body}${header}\r\n${body}`, csv({ fields }))).toBe(parts)
  })

  it('is not divided inside a row that an escape continues', async () => {
    const content = `a\tb\n${rows(1200, (i) => `${i}\t${`x\\\t${'y'.repeat(20)}\\\n`.repeat(40)}z`)}`
    expect(await partsOf(content, csv({ quote: false, escape: '\\' }))).toBe(4)
  })

  it('is not divided for a format that wraps csv', async () => {
    const inner = csv({ fields })
    expect(
      await partsOf(`rideId,note,fare\n${rows(80_000, (i) => `${i},some note,7`)}`, {
        ...inner,
        parser: () => inner.parser(),
      }),
    ).toBe(1)
  })
})
