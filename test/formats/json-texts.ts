// JSON as text, to reach spellings that JSON.stringify never gives, and what that text means by JSON.parse alone.
import fc from 'fast-check'
import { anyText } from '../support/values.js'

export const NAMES = [
  'a',
  'b',
  'é',
  'constructor',
  'x"]); throw 1; //',
  '7',
  'a?',
  'l'.repeat(29),
  'l'.repeat(120),
]

const escapeAll = (text) =>
  text.replace(/[^]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`)
const space = fc.constantFrom('', '', '', '', '', '', ' ', '\t', ' \r\n  ')
const padding = fc.nat(70).map((length) => 'x'.repeat(length))

const stringText = fc.oneof(
  anyText.map(JSON.stringify),
  fc
    .tuple(
      padding,
      fc.constantFrom(
        '',
        '\\"',
        '\\\\',
        '\\/\\b\\f\\n\\r\\t',
        '\\u00Af',
        '\\uD83D',
        'é',
        '€',
        '😀',
        '\x7f',
        'NaN',
      ),
      padding,
    )
    .map((parts) => `"${parts.join('')}"`),
)
const digits = (most) => fc.stringMatching(new RegExp(`^[0-9]{1,${most}}$`))
const integerText = fc.oneof(
  fc.integer({ min: -99, max: 99 }).map(String),
  fc
    .bigInt(-(10n ** 21n), 10n ** 21n)
    .chain((n) => fc.nat(21).map((power) => String(n / 10n ** BigInt(power)))),
  fc.constantFrom(
    '-0',
    '999999999',
    '2147483648',
    '-2147483648',
    '9007199254740991',
    '9007199254740993',
    '18446744073709551617',
  ),
)
const numberText = fc.oneof(
  integerText,
  fc.double().map(String),
  fc
    .tuple(integerText, fc.option(digits(18)), fc.constantFrom('', '', 'e', 'E-', 'e+'), fc.nat(30))
    .map(([whole, fraction, e, power]) => whole + (fraction ? `.${fraction}` : '') + (e ? e + power : '')),
  fc.constantFrom('0.50', '-0.0', '1e999', '-1e-99999999999', '1e22', '1e23', 'NaN', 'Infinity', '-Infinity'),
)
const booleanText = fc.constantFrom('true', 'false')
const scalarText = fc.oneof(stringText, numberText, booleanText, fc.constant('null'))
const nameText = (name) => fc.constantFrom(...Array(4).fill(JSON.stringify(name)), `"${escapeAll(name)}"`)
const otherName = fc.constantFrom(...NAMES, 'other', '__proto__', '', '0').chain(nameText)
const spaced = (text) => fc.tuple(space, text, space).map((parts) => parts.join(''))
const member = (name, value) => fc.tuple(spaced(name), spaced(value)).map((pair) => pair.join(':'))
const arrayOf = (item) =>
  fc.tuple(fc.array(spaced(item), { maxLength: 3 }), space).map(([items, end]) => `[${items}${end}]`)

export const valueText = fc.letrec((tie) => ({
  value: fc.oneof({ maxDepth: 3 }, scalarText, arrayOf(tie('value')), tie('object')),
  object: fc
    .tuple(fc.array(member(otherName, tie('value')), { maxLength: 4 }), space)
    .map(([members, end]) => `{${members}${end}}`),
})).value

const SCALAR_TEXTS = {
  string: stringText,
  number: numberText,
  bigint: integerText,
  boolean: booleanText,
  json: valueText,
}

export const declaration = fc.letrec((tie) => ({
  type: fc.oneof(
    { maxDepth: 2, depthSize: 'small' },
    {
      weight: 4,
      arbitrary: fc.constantFrom(...Object.keys(SCALAR_TEXTS).flatMap((type) => [type, `${type}?`])),
    },
    fc.tuple(tie('type')),
    tie('fields'),
  ),
  fields: fc
    .uniqueArray(fc.tuple(fc.constantFrom(...NAMES), tie('type'), fc.boolean()), {
      selector: ([name]) => name.replace('?', ''),
      maxLength: 3,
    })
    .map((all) =>
      Object.fromEntries(
        all.map(([name, type, optional]) => [optional && typeof type === 'object' ? `${name}?` : name, type]),
      ),
    ),
})).fields

const nameOf = (key, type) => (typeof type === 'object' ? key.replace(/\?$/, '') : key)

/** Text that mostly fits the type. Objects have other members too, in any order, and may lack or repeat one. */
export function textOf(type) {
  if (typeof type === 'string')
    return fc.oneof({ weight: 12, arbitrary: SCALAR_TEXTS[type.replace('?', '')] }, scalarText)
  if (Array.isArray(type)) return arrayOf(textOf(type[0]))
  const declared = Object.entries(type).map(([key, inner]) =>
    member(nameText(nameOf(key, inner)), textOf(inner)),
  )
  return fc
    .tuple(fc.tuple(...declared), fc.array(member(otherName, valueText), { maxLength: 2 }))
    .chain(([own, others]) =>
      fc.shuffledSubarray([...own, ...others], { minLength: Math.max(own.length + others.length - 1, 0) }),
    )
    .map((members) => `{${members}}`)
}

export const damage = fc.record({
  at: fc.nat(),
  removed: fc.nat(2),
  inserted: fc.constantFrom(
    '',
    ...'"\\,:{}[] \t\r-+.e0x\x00\x01é',
    'null',
    ',,',
    ',]',
    '\\u12',
    'NaN',
    'Infinity',
  ),
})

export const damaged = (text, { at, removed, inserted }) =>
  [...text].toSpliced(at % text.length, removed, inserted).join('')

class Digits {
  constructor(readonly text) {}
}

/** Parses with each number as its digits. JSON.parse judges the text, with 0 in the place of NaN and Infinity. */
function parseWithDigits(text) {
  const outsideStrings = (pattern, replace) =>
    text.replace(new RegExp(String.raw`"(?:[^"\\]|\\[^])*"|${pattern}`, 'g'), (token) =>
      token[0] === '"' ? token : replace(token),
    )
  JSON.parse(outsideStrings('NaN|-?Infinity', () => ' 0 '))
  const numbers = []
  const indexed = outsideStrings(
    String.raw`NaN|-?Infinity|-?\d[\d.eE+-]*`,
    (token) => numbers.push(token) - 1,
  )
  return JSON.parse(indexed, (_, value) => (typeof value === 'number' ? new Digits(numbers[value]) : value))
}

