// Protobuf as plain data, against protobufjs's own conversions.
import fc from 'fast-check'
import protobufjs from 'protobufjs'
import { describe, expect, it } from 'vitest'
import { FatalError } from '../../src/index.js'
import { protobuf, schemaRegistry } from '../../src/schemas.js'
import { decode, encode, framed, SEEDED, startRegistry } from './support.js'

const ALL = `syntax = "proto3"; package t;
message All {
  int32 a = 1; uint32 b = 2; sint32 c = 3; fixed32 d = 4; sfixed32 e = 5;
  int64 f = 6; uint64 g = 7; sint64 h = 8; fixed64 i = 9; sfixed64 j = 10;
  float k = 11; double l = 12; bool m = 13; string snake_case = 14; bytes o = 15;
  Colour p = 16; repeated sint64 q = 17; map<string, int32> r = 18; optional int32 s = 19; All t = 20;
  oneof choice { string u = 21; int32 v = 22; }
  map<uint64, bool> w = 23; map<sint32, string> x = 24;
}
enum Colour { NONE = 0; RED = 1; }`
const All = protobufjs.parse(ALL, { keepCase: true }).root.lookupType('All')

const [signed, unsigned] = [fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.bigInt(0n, 2n ** 64n - 1n)]
const uint32 = fc.nat(2 ** 32 - 1)
const plain = { noNullPrototype: true }
const mapOf = (keys, values) => fc.dictionary(keys.map(String), values, { maxKeys: 3, ...plain })
const { all: records } = fc.letrec((tie) => ({
  all: fc
    .tuple(
      fc.record(
        {
          ...{ a: fc.integer(), b: uint32, c: fc.integer(), d: uint32, e: fc.integer() },
          ...{ f: signed, g: unsigned, h: signed, i: unsigned, j: signed },
          ...{ k: fc.float({ noNaN: true }), l: fc.double({ noNaN: true }), m: fc.boolean() },
          snake_case: fc.string({ unit: 'binary' }),
          o: fc.uint8Array().map((bytes) => Buffer.from(bytes)),
          p: fc.constantFrom('NONE', 'RED'),
          q: fc.array(signed),
          r: mapOf(fc.stringMatching(/^[a-z]{0,8}$/), fc.integer()),
          s: fc.option(fc.nat(1)),
          t: fc.oneof({ maxDepth: 2 }, fc.constant(null), tie('all')),
          w: mapOf(fc.oneof(unsigned, fc.nat(99_999_999)), fc.boolean()),
          x: mapOf(fc.integer(), fc.string()),
        },
        plain,
      ),
      fc.constantFrom({}, { u: '' }, { u: 'u' }, { v: 0 }),
    )
    .map(([fields, choice]) => ({ ...fields, u: null, v: null, ...choice })),
}))

/** Spells bigints as strings, which is how protobufjs's `fromObject` takes them. */
const spelt = (value) =>
  typeof value === 'bigint'
    ? String(value)
    : Array.isArray(value)
      ? value.map(spelt)
      : value?.constructor === Object
        ? Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, spelt(inner)]))
        : value
const written = (record) => All.encode(All.fromObject(spelt(record))).finish()

