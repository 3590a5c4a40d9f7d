import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { csv, jsonl } from '../../src/index.js'
import { readIso8601 } from '../../src/formats/time/iso-8601.js'
import { PlainTimes } from '../../src/formats/time/plain.js'
import { readTime } from '../../src/formats/time/timestamp.js'
import { readFile } from '../connectors/reading.js'

const fields = { at: 'timestamp' }

/** What JSON and CSV make of one text, with 'bad' for a bad record. */
async function inBoth(text) {
  const results = [
    await readFile(JSON.stringify({ at: text }), jsonl({ fields })),
    await readFile(`at;n\n"${text}";1\n`, csv({ fields })),
  ]
  return results.map(({ records }) => records[0]?.at ?? 'bad')
}

describe('JSON and CSV read noon on 1 June 2024 from', () => {
  it.each([
    ...[
      '2024-06-01T12:00:00Z',
      '2024-06-01t12:00:00z',
      '2024-06-01T12Z',
      '2024-06-01T14:00+02',
      '20240601T140000+0200',
    ],
    ...[
      '2024-153T12:00Z',
      '2024153T1200Z',
      '2024-W22-6T12:00Z',
      '2024W226T12Z',
      '+002024-06-01T12:00:00.000Z',
    ],
    ...[
      '2024-06-01T11,5-00:30',
      '2024-06-01T07:00:00−05:00',
      '2024-05-31T24:00-12:00',
      '2024-06-01T12:19:32+00:19:32',
    ],
    ...[
      '2024-06-01T14:00+02:00[Europe/Paris]',
      '2024-06-01T14:00[Europe/Paris][u-ca=gregory]',
      '2024-06-01T12:00Z[UTC]',
    ],
    ...['2024-06-01 14:00:00.000000+02', '2024-06-01 12:00:00 UTC', '2024-06-01 14:00:00.0000000 +02:00'],
    ...['2024-06-01 08:00:00.000 America/New_York', '2024-06-01 12:00:00,000', '2024-06-01-12.00.00.000000'],
    ...['01-JUN-24 02.00.00.000000 PM +02:00', 'Jun  1 2024 12:00:00:000PM', '2024/06/01 12:00:00'],
    ...['2024-06-01 14:00:00.000000001 +0200 CEST', '2024-06-01 15:00:00 +0300 +03 m=+0.000012'],
    ...[
      'Sat, 01 Jun 2024 14:00:00 +0200',
      'Sat, 1 Jun 2024 08:00 EDT',
      '1 Jun 24 06:00 CST',
      '1 Jun 2024 05:00 -0700 (PDT)',
    ],
    ...['Sat,01 Jun 2024 12:00 GMT', 'Sat Jun  1 02:00:00 PM CEST 2024', '2024/06/01 - 12:00:00'],
    ...['2024-06-02+12:00', '2024-06-01-12:00', '1717243200000'],
    ...['Saturday, 01-Jun-24 12:00:00 GMT', 'Sat Jun  1 12:00:00 2024', 'Sat Jun 01 14:00:00 CEST 2024'],
    ...['Sat Jun 1 14:00:00 2024 +0200', 'Sat Jun 01 12:00:00 +0000 2024', '[01/Jun/2024:14:00:00 +0200]'],
    ...[
      'Sat Jun 01 2024 14:00:00 GMT+0200 (Central European Summer Time)',
      'June 1, 2024 at 2:00:00\u202fPM GMT+2',
    ],
  ])('%s', async (text) => {
    expect(await inBoth(text)).toEqual(Array(2).fill(Date.UTC(2024, 5, 1, 12)))
  })
})

