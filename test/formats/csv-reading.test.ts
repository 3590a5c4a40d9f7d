import { gzipSync } from 'node:zlib'
import { parse } from 'csv-parse/sync'
import { stringify } from 'csv-stringify/sync'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { csv } from '../../src/index.js'
import { readFile } from '../connectors/reading.js'

const read = (text, options) => readFile(text, csv(options))

/** The values of one column, with the reason in the place of a bad one. */
async function column(type, cells, { delimiter = ';', ...options } = {}) {
  const text = stringify([['n', 'v'], ...cells.entries()], { delimiter })
  const { records, bad } = await read(text, { fields: { n: 'number', v: type }, ...options })
  return cells.map((_, n) => {
    const record = records.find((record) => record.n === n)
    return record ? record.v : bad.shift().reason
  })
}

describe('cells', () => {
  const cell = fc.string({ unit: fc.constantFrom(...'ab1 ,;\t""\n\ré😀'), maxLength: 6 })

  it('are those that csv-parse finds in what csv-stringify wrote', async () => {
    const style = fc.record({
      delimiter: fc.constantFrom(',', ';', '\t'),
      record_delimiter: fc.constantFrom('\n', '\r\n'),
      quoted: fc.boolean(),
      eof: fc.boolean(),
    })
    const rows = fc.array(fc.tuple(cell, fc.nat().map(String), cell), { minLength: 1 })
    await fc.assert(
      fc.asyncProperty(rows, style, async (rows, style) => {
        const text = stringify([['x', 'y', 'z'], ...rows], { ...style, quoted_match: /[\r\n]/ })
        const expected = parse(text, { columns: true, delimiter: style.delimiter })
        const { records, bad } = await read(text, { trim: false })
        expect([records, bad]).toEqual([expected, []])
      }),
    )
  })

  it.each([(text) => text, gzipSync])('may span many blocks (%#)', async (pack) => {
    const long = 'a "line"\r\n'.repeat(60_000)
    const { records, bad } = await read(pack(stringify([['a', 'b'], [long, long], ['1'], ['2', '3']])))
    expect(records.map(({ a, b }) => a === long && b === long)).toEqual([true, false])
    expect(bad).toMatchObject([{ position: 'line 120003' }])
  })

  it('lose the spaces around them unless they are quoted, and may hold a lone quote', async () => {
    expect((await read('a,b,c\n x , " y " ,5" nail\n')).records).toEqual([{ a: 'x', b: ' y ', c: '5" nail' }])
  })

  it.each([
    ['a,b\n1,2\n3,"x\n5,6\n', /opens cell 2 is not closed before the end/],
    ['a,b\n1,2\n3,"x\n5,6', /opens cell 2 is not closed before the end/],
    ['a,b\n1,2\n3,"x\n"5",6\n', /opens cell 2 is not closed at the end of a cell/],
    ['a,b\n1,2\n"3"x,4\n5,6\n', /must be doubled/],
    ['a,b\n1,2\n3\n5,6\n', /has 1 cell, but the header 'a,b' names 2/],
    ['a,b\n1,2\n3,4,\n5,6\n', /has 3 cells/],
    [`a,b\n1,2\n${'x,'.repeat(20_000)}\n5,6\n`, /more cells than the limit/],
    [Buffer.from('a,b\n1,2\n"\xe9\n7,8",4\n5,6\n', 'latin1'), /encoding option/],
  ])('that are malformed make one bad record, and cost no other (%#)', async (text, reason) => {
    const { records, bad } = await read(text)
    expect(records.map(({ a }) => a)).toEqual(['1', '5'])
    expect(bad).toMatchObject([{ position: 'line 3', reason: expect.stringMatching(reason) }])
  })

  it('of a header are refused past their limit, since no row could be read', async () => {
    const header = Array.from({ length: 16_385 }, (_, i) => `c${i}`).join()
    await expect(read(`${header}\n1\n`)).rejects.toThrow('line 1. The header has more cells than the limit')
  })

  it('with an open quote end at the limit of a line', async () => {
    const rows = `1,${'x'.repeat(1024 * 1024)}\n`.repeat(66)
    const { records, bad } = await read(`a,b\n0,"open\n${rows}2,closed"\n`, { fields: { a: 'number' } })
    expect(records).toHaveLength(67)
    expect(bad).toMatchObject([
      { position: 'line 2', text: '0,"open', reason: expect.stringContaining('64 MiB') },
    ])
  })

  it('are read from whole messages by the same parser', () => {
    const parse = csv({ fields: { a: 'string', b: 'number' }, header: false }).parser()
    const message = (raw) => parse({ raw, start: 0, end: raw.length, text: () => raw })
    expect(message('"x\ny",1')).toEqual({ a: 'x\ny', b: 1 })
    expect(() => message('"x,1')).toThrow(/not closed/)
    expect(message('z,2')).toEqual({ a: 'z', b: 2 })
  })
})