describe('bare Protobuf', () => {
  const format = protobuf({ schema: ALL, longs: 'bigint' })

  it('reads what protobufjs writes as plain data, and writes the same bytes', () => {
    fc.assert(
      fc.property(records, (record) => {
        expect(decode(format, written(record))).toStrictEqual(record)
        expect(encode(format, record)).toEqual(written(record))
      }),
      SEEDED,
    )
  })

  it('refuses a damaged message exactly when protobufjs does', () => {
    const failureOf = (call) => {
      try {
        call()
      } catch (error) {
        return error.message
      }
    }
    fc.assert(
      fc.property(records, fc.nat(), fc.nat(255), (record, place, byte) => {
        const bytes = Buffer.from(written(record))
        bytes[place % bytes.length] = byte
        const theirs = failureOf(() => All.decode(bytes))
        expect(failureOf(() => decode(format, bytes))).toBe(theirs && `it is not a valid t.All: ${theirs}`)
      }),
      SEEDED,
    )
  })

  it('reads a 64-bit integer as a number only if that is exact', () => {
    const read = (record) => decode(protobuf({ schema: ALL }), written(record))
    const most = Number.MAX_SAFE_INTEGER
    expect(read({ f: BigInt(-most), g: BigInt(most), q: [-1n] })).toMatchObject({
      f: -most,
      g: most,
      h: 0,
      q: [-1],
    })
    expect(() => read({ g: 2n ** 64n - 1n })).toThrow(/"g" holds 18446744073709551615, .* longs to 'bigint'/)
    expect(() => read({ f: -(2n ** 53n) })).toThrow('holds -9007199254740992')
    expect(encode(format, { f: -most, g: most })).toEqual(written({ f: BigInt(-most), g: BigInt(most) }))
  })

  it("keeps an unknown enum value, and gives proto2's declared defaults", () => {
    expect(decode(format, [0x80, 0x01, 9]).p).toBe(9)
    const old = protobuf({
      schema: `message M { required int32 a = 1; optional int64 b = 2 [default = 5]; optional string c = 3;
        optional E e = 4 [default = Y]; enum E { X = 1; Y = 2; } }`,
    })
    expect(decode(old, [8, 1])).toStrictEqual({ a: 1, b: 5, c: null, e: 'Y' })
    expect(() => encode(old, {})).toThrow('"a" is undefined')
  })

  it.each([
    [{ a: 2 ** 31 }, 'an integer of 32 bits'],
    [{ b: -1 }, 'an unsigned integer'],
    [{ f: 2 ** 60 }, 'as a bigint'],
    [{ g: 2n ** 64n }, 'of 64 bits'],
    [{ p: 'BLUE' }, 'one of NONE, RED'],
    [{ t: { q: [1, 'x'] } }, `"t.q.1" is 'x'`],
    [{ u: 'a', v: 1 }, 'the same oneof'],
    [{ w: { '-1': true } }, 'a key of the type uint64'],
    [{ snakeCase: 'x' }, 't.All has no such field'],
  ])('refuses to write %o', (record, reason) => {
    expect(() => encode(format, record)).toThrow(FatalError)
    expect(() => encode(format, record)).toThrow(reason)
  })

  it('says what is wrong with its options', () => {
    expect(() => protobuf({})).toThrow('needs a registry, a schema, or both')
    expect(() => protobuf({ schema: 'order.proto' })).toThrow('the text of a .proto file')
    expect(() => protobuf({ schema: 'message {' })).toThrow('not valid')
    expect(() => protobuf({ schema: 'message M { optional N n = 1; }' })).toThrow('not valid')
    expect(() => protobuf({ schema: ALL, message: 'Some' })).toThrow('no message named Some')
    expect(() => protobuf({ schema: 'import "a.proto"; message M {}' })).toThrow('only a registry can supply')
  })
})

