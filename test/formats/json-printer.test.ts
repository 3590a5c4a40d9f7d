import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { jsonl } from '../../src/formats/json/json.js'
import { lines } from '../../src/formats/lines.js'
import { anyNumber, anyText, nested } from '../support/values.js'

function printed(records, format = jsonl()) {
  const printer = format.printer()
  for (const record of records) printer.print(record)
  return Buffer.from(printer.take()).toString()
}

const stringified = (records) => records.map((record) => `${JSON.stringify(record)}\n`).join('')

describe('printing JSON Lines', () => {
  it('gives what JSON.stringify gives', () => {
    const leaf = fc.oneof(anyText, anyNumber, fc.boolean(), fc.constantFrom(null, undefined), fc.date())
    const record = nested(leaf).filter((value) => value !== undefined)
    fc.assert(
      fc.property(fc.array(record, { maxLength: 4 }), (records) => {
        expect(printed([...records, ...records])).toBe(stringified([...records, ...records]))
      }),
    )
  })

  it('prints integers at every change of length', () => {
    const powers = Array.from({ length: 11 }, (_, i) => 10 ** i).concat(2 ** 31)
    const numbers = powers.flatMap((n) => [n - 1, n, -n, 1 - n])
    expect(printed(numbers)).toBe(stringified(numbers))
  })

  it('honours toJSON, also on an object of a known shape', () => {
    class Price {
      cents = 5
      toJSON() {
        return '0.05'
      }
    }
    const records = [{ cents: 5 }, new Price(), { toJSON: 1 }, { toJSON: () => 2 }]
    expect(printed(records)).toBe('{"cents":5}\n"0.05"\n{"toJSON":1}\n2\n')
  })

  const cycle = {}
  cycle.self = cycle
  it.each([
    [{ a: { tags: new Set([1]) } }, /field a\.tags is an instance of Set, which JSON cannot hold/],
    [{ query: new URLSearchParams('a=1') }, /field query is an instance of URLSearchParams/],
    [{ rest: new Map().values() }, /field rest is an instance of/],
    [
      {
        secret: new (class Safe {
          #n = 1
          same = (other) => other.#n
        })(),
      },
      /field secret is an instance of Safe/,
    ],
    [{ at: new Date(NaN) }, /field at is an invalid Date/],
    [{ id: Symbol() }, /field id is a symbol/],
    [{ run() {} }, /field run is a function/],
    [undefined, /The record is undefined/],
    [cycle, /circular/],
  ])('refuses %o rather than lose it', (record, message) => {
    expect(() => printed([record])).toThrow(message)
  })
})

describe('printing lines', () => {
  it('writes each string as a line, and refuses what would not read back as one', () => {
    expect(printed(['é', ''], lines())).toBe('é\n\n')
    expect(() => printed(['a\nb'], lines())).toThrow(/without line breaks/)
    expect(() => printed(['\ud800'], lines())).toThrow(/surrogate/)
    expect(() => printed([1], lines())).toThrow(/the record is 1/)
  })
})
