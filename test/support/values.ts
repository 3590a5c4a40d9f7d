import fc from 'fast-check'

const AWKWARD_TEXTS = [
  '__proto__',
  '__keys__',
  'constructor',
  'toJSON',
  'hasOwnProperty',
  '$streamrun',
  '',
  '0',
].concat([
  '\ufeffmarked',
  '\ud800',
  'a\udfffb',
  '"; throw 1; "',
  '${oops}',
  '`',
  '\\',
  '\u2028',
  '*/',
  'é',
  '😀',
])

export const anyText = fc.oneof(
  fc.string({ maxLength: 40, size: 'max' }),
  fc.string({ unit: 'binary' }),
  fc.constantFrom(...AWKWARD_TEXTS),
)

export const anyNumber = fc.oneof(
  fc.integer(),
  fc.integer({ min: -70, max: 130 }),
  fc.double(),
  fc.maxSafeInteger(),
  fc.constant(-0),
)

export const anyStoredLeaf = fc.oneof(
  anyText,
  anyNumber,
  fc.boolean(),
  fc.constant(null),
  fc.bigInt(),
  fc.date({ noInvalidDate: true }),
)

/** Objects whose fields may be named anything, `__proto__` included. */
export const objectOf = (name, value) =>
  fc.array(fc.tuple(name, value), { maxLength: 5 }).map(Object.fromEntries)

/** Nests `leaf` in objects, arrays and whatever `more` makes of a value. */
export function nested(leaf, name = anyText, more = () => []) {
  return fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      leaf,
      objectOf(name, tie('value')),
      fc.array(tie('value'), { maxLength: 4 }),
      fc.array(leaf, { minLength: 15, maxLength: 17 }),
      ...more(tie('value')),
    ),
  })).value
}

export const anyKey = fc.letrec((tie) => ({
  key: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(anyText, anyNumber, fc.boolean(), fc.bigInt(), fc.constantFrom(null, 0, '0', 0n, false, '')),
    fc.array(tie('key'), { maxLength: 3 }),
  ),
})).key

/** The naive identity of a key. */
export function keyId(key) {
  return Array.isArray(key) ? `[${key.map(keyId).join()}]` : `${typeof key}${JSON.stringify(String(key))}`
}
