import { deepStrictEqual } from 'node:assert'
import fc from 'fast-check'
import { addExtension, C1, Unpackr } from 'msgpackr'
import { describe, expect, it } from 'vitest'
import { registerClass } from '../../src/codec/classes.js'
import { copyOf } from '../../src/codec/copy.js'
import { fuzz, FUZZED } from '../support/fuzz.js'
import { anyNumber, anyText, nested, objectOf } from '../support/values.js'
import { channel } from './channel.js'

class Money {
  constructor(amount) {
    this.amount = amount
  }
}
registerClass('Money', Money)

const deep = (levels) => JSON.parse('['.repeat(levels) + ']'.repeat(levels))

const simple = fc.oneof(anyNumber, fc.boolean(), fc.constantFrom(null, undefined))
const special = fc.oneof(
  fc.bigInt(),
  fc.date({ noInvalidDate: true }),
  fc.uint8Array(),
  fc.uint8Array().map(Buffer.from),
  fc.uint8Array().map((bytes) => bytes.buffer),
  fc.float64Array().map((array) => array.subarray(1)),
  fc.bigInt64Array(),
  fc.sparseArray(fc.integer(), { maxLength: 6 }),
)
const anyValue = nested(fc.oneof(simple, anyText, special), anyText, (value) => [
  fc
    .array(fc.tuple(fc.oneof(anyText, anyNumber), value), { maxLength: 3 })
    .map((entries) => new Map(entries)),
  fc.array(anyText, { maxLength: 3 }).map((items) => new Set(items)),
  objectOf(anyText, value).map((object) => Object.setPrototypeOf(object, null)),
  value.map((amount) => new Money(amount)),
])

it('a copy equals its value, and shares no object with it', () => {
  const objectsIn = (value) => {
    if (typeof value !== 'object' || value === null) return []
    if (ArrayBuffer.isView(value)) return [value.buffer]
    const inner = value instanceof Map ? [...value.values()] : Object.values(value)
    return [value, ...inner.flatMap(objectsIn)]
  }
  fc.assert(
    fc.property(anyValue, (value) => {
      const copy = copyOf(value)
      deepStrictEqual(copy, value)
      const originals = new Set(objectsIn(value))
      expect(objectsIn(copy).filter((object) => originals.has(object))).toEqual([])
    }),
  )
})

describe.each(['auto', 'msgpack', 'json', 'v8'])('the %s serializer', (name) => {
  it('gives back any value as it went in, frame after frame', () => {
    fc.assert(
      fc.property(
        fc.array(fc.array(anyValue, { maxLength: 3 }), { maxLength: 3 }),
        anyText,
        (frames, key) => {
          const { send } = channel(name)
          for (const records of frames) deepStrictEqual(send(records, key), records)
        },
      ),
    )
  })

  it('carries more shapes than can be compiled', () => {
    const records = Array.from({ length: 700 }, (_, i) => ({
      [`field${i}`]: i,
      inner: { [`f${i % 90}`]: 'x' },
    }))
    const { send } = channel(name)
    for (let frame = 0; frame < 2; frame++) deepStrictEqual(send(records), records)
  })

  it('carries a dictionary of 70,000 fields, and text of many megabytes', () => {
    const dictionary = Object.fromEntries(Array.from({ length: 70_000 }, (_, i) => [`k${i}`, i]))
    const records = [dictionary, { text: 'é€x'.repeat(3_000_000) }]
    deepStrictEqual(channel(name).send(records), records)
  })

  it('tells a class from a plain object of the same shape', () => {
    const records = [{ amount: 1 }, new Money(1), {}, new Date(5), new Map()]
    deepStrictEqual(channel(name).send(records), records)
  })

  it('takes a record as it is when written, whatever happens to it later', () => {
    const record = { list: [0], bytes: new Uint8Array(1) }
    function* changing() {
      for (const n of [1, 2]) {
        record.list[0] = record.bytes[0] = n
        yield record
      }
    }
    const received = channel(name).send({ [Symbol.iterator]: changing, map: (read) => [read(), read()] })
    deepStrictEqual(
      received,
      [1, 2].map((n) => ({ list: [n], bytes: Uint8Array.of(n) })),
    )
  })

  it('keeps an invalid date invalid', () => {
    expect(
      channel(name)
        .send([new Date(NaN)])[0]
        .getTime(),
    ).toBeNaN()
  })

  it('carries a thousand levels, and refuses one more', () => {
    expect(JSON.stringify(channel(name).send([deep(1000)])[0])).toBe(JSON.stringify(deep(1000)))
    expect(() => channel(name).send([deep(1001)])).toThrow(/nested more than 1000 deep/)
  })

  const cycle = { name: 'loop' }
  cycle.self = cycle
  it.each([
    [{ a: { b: [1, () => {}] } }, /field a\.b\[1\] is a function/],
    [{ 'odd name': Symbol() }, /field \["odd name"\] is a symbol/],
    [{ link: new URL('http://localhost') }, /field link is an instance of URL.*registerClass/],
    [{ rows: new Map([['k', { at: /x/ }]]) }, /field rows\.k\.at is an instance of RegExp/],
    [{ list: new (class Stack extends Array {})() }, /field list is an instance of Stack/],
    [{ later: Promise.resolve() }, /field later is an instance of Promise.*mapAsync/],
    [{ tagged: { [Symbol()]: 1 } }, /field tagged has a field named by a symbol/],
    [new (class Order {})(), /The record is an instance of Order/],
    [cycle, /field self\.self.* contains itself/],
  ])('refuses %o by the name of the field', (record, message) => {
    expect(() => channel(name).send([record])).toThrow(message)
  })
})

