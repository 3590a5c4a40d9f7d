// Avro's encoding, against avsc and against bytes that were worked out from the specification.
import avsc from 'avsc'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { avroReader } from '../../src/formats/avro/records.js'
import { FatalError } from '../../src/index.js'
import { avro, schemaRegistry } from '../../src/schemas.js'
import { decode, encode, field, framed, logical, record, SEEDED, startRegistry } from './support.js'

const BIG_LONG = avsc.types.LongType.__with({
  fromBuffer: (bytes) => bytes.readBigInt64LE(),
  toBuffer: (value) => Buffer.from(new BigInt64Array([value]).buffer),
  fromJSON: BigInt,
  toJSON: Number,
  isValid: (value) => typeof value === 'bigint',
  compare: (a, b) => Number(a - b),
})
const theirs = (schema) => avsc.Type.forSchema(schema, { wrapUnions: true, registry: { long: BIG_LONG } })

const bytes = (lengths) => fc.uint8Array(lengths).map((array) => Buffer.from(array))
const leaf = (schema, values) =>
  fc.constant({ schema: () => schema, values: values.map((value) => [value, value]) })
const namedLeaf = (schema, values) =>
  leaf(schema, values).map((type) => ({ ...type, schema: (name) => ({ ...schema, name }) }))
const branchName = (schema) => schema.name ?? schema.type ?? schema

/** A type is its schema, given a name that is free, and its values as pairs of ours and avsc's. */
const { type: types } = fc.letrec((tie) => ({
  type: fc.oneof({ maxDepth: 3 }, tie('leaf'), tie('record'), tie('array'), tie('map')),
  leaf: fc.oneof(
    leaf('boolean', fc.boolean()),
    leaf('int', fc.integer()),
    leaf('long', fc.oneof(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.maxSafeInteger().map(BigInt))),
    leaf('float', fc.float({ noNaN: true })),
    leaf('double', fc.double({ noNaN: true })),
    leaf('string', fc.oneof(fc.string({ maxLength: 30 }), fc.string({ unit: 'binary' }))),
    leaf('bytes', bytes({})),
    namedLeaf({ type: 'fixed', size: 3 }, bytes({ minLength: 3, maxLength: 3 })),
    namedLeaf({ type: 'enum', symbols: ['A', 'B', 'C'] }, fc.constantFrom('A', 'B', 'C')),
  ),
  array: tie('type').map((item) => ({
    schema: (name) => ({ type: 'array', items: item.schema(name) }),
    values: fc
      .array(item.values, { maxLength: 3 })
      .map((pairs) => [0, 1].map((side) => pairs.map((pair) => pair[side]))),
  })),
  map: tie('type').map((item) => ({
    schema: (name) => ({ type: 'map', values: item.schema(name) }),
    values: fc
      .array(fc.tuple(fc.stringMatching(/^[a-zé0-9]{0,4}$/), item.values), { maxLength: 3 })
      .map((entries) =>
        [0, 1].map((side) => Object.fromEntries(entries.map(([key, pair]) => [key, pair[side]]))),
      ),
  })),
  record: fc.array(tie('type'), { maxLength: 4 }).map((fields) => ({
    schema: (name) =>
      record(name, Object.fromEntries(fields.map((one, n) => [`f${n}`, one.schema(`${name}_${n}`)]))),
    values: fc
      .tuple(...fields.map(({ values }) => values))
      .map((pairs) =>
        [0, 1].map((side) => Object.fromEntries(pairs.map((pair, n) => [`f${n}`, pair[side]]))),
      ),
  })),
}))

const cases = fc.tuple(types, types).chain(([first, second]) => {
  const optional = second.schema('Second')
  const schema = record('Top', { first: first.schema('First'), second: ['null', optional] })
  return fc.tuple(first.values, fc.option(second.values)).map(([one, other]) => ({
    schema,
    ours: { first: one[0], second: other && other[0] },
    written: theirs(schema).toBuffer({
      first: one[1],
      second: other && { [branchName(optional)]: other[1] },
    }),
  }))
})

