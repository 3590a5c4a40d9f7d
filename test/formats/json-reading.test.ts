import { deepStrictEqual } from 'node:assert'
import { execFileSync } from 'node:child_process'
import { inspect } from 'node:util'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { copyOf } from '../../src/codec/copy.js'
import { BlockLine } from '../../src/formats/block-line.js'
import { declareFields } from '../../src/formats/fields.js'
import { readPlainly } from '../../src/formats/json/plain-reader.js'
import { JsonReader } from '../../src/formats/json/reader.js'
import { Scalars } from '../../src/formats/json/scalars.js'
import { csv, jsonl } from '../../src/index.js'
import { channel } from '../codec/channel.js'
import { readFile } from '../connectors/reading.js'
import { ROOT } from '../support/cli.js'
import { fuzz, FUZZED } from '../support/fuzz.js'
import { collectWarnings } from '../support/warnings.js'
import { damage, damaged, declaration, naiveRecord, textOf, valueText } from './json-texts.js'

const warnings = collectWarnings()

/** The line stands among other bytes, which would complete it if the scanner read on. */
function lineOf(text, before = 3, after = '"}]0\n') {
  const line = BlockLine.of(`${'['.repeat(before)}${text}${after}`)
  return Object.assign(line, { start: before, end: before + Buffer.byteLength(text) })
}

const read = (text, options) => jsonl(options).parser()(lineOf(text))
const readerOf = ({ fields, integers = 'number' } = {}) =>
  new JsonReader(fields && declareFields(fields), new Scalars(integers, ''))

const BAD = Symbol('bad')

function outcome(read) {
  try {
    return read()
  } catch {
    return BAD
  }
}

/** The printed forms show the order of keys, which equality ignores. */
function assertSame(actual, expected, text) {
  deepStrictEqual(actual, expected, text)
  deepStrictEqual(inspect(actual, { depth: null }), inspect(expected, { depth: null }), text)
}

/** Checks the scanner and the plain reader against the naive one. Returns whether the scanner took the line. */
function check(reader, options, text, before, after) {
  const expected = outcome(() => naiveRecord(text, options))
  const { declined } = reader
  assertSame(
    outcome(() => reader.read(lineOf(text, before, after))),
    expected,
    text,
  )
  assertSame(
    outcome(() => readPlainly(text, reader.fields, reader.scalars)),
    expected,
    text,
  )
  if (!options.fields && expected !== BAD && expected !== undefined)
    expect(reader.declined, text).toBe(declined)
  return reader.declined === declined
}