describe('the compiled codec', () => {
  const fitText = anyText.filter((text) => text.isWellFormed() && !text.startsWith('\ufeff'))
  const fitName = fitText.filter((name) => name !== '__proto__')
  const plainData = nested(fc.oneof(simple, fitText), fitName)

  addExtension({ type: 4, unpack: (bytes) => Buffer.from(bytes).toString('utf16le') })

  function decodeByMsgpackr({ body, trailer }) {
    const shapes = trailer.length > 0 ? JSON.parse(trailer.toString()) : []
    const unpackr = new Unpackr({ maxSharedStructures: 256, getStructures: () => shapes })
    return unpackr.unpackMultiple(Buffer.from(body))
  }

  it('writes MessagePack that it and msgpackr decode to the same records (fuzzed)', FUZZED, () =>
    fuzz(
      fc.property(fc.array(plainData, { minLength: 1, maxLength: 3 }), anyValue, (records, other) => {
        deepStrictEqual(decodeByMsgpackr(channel('auto', true).encode(records)), records)
        deepStrictEqual(channel('auto').send([...records, other]), [...records, other])
      }),
    ),
  )

  it('numbers its later shapes as msgpackr does', () => {
    const records = Array.from({ length: 256 }, (_, i) => ({ [`field${i}`]: i }))
    expect(decodeByMsgpackr(channel('auto', true).encode(records))).toEqual(records)
  })

  it('does not write the key again inside its record', () => {
    const [record] = decodeByMsgpackr(channel('auto').encode([{ user: 'ada', other: 'bob' }], 'ada'))
    expect(record.user).toBe(C1)
    expect(channel('auto').send([{ user: 'ada', other: 'bob' }], 'ada')).toEqual([
      { user: 'ada', other: 'bob' },
    ])
  })

  it('counts the values that it hands to the fallback', () => {
    const { send, counts } = channel('auto')
    send([{ n: 1 }, { at: new Date(0), tags: new Set() }])
    expect(counts.slow).toBe(2)
  })

  it.each([
    [{ order: { at: new Date(0) } }, /field order\.at is an instance of Date, which needs the slow fallback/],
    [{ ids: [1, new Date()] }, /field ids\[1\] is an instance of Date/],
    [{ price: new Money(1) }, /field price is an instance of Money/],
  ])('under strict types, names the field of %o', (record, message) => {
    expect(() => channel('auto', true).send([record])).toThrow(message)
  })

  it('carries bigints and bytes without the fallback', () => {
    const ids = [0n, -1n, 2n ** 63n, 2n ** 64n - 1n, 2n ** 64n, -(2n ** 63n), -(2n ** 63n) - 1n]
    const records = [
      { ids, body: Buffer.from('text'), bytes: new Uint8Array([1, 2, 3]).subarray(1) },
      7n,
      '\ud800',
    ]
    deepStrictEqual(channel('auto', true).send(records), records)
  })

  it('stops compiling after 256 shapes', () => {
    const records = Array.from({ length: 257 }, (_, i) => ({ [`field${i}`]: i }))
    expect(() => channel('auto', true).send(records)).toThrow(/more than 256 different shapes/)
  })
})

describe('registerClass', () => {
  it('refuses a class whose data it could not copy', () => {
    class Secret {
      #value = 1
      get value() {
        return this.#value
      }
    }
    expect(() => registerClass('Secret', Secret)).toThrow(/#private fields/)
    expect(() => registerClass('Heir', class extends Secret {})).toThrow(/#private fields/)
    expect(() => registerClass('Tally', class extends Map {})).toThrow(/built-in/)
  })

  it('refuses a second class of one name', () => {
    expect(() => registerClass('Money', class {})).toThrow(/Two classes/)
  })
})