describe('bare Avro', () => {
  it('reads what avsc writes as plain data, and writes the same bytes', () => {
    fc.assert(
      fc.property(cases, ({ schema, ours, written }) => {
        const format = avro({ schema, longs: 'bigint' })
        expect(decode(format, written)).toStrictEqual(ours)
        expect(encode(format, ours)).toEqual(written)
      }),
      SEEDED,
    )
  })

  it('refuses every message that is cut short or too long, and reads a changed one as avsc does or not at all', () => {
    fc.assert(
      fc.property(cases, fc.nat(), fc.nat(255), ({ schema, written }, place, byte) => {
        const format = avro({ schema, longs: 'bigint' })
        expect(() => decode(format, written.subarray(0, place % written.length))).toThrow(/^it (ends|claims)/)
        expect(() => decode(format, [...written, byte])).toThrow('1 more bytes')
        const changed = Buffer.from(written).fill(byte, place % written.length, (place % written.length) + 1)
        let read
        try {
          read = decode(format, changed)
        } catch (error) {
          return void expect(error.message).toMatch(/^it /)
        }
        expect(theirs(schema).fromBuffer(encode(format, read))).toEqual(theirs(schema).fromBuffer(changed))
      }),
      SEEDED,
    )
  })

  it.each([
    [{ type: 'array', items: 'null' }, 'feffffff0f00', 'claims 2147483647 items'],
    [
      { type: 'array', items: { type: 'array', items: record('Empty', {}) } },
      `06${'80804000'.repeat(3)}00`,
      'claims',
    ],
    [{ type: 'map', values: 'null' }, 'feffffff0f', 'claims'],
    ['bytes', 'feffffff0f', 'ends in the middle'],
    ['string', '01', 'negative length'],
    ['string', '02ff', 'not UTF-8'],
    ['int', 'ffffffff1f', 'more than 32 bits'],
    ['long', 'ff'.repeat(11), 'more than 64 bits'],
    ['boolean', '02', 'in the place of a boolean'],
    [['null', 'int'], '04', 'choice 2'],
    [record('Loop', { next: 'Loop' }), '', 'nested deeper than the limit'],
  ])('gives a reason for damage to %j', (schema, hex, reason) => {
    expect(() => avroReader(schema, {})(Buffer.from(hex, 'hex'), { at: 0 })).toThrow(reason)
  })

  it('reads one datum after another, and blocks that state their size', () => {
    const [read, cursor] = [avroReader({ type: 'array', items: 'int' }, {}), { at: 0 }]
    const data = Buffer.from('0304020402060000', 'hex')
    expect([read(data, cursor), cursor.at, read(data, cursor), cursor.at]).toEqual([[1, 2, 3], 7, [], 8])
  })

  it('reads a long as a number only if that is exact', () => {
    const read = (long) =>
      decode(avro({ schema: record('R', { id: 'long' }) }), theirs('long').toBuffer(long)).id
    for (const sign of [1n, -1n]) {
      for (const long of [2n ** 52n, 2n ** 53n - 2n, 2n ** 53n - 1n])
        expect(read(sign * long)).toBe(Number(sign * long))
      expect(() => read(sign * 2n ** 53n)).toThrow(/"id" holds -?9007199254740992, .* longs to 'bigint'/)
    }
    fc.assert(
      fc.property(fc.maxSafeInteger(), (long) => {
        expect(encode(avro({ schema: 'long' }), long)).toEqual(theirs('long').toBuffer(BigInt(long)))
      }),
      SEEDED,
    )
  })

  const fixed = (size, logicalType, more = {}) => logical('fixed', logicalType, { name: 'F', size, ...more })
  const money = logical('bytes', 'decimal', { precision: 30, scale: 2 })
  const long = (value) => theirs('long').toBuffer(value).toString('hex')

  it.each([
    [money, '0.00', '0200'],
    [money, '1.28', '040080'],
    [money, '-1.28', '0280'],
    [money, '-0.01', '02ff'],
    [money, '184467440737095516.17', '12010000000000000001'],
    [fixed(3, 'decimal', { precision: 5 }), '-2', 'fffffe'],
    [logical('int', 'date'), '1969-12-31', '01'],
    [logical('int', 'time-millis'), 1, '02'],
    [logical('long', 'timestamp-millis'), 1700000000123, long(1700000000123n)],
    [logical('long', 'timestamp-micros'), 1700000000123.456, long(1700000000123456n)],
    [logical('long', 'timestamp-micros'), -0.001, '01'],
    [logical('long', 'timestamp-micros'), 253402214400000, long(253402214400000000n)],
    [logical('long', 'timestamp-nanos'), 1700000000123456789n, long(1700000000123456789n)],
    [fixed(16, 'uuid'), '00112233-4455-6677-8899-aabbccddeeff', '00112233445566778899aabbccddeeff'],
    [fixed(12, 'duration'), { months: 1, days: 2, milliseconds: 3 }, '010000000200000003000000'],
    [logical('string', 'unheard-of'), 'a', '0261'],
  ])('reads and writes %j as %s', (schema, value, hex) => {
    expect(decode(avro({ schema }), Buffer.from(hex, 'hex'))).toStrictEqual(value)
    expect(encode(avro({ schema }), value).toString('hex')).toBe(hex)
  })

  it('keeps every microsecond of a timestamp, or says that it cannot', () => {
    const schema = logical('long', 'timestamp-micros')
    const format = avro({ schema })
    fc.assert(
      fc.property(fc.bigInt(-(8n * 10n ** 15n), 8n * 10n ** 15n), (micros) => {
        expect(encode(format, decode(format, Buffer.from(long(micros), 'hex'))).toString('hex')).toBe(
          long(micros),
        )
      }),
      SEEDED,
    )
    const endOfTime = Buffer.from(long(253402300799999999n), 'hex')
    expect(() => decode(format, endOfTime)).toThrow("longs to 'bigint'")
    expect(decode(avro({ schema, longs: 'bigint' }), endOfTime)).toBe(253402300799999999n)
  })

  it("writes a value with the union's branch that holds all of it", () => {
    const schema = ['float', 'double', record('A', { x: 'int' }), record('B', { x: 'int', y: 'int' })]
    const branchOf = (value) => Object.keys(theirs(schema).fromBuffer(encode(avro({ schema }), value)))[0]
    expect([0.5, 0.1, { x: 1 }, { x: 1, y: 2 }, { x: 1, z: 2 }].map(branchOf)).toEqual([
      'float',
      'double',
      'A',
      'B',
      'A',
    ])
  })

  it('treats names that objects inherit as any others', () => {
    const schema = record('R', {
      ['__proto__']: { type: 'map', values: 'int' },
      constructor: field('int', { default: 7 }),
    })
    const format = avro({ schema })
    const read = decode(format, encode(format, JSON.parse('{"__proto__":{"__proto__":1}}')))
    expect(JSON.stringify(read)).toBe('{"__proto__":{"__proto__":1},"constructor":7}')
  })

  it.each([
    ['int', 2 ** 31, 'an integer of 32 bits'],
    ['long', 2 ** 53, 'a safe integer or a bigint'],
    ['long', 2n ** 63n, 'a safe integer or a bigint'],
    [logical('long', 'timestamp-nanos'), 1700000000123, 'a bigint of nanoseconds'],
    ['float', 1e39, "a float's range"],
    ['string', '\ud800', 'surrogate'],
    [money, '1.005', '2 after it'],
    [logical('int', 'date'), '2023-02-29', 'a date'],
    [{ type: 'map', values: 'int' }, new Map([['a', 1]]), 'a plain object'],
    [['null', 'int'], undefined, '"value" is undefined'],
    [
      ['null', { type: 'array', items: record('Line', { n: 'int' }) }],
      [{ n: 1 }, { n: '2' }],
      `"value.1.n" is '2'`,
    ],
  ])('refuses to write %j from %s', (type, value, reason) => {
    const write = () => encode(avro({ schema: record('R', { value: type }) }), { value })
    expect(write).toThrow(FatalError)
    expect(write).toThrow(reason)
  })

  it('says what is wrong with its options, and that a message may be framed', () => {
    expect(() => avro({})).toThrow('needs a registry, a schema, or both')
    expect(() => avro({ schema: record('R', { a: 'nothing' }) })).toThrow(/not valid.*nothing/)
    expect(() => avro({ schema: 'int', longs: 'string' })).toThrow("'number' or 'bigint'")
    expect(() => avro({ registry: 'http://127.0.0.1:1' })).toThrow('what schemaRegistry({ url }) returns')
    expect(() => decode(avro({ schema: 'int' }), framed(1, [2]))).toThrow('may need its registry option')
  })
})