describe('the scanner', () => {
  const lines = (text) =>
    fc.array(
      fc.record({
        text: text.map((text) => text.toWellFormed()),
        damages: fc.array(damage, { minLength: 4, maxLength: 8 }),
        before: fc.nat(33),
        after: fc.constantFrom('', '\n{', '"}]0', '0', 'e', 'l}', ']', '}', ',"a":1}'),
      }),
      { minLength: 2, maxLength: 5 },
    )
  const integers = fc.constantFrom('number', 'bigint')

  it.each([
    ['whole values', fc.tuple(fc.record({ integers }), lines(valueText))],
    [
      'declared fields',
      declaration.chain((fields) =>
        fc.tuple(fc.record({ fields: fc.constant(fields), integers }), lines(textOf(fields))),
      ),
    ],
  ])('agrees with JSON.parse on %s, and on damaged copies (fuzzed)', FUZZED, async (_, scenario) => {
    let scanned = 0
    await fuzz(
      fc.property(scenario, ([options, lines]) => {
        const reader = readerOf(options)
        for (const { text, damages, before, after } of lines) {
          const cut = [...text].slice(0, damages[0].at % text.length).join('')
          for (const variant of [text, text, cut, ...damages.map((damage) => damaged(text, damage))])
            scanned += check(reader, options, variant, before, after)
        }
        warnings.length = 0
      }),
    )
    expect(scanned).toBeGreaterThan(1000)
  })

  it.each([{}, { fields: { user: 'string', n: 'number?' } }])(
    'agrees with JSON.parse on every change of one character (%#)',
    (options) => {
      const whole =
        '{"t":"a\\n\\u00e9","list":[1,{"x":-0.5e+3}, null],"user":"ada","on":true,"off":false,"no":null,"a name of more than thirty-two bytes":-7,"n":10}'
      const reader = readerOf(options)
      for (let at = 0; at <= whole.length; at++) {
        for (const inserted of ['', ...'"\\,:{}[] \t-+.eE01ux/\x00\x1f']) {
          for (const removed of [0, 1]) {
            expect(reader.read(lineOf(whole))).toMatchObject({ user: 'ada', n: 10 })
            check(reader, options, whole.slice(0, at) + inserted + whole.slice(at + removed), at % 16)
          }
        }
      }
    },
  )

  it('builds objects of a frequent shape as JSON.parse does (fuzzed)', FUZZED, async () => {
    await fuzz(
      fc.property(fc.array(valueText, { minLength: 1, maxLength: 3 }), (texts) => {
        const reader = readerOf()
        const variants = texts.map(
          (text) => `{"b":${text.toWellFormed()},"1":0,"a":{},"a":${texts[0].toWellFormed()}}`,
        )
        const line = lineOf(variants[0])
        for (let i = 0; i < 300; i++) reader.read(line)
        for (const text of variants) check(reader, {}, text)
        warnings.length = 0
      }),
    )
  })

  it('builds objects as JSON.parse does, and fit to be records, after more key orders than it counts', () => {
    const reader = readerOf()
    for (let i = 0; i < 9000; i++) reader.read(lineOf(`{"a${i % 100}":1,"b${Math.floor(i / 100)}":2}`))
    const copies = ['auto', 'msgpack', 'json', 'v8'].map(
      (serializer) => (value) => channel(serializer).send([value])[0],
    )
    for (const text of [
      '{}',
      '{"b":1,"a":{"z":-0,"y":[{"x":null}]},"b":2}',
      '{"z":0,"10":1,"2":2,"4294967294":3,"4294967295":4,"-1":5,"01":6,"":7,"2":8}',
      '{"x":1,"__proto__":{"isAdmin":true},"y":{"__proto__":null},"__proto__":{"isAdmin":1}}',
      '{"constructor":1,"toString":2,"hasOwnProperty":3,"toJSON":4,"length":5}',
    ]) {
      const [actual, expected] = [reader.read(lineOf(text)), JSON.parse(text)]
      expect(Object.isExtensible(actual)).toBe(true)
      const described = (object) => Object.entries(Object.getOwnPropertyDescriptors(object))
      assertSame(described(actual), described(expected), text)
      for (const copy of [(value) => value, copyOf, ...copies]) assertSame(copy(actual), expected, text)
      const printer = jsonl().printer()
      printer.print(actual)
      expect(Buffer.from(printer.take()).toString()).toBe(`${JSON.stringify(expected)}\n`)
    }
    expect(reader.declined).toBe(0)
  })

  it('tells apart two shapes that have one hash', () => {
    const names = Array.from({ length: 3000 }, (_, i) => `k${i}`)
    const reader = readerOf()
    reader.read(lineOf(JSON.stringify(Object.fromEntries(names.map((name) => [name, 0])))))
    const hashOf = (pair) =>
      pair.reduce((hash, i) => (Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) + i + 2) | 0, 0) & 0x3fffffff
    const seen = new Map()
    let triple
    for (let n = 0; !triple || !seen.has(hashOf(triple)); n++) {
      if (triple) seen.set(hashOf(triple), triple)
      triple = [n % 3000, Math.floor(n / 3000), n % 7]
    }
    const [one, other] = [seen.get(hashOf(triple)), triple].map(
      (all) => `{${all.map((i) => `"k${i}":${i}`)}}`,
    )
    for (let i = 0; i < 300; i++) reader.read(lineOf(one))
    expect([reader.read(lineOf(other)), reader.declined]).toEqual([JSON.parse(other), 1])
  })

  it.each([{}, { fields: { id: 'number', tags: 'json' } }])(
    'takes lines with shuffled, missing and ever new keys (%#)',
    (options) => {
      const reader = readerOf(options)
      for (let id = 0; id < 8000; id++) {
        const members = [
          `"id":${id}`,
          `"tags":{"t${id}":{"u${id}":1},"v${id}":2}`,
          `"k${id}":[{"j${id}":null}]`,
          '"note":"x"',
        ].slice(0, 2 + (id % 3))
        const text = `{${[...members.slice(id % 4), ...members.slice(0, id % 4)]}}`
        assertSame(reader.read(lineOf(text)), naiveRecord(text, options), text)
      }
      expect(reader.declined).toBe(0)
    },
  )

  it('reads values that straddle the blocks of a file', async () => {
    const records = Array.from({ length: 6000 }, (_, n) => ({
      n,
      text: `${'é"x'.repeat(n % 41)}${'y'.repeat(n % 997 === 0 ? 70_000 : 0)}`,
    }))
    const content = records.map((record) => JSON.stringify(record)).join('\n')
    for (const options of [{}, { fields: { n: 'number', text: 'string' } }])
      expect((await readFile(content, jsonl(options))).records).toEqual(records)
  })

  it.each([
    ['deep', `{"a":${'['.repeat(999)}12345678901234567891${']'.repeat(999)}}`],
    ['long', `{"a":["${'x'.repeat(5e6)}",12345678901234567891]}`],
    ['full', `{"a":[${'1,'.repeat(140_000)}12345678901234567891]}`],
  ])('leaves a line that is too %s to JSON.parse, which is as exact', (_, text) => {
    for (const options of [{ integers: 'bigint' }, { integers: 'bigint', fields: { a: 'json' } }]) {
      const reader = readerOf(options)
      expect([reader.read(lineOf(text)).a.flat(Infinity).at(-1), reader.declined]).toEqual([
        12345678901234567891n,
        1,
      ])
    }
  })

  it('makes strings that keep no block alive', () => {
    const script = `
      import { jsonl } from '${ROOT}dist/lib/index.js'
      const parse = jsonl({ fields: { a: 'string', b: 'json', c: 'string' } }).parser()
      const kept = Array.from({ length: 1000 }, (_, i) => {
        const raw = Buffer.from('{"a":"' + 'a'.repeat(20) + '","b":"' + 'b'.repeat(50) + '","c":12345678901234567' + i + '}' + ' '.repeat(60000)).toString('latin1')
        return parse({ raw, start: 0, end: raw.length, text: () => raw })
      })
      gc()
      console.log(kept.length, process.memoryUsage().heapUsed < 30e6)`
    expect(
      execFileSync(process.execPath, ['--expose-gc', '--input-type=module', '-e', script], {
        encoding: 'utf8',
      }),
    ).toBe('1000 true\n')
  })

  it('is done without, with a warning, where WebAssembly does not run', () => {
    const script = `
      import { jsonl } from '${ROOT}dist/lib/index.js'
      delete globalThis.WebAssembly
      console.warn = console.log
      const raw = '{"id":12345678901234567891}'
      console.log(jsonl({ fields: { id: 'bigint' } }).parser()({ raw, start: 0, end: raw.length, text: () => raw }))`
    expect(
      execFileSync(process.execPath, ['--input-type=module', '-e', script], { encoding: 'utf8' }),
    ).toMatch(/WebAssembly does not run here.*\n.*12345678901234567891n/)
  })
})