function whole(value, integers) {
  if (value instanceof Digits) {
    const isBig = /^-?\d+$/.test(value.text) && !Number.isSafeInteger(Number(value.text))
    return isBig && integers === 'bigint' ? BigInt(value.text) : Number(value.text)
  }
  if (Array.isArray(value)) return value.map((item) => whole(item, integers))
  if (typeof value !== 'object' || value === null) return value
  return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, whole(inner, integers)]))
}

function typed(type, value, integers, optional = typeof type === 'string' && type.endsWith('?')) {
  const base = typeof type === 'string' ? type.replace('?', '') : undefined
  if (base === 'json' && value !== undefined) return whole(value, integers)
  if (optional && value == null) return undefined
  const text = value instanceof Digits ? value.text : undefined
  if (typeof value === base) return value
  if (base === 'number' && text) return Number(text)
  if (base === 'string' && text && !/[NI]/.test(text)) return text
  if (base === 'bigint' && typeof (text ?? value) === 'string' && /^[+-]?\d+(\.0+)?$/.test(text ?? value))
    return BigInt((text ?? value).split('.')[0])
  if (Array.isArray(type) && Array.isArray(value)) return value.map((item) => typed(type[0], item, integers))
  if (base || Array.isArray(type) || Object.getPrototypeOf(value) !== Object.prototype)
    throw new Error('It does not fit.')
  return Object.fromEntries(
    Object.entries(type).map(([key, inner]) => {
      const name = nameOf(key, inner)
      return [
        name,
        typed(
          inner,
          Object.hasOwn(value, name) ? value[name] : undefined,
          integers,
          name !== key || undefined,
        ),
      ]
    }),
  )
}

export function naiveRecord(text, { fields, integers } = {}) {
  if (text.trim() === '') return undefined
  const value = parseWithDigits(text)
  return fields ? typed(fields, value, integers) : whole(value, integers)
}
