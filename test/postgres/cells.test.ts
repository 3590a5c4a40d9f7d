import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { cellWriterFor, LineWriter } from '../../src/connectors/postgres/line-writer.js'
import { printerFor } from '../../src/connectors/postgres/values.js'

const nearPowers = fc
  .tuple(fc.nat(15), fc.integer({ min: -1, max: 1 }))
  .map(([power, step]) => 10 ** power + step)
const plain = fc.oneof(
  fc.maxSafeInteger(),
  fc.integer(),
  nearPowers,
  fc.double(),
  fc.constantFrom(0, -0, null, true),
  fc.string({ maxLength: 80, size: 'max' }),
  fc.string({ unit: fc.constantFrom(...'a\\\t\n\r\x7fé😀') }),
)
const times = fc.oneof(
  fc.integer({ min: -1e12, max: Date.UTC(10_000, 0, 1) - 1 }),
  fc.integer({ min: 0, max: 2e8 }),
  fc.date({ noInvalidDate: true }),
  fc.constantFrom(0.5, null, '2024-01-02'),
)

describe('the fast paths for cells', () => {
  it.each([
    ['text', plain],
    ['int8', plain],
    ['float8', plain],
    ['timestamptz', times],
  ])('write what the plain printer does, for %s', (type, value) => {
    const column = { type, isArray: false }
    const [write, print] = [cellWriterFor(column), printerFor(column)]
    fc.assert(
      fc.property(fc.array(value, { maxLength: 60, size: 'max' }), (values) => {
        const out = new LineWriter()
        for (const value of values) write(out, value)
        expect(Buffer.from(out.bytes).toString()).toBe(values.map((value) => `${print(value)}\t`).join(''))
      }),
    )
  })
})