describe('a format that wraps jsonl', () => {
  const wrapping = (inner, change) => ({ ...inner, parser: () => (line) => inner.parser()(change(line)) })

  it.each([{}, { fields: { n: 'number' } }])('may move the start of a line (%#)', async (options) => {
    const format = wrapping(jsonl(options), (line) => Object.assign(line, { start: line.start + 3 }))
    expect((await readFile('12 {"n":1}\n34 {"n":2}\n', format)).records).toEqual([{ n: 1 }, { n: 2 }])
  })

  it.each([
    (line, text) => ({ ...line, text }),
    (line, text) => Object.create(line, { text: { value: text } }),
    (_, text) => ({ text }),
    (_, text) => ({ text, raw: text(), start: 0, end: text().length }),
  ])('may replace the text of a line (%#)', async (withText) => {
    for (const inner of [jsonl(), jsonl({ fields: { n: 'json' } })]) {
      const format = wrapping(inner, (line) =>
        withText(line, () => line.text().replace('1', '"\ud800"').replace('2', '"é"')),
      )
      expect((await readFile('{"n":1}\n{"n":2}\n', format)).records).toEqual([{ n: '\ud800' }, { n: 'é' }])
    }
  })
})

describe('declared fields', () => {
  const ORDER = {
    id: 'number',
    'coupon?': { code: 'string' },
    items: [{ quantity: 'number' }],
    'odd?': 'boolean?',
  }

  it('nest, and leave the rest out', () => {
    expect(
      read('{"items":[{"quantity":2,"price":NaN},{"quantity":3}],"id":1,"odd?":true}', { fields: ORDER }),
    ).toStrictEqual({
      id: 1,
      coupon: undefined,
      items: [{ quantity: 2 }, { quantity: 3 }],
      'odd?': true,
    })
  })

  it.each([
    ['{"id":"1"}', `the field "id" must be a number, but is '1'`],
    ['{"id":null}', 'the field "id" must be a number, but is null'],
    ['{"m":1}', 'the field "id" is missing'],
    ['{"id":1,"items":{}}', 'the field "items" must be an array, but is {}'],
    ['{"id":1,"items":[{"quantity":1},{}]}', 'the field "items[1].quantity" is missing'],
    [
      '{"id":1,"coupon":12345678901234567891}',
      'the field "coupon" must be an object, but is 12345678901234567891',
    ],
    ['{"id":1,"coupon":{"code":NaN}}', 'the field "coupon.code" must be a string, but is NaN'],
    ['[1]', 'it must be a JSON object'],
    ['{"id":1,"other":tru}', 'it is not one whole JSON value'],
    [`{"id":1,"deep":${'['.repeat(1000)}${']'.repeat(1000)}}`, 'nested deeper than the limit of 1000'],
  ])('give the reason for a bad line (%#)', (text, reason) => {
    expect(() => read(text, { fields: ORDER })).toThrow(reason)
  })

  it('do not take brackets in text for nesting', () => {
    const text = `\\"${'['.repeat(3000)}`
    expect(readPlainly(JSON.stringify({ text }))).toEqual({ text })
  })

  const cycle = {}
  cycle.self = cycle

  it.each([
    [{ n: 'int' }, /'n' has the type 'int'. Use string, number/],
    [{ a: { b: ['string', 'number'] } }, /'a.b' has the type \[ 'string', 'number' \]/],
    [{ a: [{ b: null }] }, /'a\[\].b' has the type null/],
    [{ a: 'string', 'a?': {} }, /declared twice/],
    [{ a: z.string() }, /'a' has the type/],
    [cycle, /contain themselves/],
  ])('are checked when the job is built (%#)', (fields, message) => {
    expect(() => jsonl({ fields })).toThrow(message)
  })

  it('are flat in CSV', () => {
    expect(() => csv({ fields: { tags: ['string'] } })).toThrow(
      /'tags' is declared as an array.*declare it as 'json'/,
    )
  })
})