describe('Avro of other versions', () => {
  async function readAs(reader, writer, bytes) {
    const local = await startRegistry()
    const id = local.register('s', { schema: JSON.stringify(writer) })
    const format = avro({ registry: schemaRegistry({ url: local.url }), schema: reader, longs: 'bigint' })
    return decode(format, framed(id, bytes))
  }
  const colours = (symbols, more = {}) => ({ type: 'enum', name: 'Colour', symbols, ...more })

  it('drops, renames, promotes and fills in fields as avsc does', async () => {
    const writer = record('old.Order', {
      gone: { type: 'map', values: ['null', record('Gone', { text: 'string', big: 'long' })] },
      count: 'int',
      title: 'string',
      colour: colours(['RED', 'TEAL']),
    })
    const reader = {
      ...record('Purchase', {
        name: field('bytes', { aliases: ['title'] }),
        count: 'double',
        colour: colours(['OTHER', 'RED'], { default: 'OTHER', aliases: ['old.Colour'] }),
        tags: field({ type: 'array', items: 'string' }, { default: ['new'] }),
        note: field(['null', 'string'], { default: null }),
        size: field(record('Size', { w: 'long', h: field('int', { default: 2 }) }), { default: { w: 1 } }),
      }),
      aliases: ['old.Order'],
    }
    const value = {
      gone: { a: { 'old.Gone': { text: 'x', big: 2n ** 62n } } },
      count: 3,
      title: 'é',
      colour: 'TEAL',
    }
    const type = theirs(reader)
    const expected = type.fromBuffer(theirs(writer).toBuffer(value), type.createResolver(theirs(writer)))
    const read = await readAs(reader, writer, theirs(writer).toBuffer(value))
    expect(read).toEqual(expected)
    expect(Object.keys(read)).toEqual(['name', 'count', 'colour', 'tags', 'note', 'size'])
  })

  it('skips a dropped field of any type', async () => {
    const local = await startRegistry()
    const format = avro({
      registry: schemaRegistry({ url: local.url }),
      schema: record('R', { last: 'int' }),
    })
    await fc.assert(
      fc.asyncProperty(cases, async ({ schema, written }) => {
        const id = local.register('s', {
          schema: JSON.stringify(record('R', { dropped: schema, last: 'int' })),
        })
        expect(await decode(format, framed(id, written, [14]))).toEqual({ last: 7 })
      }),
      { ...SEEDED, numRuns: 60 },
    )
  })

  it.each([
    [{ a: 'int', b: 'int' }, { a: 'int' }, 1, 'lacks the field "b"'],
    [{ a: 'int' }, { a: 'string' }, 'x', 'written as string, which cannot be read as int'],
    [{ a: 'int' }, { a: ['null', 'int'] }, null, 'written as null'],
    [{ a: colours(['RED']) }, { a: colours(['RED', 'TEAL']) }, 'TEAL', 'holds TEAL'],
    [
      { a: logical('long', 'timestamp-millis') },
      { a: logical('long', 'timestamp-micros') },
      1,
      'timestamp-micros',
    ],
    [
      { a: logical('bytes', 'decimal', { precision: 9, scale: 2 }) },
      { a: logical('bytes', 'decimal', { precision: 9, scale: 3 }) },
      Buffer.from([1]),
      'a decimal of scale 3',
    ],
  ])('gives a reason why %j cannot hold %j', async (reader, writer, a, reason) => {
    const bytes = avsc.Type.forSchema(record('R', writer)).toBuffer({ a })
    await expect(readAs(record('R', reader), record('R', writer), bytes)).rejects.toThrow(reason)
  })
})