it.each([
  ...['2024-06-01 12:00:00+02 BC', '2024-06-01 02:00:00 +0200 PM', '2024-06-01+24:00'],
  ...[
    '2023-02-29',
    '2023-366',
    '2024-W53-1',
    '2024-W01-8',
    '2024-13',
    '2024-06-01T24:00:01',
    '2024-06-01T12:60',
  ],
  ...[
    '2024-06-01T12:00+24:00',
    '2024-06-01 12:00 +2',
    '2024-06-01 12.30',
    '2024-06-01 13:00 PM',
    '2024-0601',
  ],
  ...[
    'Sat Jun 01 20:00:00 CST 2024',
    '2024-06-01 17:30 IST',
    '2024-06-01 12:00 Mars/Olympus',
    'Jun  1 12:00:00',
  ],
  ...['24-Jun-01 12:00', '2024-06-01T12:00:00 or so', `2024-06-01T12:00:00.${'0'.repeat(1000)}`],
])('neither guesses at %s', async (text) => {
  expect(await inBoth(text)).toEqual(['bad', 'bad'])
})

it('JSON has no file to settle a day and month by, and takes digits only for a likely date', async () => {
  const read = async (text) =>
    (await readFile(JSON.stringify({ at: text }), jsonl({ fields }))).records[0]?.at
  const times = await Promise.all(['31/01/2024', '1717243', '10000101', '20240601'].map(read))
  expect(times).toEqual([undefined, undefined, undefined, Date.UTC(2024, 5, 1)])
})

it('JSON asks for the unit of a count in quotes that is not plainly milliseconds', async () => {
  const { bad } = await readFile('{"at":"1717243200"}', jsonl({ fields }))
  expect(bad[0].reason).toContain("declare it, as in 'timestamp:s'")
})

it('a fraction is cut to milliseconds, and a leap second stays in its day', () => {
  const texts = [
    '1969-12-31T23:59:59.9999999Z',
    '1970-01-01T00:00:00.57Z',
    '1970-01-01T00:00.29Z',
    '1969-12-31T23:59:60.5Z',
  ]
  expect(texts.map((text) => readTime(text))).toEqual([-1, 570, 17_400, -500])
})

it('the quick reader agrees with the general one, wherever the text stands', () => {
  const text = fc.stringMatching(
    /^\d{4}-(0\d|1[0-3])-[0-3]\d[ T][01]\d:[0-5]\d:[0-5]\d(\.\d{3,9})?(Z|[+-][01]\d(:[0-5]\d)?)?$/,
  )
  const plain = new PlainTimes()
  fc.assert(
    fc.property(
      text,
      (text) => void expect(plain.read(`-,${text},.5`, 2, 2 + text.length)).toBe(readIso8601(text)),
    ),
  )
})

it('reads what Date writes', () => {
  const dates = fc.date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true })
  fc.assert(
    fc.property(fc.date({ noInvalidDate: true }), dates, (any, date) => {
      expect(readTime(any.toISOString())).toBe(any.getTime())
      expect(readTime(date.toUTCString())).toBe(Math.floor(date.getTime() / 1000) * 1000)
    }),
  )
})

it('reads the local times that Intl writes, and takes the earlier of one that occurs twice', () => {
  const zones = fc.constantFrom(
    'Europe/Paris',
    'America/St_Johns',
    'Australia/Lord_Howe',
    'Asia/Kathmandu',
    'Europe/London',
  )
  fc.assert(
    fc.property(zones, fc.integer({ min: 0, max: 1_000_000 }), (timeZone, halfHours) => {
      const localOf = (time) => new Date(time).toLocaleString('sv-SE', { timeZone })
      const time = halfHours * 1_800_000
      const earliest = [time - 3_600_000, time - 1_800_000, time].find(
        (other) => localOf(other) === localOf(time),
      )
      expect(readTime(`${localOf(time)} ${timeZone}`)).toBe(earliest)
    }),
  )
  const inParis = (local) => new Date(readTime(`${local}[Europe/Paris]`)).toISOString().slice(11, 16)
  const changes = ['2024-10-27T02:30', '2024-10-27T03:00', '2024-03-31T02:30', '2024-03-31T03:00']
  expect(changes.map(inParis)).toEqual(['00:30', '02:00', '01:30', '01:00'])
})