describe('64-bit ids', () => {
  const IDS = ['1234567890123456781', '1234567890123456782', '-9223372036854775809']
  const files = [
    [jsonl, IDS.map((id) => `{"id":${id}}\n`).join('')],
    [csv, `id\n${IDS.join('\n')}\n`],
  ]

  it.each(files)('stay apart as bigints and as strings (%#)', async (format, content) => {
    const idsAs = async (id) =>
      (await readFile(content, format({ fields: { id } }))).records.map(({ id }) => id)
    expect([await idsAs('bigint'), await idsAs('string'), warnings]).toEqual([IDS.map(BigInt), IDS, []])
  })

  it.each([
    ...files.map(([format, content]) => [format({ fields: { id: 'number' } }), content]),
    [jsonl(), files[0][1]],
  ])('bring one warning where they are rounded (%#)', async (format, content) => {
    await readFile(content, format)
    expect(warnings).toEqual([
      expect.stringMatching(/field "id" holds the integer 1234567890123456781, which is rounded.*'bigint'/),
    ])
  })

  it('bring no warning where they are exact, or are not read', () => {
    expect(
      read('{"a":18446744073709551616,"b":1.5e300,"c":9007199254740991,"d":1152921504606847000}'),
    ).toEqual({ d: 2 ** 60, a: 2 ** 64, b: 1.5e300, c: 2 ** 53 - 1 })
    read('{"a":1,"id":1234567890123456781}', { fields: { a: 'number' } })
    expect(warnings).toEqual([])
  })

  it('reach a schema as bigints', () => {
    const schema = z.object({ id: z.bigint(), n: z.number() })
    expect(read('{"id":9007199254740992,"n":9007199254740991}', { schema, integers: 'bigint' })).toEqual({
      id: 2n ** 53n,
      n: 2 ** 53 - 1,
    })
  })

  it.each([{ integers: 'bigint' }, { fields: { id: 'bigint' } }])(
    'are refused past the limit on digits (%#)',
    (options) => {
      expect(() => read(`{"id":${'9'.repeat(1001)}}`, options)).toThrow(
        '"id" has more digits than the limit of 1000',
      )
    },
  )

  it('are written by the toJSON that a program gives them', () => {
    const printer = jsonl().printer()
    BigInt.prototype.toJSON = function () {
      return String(this)
    }
    try {
      printer.print({ id: 1n, ids: [2n] })
    } finally {
      delete BigInt.prototype.toJSON
    }
    expect(Buffer.from(printer.take()).toString()).toBe('{"id":"1","ids":["2"]}\n')
  })

  it('are written as their digits', () => {
    const printer = jsonl().printer()
    printer.print({ id: -(2n ** 70n), ids: [1n] })
    printer.print({ at: new Date(0), id: 2n ** 64n, text: '1' })
    expect(Buffer.from(printer.take()).toString()).toBe(
      '{"id":-1180591620717411303424,"ids":[1]}\n{"at":"1970-01-01T00:00:00.000Z","id":18446744073709551616,"text":"1"}\n',
    )
  })
})