describe('a table as people save it', () => {
  const fields = { rideId: 'number', name: 'string', fare: 'number?' }
  const HEADER = 'rideId,name,fare\n'
  const ROWS = '1,Zoë,2.5\n2,Bob,\n'
  const records = [
    { rideId: 1, name: 'Zoë', fare: 2.5 },
    { rideId: 2, name: 'Bob', fare: undefined },
  ]
  const either = [
    ['clean', (text) => text],
    ['with semicolons and decimal commas', (text) => text.replaceAll(',', ';').replace('.', ',')],
    ['with tabs, in UTF-16', (text) => Buffer.from(`\ufeff${text.replaceAll(',', '\t')}`, 'utf16le')],
    ['with returns alone', (text) => text.replaceAll('\n', '\r')],
    ['with a sep= line', (text) => `sep=:\n${text.replaceAll(',', ':')}`],
    ['with spaces', (text) => text.replaceAll(',', ' , ')],
    ['all in quotes', (text) => stringify(parse(text), { quoted: true, quoted_empty: true })],
    ['with blank rows', (text) => `\n,,\n${text.replaceAll('\n', '\n \n,,\n,\n')}`],
    ['with a delimiter after each row', (text) => text.replaceAll('\n', ',\n')],
    ['in a Markdown fence', (text) => `\`\`\`csv\n${text}\`\`\`\n`],
  ]

  it.each(either)('%s, reads the same with a header and without', async (_, save) => {
    expect(await read(save(HEADER + ROWS), { fields })).toMatchObject({ records, bad: [] })
    expect(await read(save(ROWS), { fields, header: false })).toMatchObject({ records, bad: [] })
    expect(await read(save(HEADER + ROWS), { fields, header: false })).toMatchObject({ records, bad: [] })
    expect((await read(save(HEADER + ROWS))).records.map(({ name }) => name)).toEqual(['Zoë', 'Bob'])
  })

  it.each([
    ` Ride ID ,NAME,Fare\n${ROWS}`,
    `"Rides" of 2024; all\nname,Report\n,,Money\n${HEADER}${ROWS}`,
    'fare,x,name,x,ride_id\n2.5,,Zoë,,1\n,,Bob,,2\n',
    `${HEADER}1,Zoë,2.5\n\ufeffsep=,\n${HEADER}2,Bob,\n`,
    `${HEADER}1,Zoë,2.5\nName,Ride ID\nBob,2\n`,
  ])('%o reads like the clean one', async (text) => {
    expect(await read(text, { fields })).toMatchObject({ records, bad: [] })
  })

  it.each([
    ['Report\n\na,b\n1,2\n', [{ a: '1', b: '2' }]],
    ['Report,,\na,b,c\n1,2,3\n', [{ a: '1', b: '2', c: '3' }]],
    [
      '# From: x\n# To: y\na;b\n1;2\nb;a\n4;3\n',
      [
        { a: '1', b: '2' },
        { b: '4', a: '3' },
      ],
    ],
    ['A,B\nb,a\n', [{ A: 'b', B: 'a' }]],
    ['a\n1\n\na\n', [{ a: '1' }, { a: 'a' }]],
    [',a\n0,x\n', [{ '': '0', a: 'x' }]],
    ['__proto__,"})//\n`"\n1,2\n', [JSON.parse('{"__proto__":"1","})//\\n`":"2"}')]],
  ])('%o is read without fields', async (text, expected) => {
    const { records, bad } = await read(text)
    expect([JSON.stringify(records), bad]).toEqual([JSON.stringify(expected), []])
  })

  it('in one column with a blank row is not taken for a title', async () => {
    const { records, bad } = await read('name\n\nAda\nBob\nSmith, John\n')
    expect([records, bad]).toMatchObject([[{ name: 'Ada' }, { name: 'Bob' }], [{ position: 'line 5' }]])
  })

  it('is not settled by a bad row, nor one column of times by another', async () => {
    await expect(read('v;w\n1,5;x\n1.250;2\n', { fields: { v: 'number', w: 'number' } })).rejects.toThrow(
      /line 3.*1\.25 or 1250/,
    )
    await expect(
      read('at,day\n1706702400000,20240131\n', { fields: { at: 'timestamp', day: 'timestamp' } }),
    ).rejects.toThrow(/"day" is 20240131/)
  })

  it('with a title but no header has a bad record that says so', async () => {
    expect(await read(`My rides\n${ROWS}`, { fields, header: false })).toMatchObject({
      records,
      bad: [{ position: 'line 1', reason: expect.stringContaining('a title or header') }],
    })
  })

  it.each([
    ['rideId,fare\n1,2\n', { fields }, /data, line 1\. The header has no column "name"/],
    [ROWS, { fields }, /no column "rideId", "name".*header: false/],
    [ROWS.repeat(100), { fields }, /header: false/],
    ['rideId,Name,NAME\n', { fields }, /"name" more than once, as cells 2 and 3/],
    ['Item;Price, EUR\nA;1,50\n', {}, /may be ',' or ';'/],
    ['a,b,a\n', {}, /"a" more than once/],
    [Buffer.from('\xe9,b\n1,2\n', 'latin1'), {}, /encoding option/],
    ['a,b\r1,"x\ny"\r', {}, /rows end in CR/],
    ['Bob;12,5\n', { fields: { a: 'string', b: 'number' }, header: false }, /may be ',' or ';'/],
  ])('whose columns cannot be known is an error, not a bad record (%#)', async (text, options, message) => {
    await expect(read(text, options)).rejects.toThrow(message)
  })
})

