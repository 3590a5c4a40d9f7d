import { deepStrictEqual } from 'node:assert'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { FieldParser } from '../../src/formats/field-parser.js'
import { declareFields } from '../../src/formats/fields.js'
import { jsonl } from '../../src/formats/jsonl.js'
import { fuzz, FUZZED } from '../support/fuzz.js'
import { anyText } from '../support/values.js'

/** The line stands among others, as it does in a block. */
function lineOf(text) {
  const bytes = Buffer.from(text)
  const raw = `{}\n${bytes.toString('latin1')}\n"}\n`
  return { raw, start: 3, end: 3 + bytes.length, text: () => bytes.toString() }
}

const BAD = Symbol('bad')

function outcome(read) {
  try {
    return read()
  } catch {
    return BAD
  }
}

/** What reading by fields means, said with JSON.parse alone. */
function naiveRow(fields, text) {
  if (text.trim() === '') return undefined
  const parsed = JSON.parse(text)
  if (Object.getPrototypeOf(parsed) !== Object.prototype) throw new Error('not an object')
  const entries = Object.entries(fields).map(([name, type]) => {
    const value = Object.hasOwn(parsed, name) ? parsed[name] : undefined
    if (type.startsWith('json') ? value !== undefined : typeof value === type.replace('?', ''))
      return [name, value]
    if (type.endsWith('?') && value == null) return [name, undefined]
    throw new Error('wrong type')
  })
  return Object.fromEntries(entries)
}

const NAMES = ['a', 'b', 'é', 'constructor', 'x"]); throw 1; //', '(.*)', '7']
const TYPES = ['string', 'number', 'boolean', 'json']

// JSON as text, to reach spellings that JSON.stringify never gives.
const stringText = fc.oneof(
  anyText.map(JSON.stringify),
  fc.constantFrom('"\\u0041\\/"', '"\\uD83D\\uDE00"', '"\x7f"'),
)
const numberText = fc.oneof(
  fc
    .oneof(
      fc.integer(),
      fc.integer({ min: -99, max: 99 }),
      fc.double({ noNaN: true, noDefaultInfinity: true }),
    )
    .map(String),
  fc.constantFrom('-0', '1E5', '1e-2', '0.50', '1e999', '12345678901234567890', '999999999'),
)
const booleanText = fc.constantFrom('true', 'false')
const scalarText = fc.oneof(stringText, numberText, booleanText, fc.constant('null'))
const valueText = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    scalarText,
    fc
      .tuple(fc.array(tie('value'), { maxLength: 3 }), fc.constantFrom(',', ', '))
      .map(([items, comma]) => `[${items.join(comma)}]`),
    fc
      .array(fc.tuple(fc.constantFrom('"a"', '"b"'), tie('value')), { maxLength: 2 })
      .map((pairs) => `{${pairs.map((pair) => pair.join(':'))}}`),
  ),
})).value
const TEXT_OF = { string: stringText, number: numberText, boolean: booleanText, json: valueText }

const damage = fc.record({
  at: fc.nat(),
  removed: fc.nat(2),
  inserted: fc.constantFrom('', ...'"\\,:{}[] \t\r-+.e0x\x01é', 'null', ',,', ',]', '\\u12'),
})

/** Declared fields, and lines that mostly share a layout and mostly fit them. */
const scenario = fc
  .record({
    declared: fc.uniqueArray(fc.tuple(fc.constantFrom(...NAMES), fc.constantFrom(...TYPES), fc.boolean()), {
      selector: ([name]) => name,
      maxLength: 3,
    }),
    others: fc.array(fc.constantFrom('"a"', '"\\u0062"', '"other"', '"__proto__"', '""'), { maxLength: 3 }),
    space: fc.constantFrom('', '', ' ', '\t'),
  })
  .chain(({ declared, others, space }) => {
    const member = (name, value) => value.map((text) => `${name}${space}:${space}${text}`)
    const members = [
      ...others.slice(0, 1).map((name) => member(name, valueText)),
      ...declared.map(([name, type]) =>
        member(JSON.stringify(name), fc.oneof({ weight: 6, arbitrary: TEXT_OF[type] }, scalarText)),
      ),
      ...others.slice(1).map((name) => member(name, valueText)),
    ]
    const line = fc.tuple(...members).map((all) => `${space}{${all.join(`,${space}`)}}${space}`)
    return fc.record({
      fields: fc.constant(
        Object.fromEntries(declared.map(([name, type, optional]) => [name, type + (optional ? '?' : '')])),
      ),
      lines: fc.array(fc.tuple(line, fc.array(damage, { minLength: 4, maxLength: 8 })), {
        minLength: 2,
        maxLength: 6,
      }),
    })
  })