describe('framed Protobuf', () => {
  const FILE = `syntax = "proto3"; package p; enum E { Z = 0; }
    message First { int32 one = 1; }
    message Second { enum F { Y = 0; } message A { int32 a = 1; } message B { int32 b = 1; } int32 two = 1; }`

  async function withSchema(schema) {
    const local = await startRegistry()
    const id = local.register('s', { schemaType: 'PROTOBUF', schema })
    return { id, local, registry: schemaRegistry({ url: local.url }) }
  }

  it.each([
    ['First', [0], { one: 5 }],
    ['p.Second', [2, 2], { two: 5 }],
    ['Second.B', [4, 2, 2], { b: 5 }],
  ])('finds %s by its indexes', async (message, indexes, record) => {
    const { id, registry } = await withSchema(FILE)
    expect(await decode(protobuf({ registry }), framed(id, indexes, [8, 5]))).toStrictEqual(record)
    expect(await encode(protobuf({ registry, schema: FILE, message }), record)).toEqual(
      framed(id, indexes, [8, 5]),
    )
  })

  it("reads a message as the job's own of that name, and refuses any other", async () => {
    const { id, registry } = await withSchema(FILE)
    const schema = 'syntax = "proto3"; package p; message Second { int32 renamed = 1; string added = 2; }'
    const format = protobuf({ registry, schema })
    expect(await decode(format, framed(id, [2, 2, 8, 5]))).toStrictEqual({ renamed: 5, added: '' })
    expect(() => decode(format, framed(id, [0, 8, 5]))).toThrow("it is a p.First, which the job's schema")
    expect(() => decode(format, framed(id, [2, 8]))).toThrow('no message at the indexes 4')
    expect(() => decode(format, framed(id, [0xfe, 0xff, 0x7f]))).toThrow('message indexes')
    await expect(decode(protobuf({ registry, message: 'Second' }), framed(id, [0]))).rejects.toThrow(
      'not a Second',
    )
  })

  it.each([
    ['int64 a', 'int32 a', -5, -5, 2 ** 32],
    ['uint32 a', 'int32 a', 5, 5, 2 ** 31],
    ['int32 a', 'bool a', 1, true, 2],
    ['int32 a', 'sint32 a', 0, 0, 2],
    ['double a', 'int64 a', 0, 0, 1.5],
    ['string a', 'int32 a', '', 0, 'x'],
    ['int32 a', 'M a', 0, null, 1],
    ['repeated string a', 'string a', ['x'], 'x', ['x', 'y']],
    ['map<string, int64> a', 'map<string, int32> a', { k: 1 }, { k: 1 }, { k: 2 ** 32 }],
  ])('reads %s as %s only where no value is lost', async (from, to, fitting, read, lossy) => {
    const schemaOf = (field) => `syntax = "proto3"; message M { ${field} = 1; repeated M more = 2; }`
    const { registry } = await withSchema(schemaOf(from))
    const [writer, reader] = [from, to].map((field) => protobuf({ registry, schema: schemaOf(field) }))
    const pass = async (record) => decode(reader, await encode(writer, record))
    expect(await pass({ a: fitting })).toStrictEqual({ a: read, more: [] })
    for (const record of [{ a: lossy }, { more: [{}, { a: lossy }] }])
      await expect(pass(record)).rejects.toThrow('the field "a" was written as')
  })

  it('names the fields of google.protobuf.Value as its file does', () => {
    const schema =
      'syntax = "proto3"; import "google/protobuf/struct.proto"; message M { google.protobuf.Value v = 1; }'
    const format = protobuf({ schema })
    expect(decode(format, [10, 3, 26, 1, 97]).v).toMatchObject({ string_value: 'a', number_value: null })
    expect([...encode(format, { v: { string_value: 'a' } })]).toEqual([10, 3, 26, 1, 97])
  })

  it('knows the files that a registry has built in, and maps that are spelt as entries', async () => {
    const { id, registry } = await withSchema(`syntax = "proto3";
      import "confluent/meta.proto"; import "google/type/date.proto"; import "google/protobuf/descriptor.proto";
      extend google.protobuf.FieldOptions { string owner = 50000; }
      message M {
        google.type.Date day = 1 [(confluent.field_meta) = { doc: "when" }];
        repeated TagsEntry tags = 2 [(owner) = "us"];
        message TagsEntry { option map_entry = true; string key = 1; int32 value = 2; }
      }`)
    expect(
      await decode(protobuf({ registry }), framed(id, [0, 10, 2, 16, 3, 18, 5, 10, 1, 97, 16, 7])),
    ).toStrictEqual({
      day: { year: 0, month: 3, day: 0 },
      tags: { a: 7 },
    })
  })
})