describe('timestamps', () => {
  it.each([
    ['timestamp', '1500', 1500],
    ['timestamp', '"2015-09-12T00:46:58.771Z"', 1442018818771],
    ['timestamp', '"2015-09-12 02:46:58\\u002b02:00"', 1442018818000],
    ['timestamp', '"2015-02-30"', BAD],
    ['timestamp', '"09/12/2015"', BAD],
    ['timestamp', 'true', BAD],
    ['timestamp', 'NaN', BAD],
    ['timestamp:s', '1717243200', 1717243200000],
    ['timestamp:s', '1.001', 1001],
    ['timestamp:s', '1717243200.1239', 1717243200123],
    ['timestamp:s', '1.7172432E9', 1717243200000],
    ['timestamp:s', '-0.0001', -1],
    ['timestamp:s', '"2024-06-01 12:00:00 UTC"', 1717243200000],
    ['timestamp:s', '1e300', BAD],
    ['timestamp:us', '1717243200123999', 1717243200123],
    ['timestamp:us', '7', 0],
    ['timestamp:ns', '1717243200123999999', 1717243200123],
    ['timestamp:ns', '"1717243200124000000"', 1717243200124],
    ['timestamp:ns', 'Infinity', BAD],
  ])('of the type %s are read from %s', (at, given, expected) => {
    const reader = readerOf({ fields: { at } })
    const text = `{"at":${given}}`
    expect([
      outcome(() => reader.read(lineOf(text)).at),
      outcome(() => readPlainly(text, reader.fields, reader.scalars).at),
    ]).toEqual([expected, expected])
    expect(warnings).toEqual([])
  })

  it.each([
    ['timestamp', 1717243200000000, /year 56387. If it counts microseconds, declare it as 'timestamp:us'/],
    ['timestamp', 1717243200000000000, /declare it as 'timestamp:ns'/],
    ['timestamp', 1717243200, /year 1970.*'timestamp:s'/],
    ['timestamp:s', 1717243200000, /epoch seconds.*declare it as 'timestamp'/],
    ['timestamp:ns', 1717243200000000, /'timestamp:us'/],
  ])('of the type %s bring one warning for %d', async (at, count, message) => {
    await readFile(`{"at":${count}}\n`.repeat(3), jsonl({ fields: { at } }))
    expect(warnings).toEqual([expect.stringMatching(message)])
  })

  it('are written in their declared units, and so read back equal', async () => {
    const format = jsonl({
      fields: { a: 'timestamp:s', 'b?': { c: ['timestamp:ns'] }, d: 'timestamp:us?', e: 'timestamp' },
    })
    const records = [
      { a: 1717243200123, b: { c: [1717243200001] }, d: 1717243200002, e: 5 },
      { a: 0, e: 0 },
    ]
    const printer = format.printer()
    for (const record of records) printer.print(record)
    const text = Buffer.from(printer.take()).toString()
    expect(text).toBe(
      '{"a":1717243200.123,"b":{"c":[1717243200001000000]},"d":1717243200002000,"e":5}\n{"a":0,"e":0}\n',
    )
    expect((await readFile(text, format)).records).toEqual(records)
  })
})