describe('reading declared fields', () => {
  it(
    'agrees with JSON.parse on lines that it has learned, and on damaged copies (fuzzed)',
    FUZZED,
    async () => {
      let matched = 0
      await fuzz(
        fc.property(scenario, ({ fields, lines }) => {
          const parser = new FieldParser(declareFields(fields))
          for (const [whole, damages] of lines) {
            const damaged = damages.map(({ at, removed, inserted }) =>
              [...whole].toSpliced(at % whole.length, removed, inserted).join(''),
            )
            for (const text of [whole, whole, ...damaged]) {
              deepStrictEqual(
                outcome(() => parser.parse(lineOf(text))),
                outcome(() => naiveRow(fields, text)),
                text,
              )
            }
          }
          matched += parser.matched
        }),
      )
      expect(matched).toBeGreaterThan(1000)
    },
  )

  it('agrees with JSON.parse on every change of one character', () => {
    const fields = { user: 'string', n: 'number?' }
    const whole = '{"t":"a\\n\\u00e9","list":[1,{"x":-0.5e+3}, null],"user":"ada","on":true,"n":10}'
    for (let at = 0; at <= whole.length; at++) {
      const parser = new FieldParser(declareFields(fields))
      for (const inserted of ['', ...'"\\,:{}[] \t-+.eE01ux/\x00\x1f']) {
        for (const removed of [0, 1]) {
          for (const text of [whole, whole.slice(0, at) + inserted + whole.slice(at + removed)]) {
            deepStrictEqual(
              outcome(() => parser.parse(lineOf(text))),
              outcome(() => naiveRow(fields, text)),
              text,
            )
          }
        }
      }
      expect(parser.matched).toBeGreaterThan(40)
    }
  })

  it('matches lines of several layouts, with lists of any length', () => {
    const parser = new FieldParser(declareFields({ id: 'number' }))
    for (let id = 0; id < 300; id++) {
      const items = Array.from({ length: 3 - (id % 4) }, (_, n) => ({ n }))
      const record = [{ id, items }, { note: null, id }, { id }][id % 3]
      expect(parser.parse(lineOf(JSON.stringify(record)))).toEqual({ id })
    }
    expect(parser.matched).toBe(297)
  })

  it.each([
    ['{"n":"1"}', `the field "n" must be a number, but is '1'`],
    ['{"n":null}', 'the field "n" must be a number, but is null'],
    ['{"m":1}', 'the field "n" is missing'],
    ['[1]', 'it must be a JSON object'],
    ['{"n":1,"other":tru}', 'it is not one whole JSON value'],
    [`{"n":1,"deep":${'['.repeat(1000)}${']'.repeat(1000)}}`, 'nested deeper than the limit of 1000'],
  ])('gives the reason for a bad line (%#)', (text, reason) => {
    expect(() => jsonl({ fields: { n: 'number' } }).parser()(lineOf(text))).toThrow(reason)
  })

  it('does not take brackets in text for nesting', () => {
    const text = `\\"${'['.repeat(3000)}`
    expect(jsonl().parser()(lineOf(JSON.stringify({ text })))).toEqual({ text })
  })

  it.each([
    [1500, 1500],
    ['2015-09-12T00:46:58.771Z', 1442018818771],
    ['2015-09-12 02:46:58+02:00', 1442018818000],
    ['2015-09-12T00:46:58', 1442018818000],
    ['2015-09-12', 1442016000000],
    ['2015-02-30', BAD],
    ['2015-13-01', BAD],
    ['09/12/2015', BAD],
    [true, BAD],
  ])('reads the timestamp %o the same way by layout and without', (given, expected) => {
    const parse = jsonl({ fields: { at: 'timestamp' } }).parser()
    const read = (at) => outcome(() => parse(lineOf(JSON.stringify({ at }))).at)
    expect([read(given), read(0), read(given)]).toEqual([expected, 0, expected])
  })

  it('refuses an unknown type when the job is built', () => {
    expect(() => jsonl({ fields: { n: 'int' } })).toThrow(/'n' has the type 'int'. Use string, number/)
  })
})