describe('numbers', () => {
  it('are those that Number gives', async () => {
    const digits = fc.stringMatching(/^-?\d{1,19}(\.\d{1,19})?$/)
    const double = fc.double({ noNaN: true, noDefaultInfinity: true }).map(String)
    const texts = ['9223372036854775807', ...fc.sample(fc.oneof(digits, double), 3000)]
    expect(await column('number', texts, { delimiter: ',' })).toEqual(texts.map(Number))
  })

  it.each([
    [['1.5', '1.234', '1,234', '1,234,567.5', '+.5', '−2E3'], {}, [1.5, 1.234, 1234, 1234567.5, 0.5, -2000]],
    [['1,5', '1.234', '1,234', '1.234.567,5', '1\xa0234,5'], {}, [1.5, 1234, 1.234, 1234567.5, 1234.5]],
    [['0,123', '1.5'], {}, [0.123, expect.stringContaining('decimal option')]],
    [['1,5', '1.234'], { delimiter: ',' }, [expect.stringContaining('decimal option'), 1.234]],
    [['1.234'], { decimal: ',' }, [1234]],
  ])('%j with %j', async (cells, options, expected) => {
    expect(await column('number', cells, options)).toEqual(expected)
  })
})

describe('times', () => {
  it('in ISO 8601 are those that Date gives', async () => {
    const dates = fc.sample(
      fc.date({ min: new Date('0001'), max: new Date('9999'), noInvalidDate: true }),
      1000,
    )
    expect(
      await column(
        'timestamp',
        dates.map((date) => date.toISOString()),
      ),
    ).toEqual(dates.map(Number))
  })

  it.each([
    '2024-01-31 13:05:00',
    '2024-01-31T15:05+02:00',
    '2024-01-31 13:05:00.000000+00',
    '2024/1/31 13:05 UTC',
    '31.01.2024 13:05:00,0',
    '1/31/2024 1:05:00 PM',
    '31-Jan-2024 13:05',
    'January 31, 2024, 1:05 pm',
    'Wed, 31 Jan 2024 13:05:00 GMT',
    '1706706300000',
  ])('may be spelled %s', async (cell) => {
    expect(await column('timestamp', [cell])).toEqual([Date.UTC(2024, 0, 31, 13, 5)])
  })

  it.each([
    [['01/13/2024', '01/02/2024 12:00 AM'], {}, [Date.UTC(2024, 0, 13), Date.UTC(2024, 0, 2)]],
    [
      ['01/02/2024', '01/13/2024'],
      { dateOrder: 'day-first' },
      [Date.UTC(2024, 1, 1), expect.stringContaining('dateOrder')],
    ],
    [['0', '45293'], {}, [0, 45293]],
  ])('%j with %j', async (cells, options, expected) => {
    expect(await column('timestamp', cells, options)).toEqual(expected)
  })
})

it.each([
  ['number', '1.234', /1\.234 or 1234.*decimal option/],
  ['number', '1,234', /1234 or 1\.234.*decimal option/],
  ['timestamp', '01/02/2024', /dateOrder option/],
  ['timestamp', '45293', /spreadsheet's day number/],
  ['timestamp', '1706706300', /epoch seconds/],
  ['timestamp', '20240131120000', /without separators/],
  ['timestamp', '1706706300000000', /microseconds/],
])('the ambiguous %s %s is an error with its place and remedy', async (type, cell, message) => {
  await expect(column(type, [cell])).rejects.toThrow(new RegExp(`line 2\\. The field "v".*${message.source}`))
})

it.each([
  ['number', ['', '-', '.', '0x10', 'NaN', '1e999', '1,2,3', '12 34', '$5', '(5)', '5-']],
  [
    'timestamp',
    ['', '2023-02-29 00:00:00', '2024-01-01 25:00:00', '1/2/24', '13/13/2024', '1 Foo 2024', '3.4'],
  ],
  ['boolean', ['', '2', 'maybe']],
  ['json', ['', '{']],
])('a cell that is no %s is a bad record that names the field', async (type, cells) => {
  expect(await column(type, cells)).toEqual(cells.map(() => expect.stringContaining('the field "v"')))
})

it('an empty cell is undefined for an optional field, and empty text for a string', async () => {
  for (const type of ['string?', 'number?', 'boolean?', 'timestamp?', 'json?']) {
    expect(await column(type, [''])).toEqual([undefined])
  }
  expect(await column('string', [''])).toEqual([''])
  expect(await column('boolean', ['TRUE', 'no', '1', 't', 'f'])).toEqual([true, false, true, true, false])
})

it.each([
  [{ header: false }, /needs at least one field/],
  [{ delimiter: '||' }, /one ASCII character/],
  [{ decimal: 'comma' }, /decimal must be '\.' or ','/],
  [{ separator: ';' }, /no option 'separator'/],
])('the options %j are refused when the job is built', (options, message) => {
  expect(() => csv(options)).toThrow(message)
})
