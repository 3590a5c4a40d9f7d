import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { decodeKey, KeyEncoder, subtaskOf } from '../../src/codec/key.js'
import { anyKey, keyId } from '../support/values.js'

const encoder = new KeyEncoder()

function encoded(key) {
  encoder.encode(key)
  return { words: [...encoder.words.subarray(0, encoder.length)], hash: encoder.hash }
}

describe('the encoding of keys', () => {
  it('decodes to the same key', () => {
    fc.assert(
      fc.property(anyKey, (key) => {
        expect(keyId(decodeKey(Int32Array.from(encoded(key).words), { at: 0 }))).toBe(keyId(key))
      }),
    )
  })

  it('is never a prefix of that of another key', () => {
    fc.assert(
      fc.property(anyKey, anyKey, (a, b) => {
        const [first, second] = [encoded(a).words, encoded(b).words]
        expect(first.every((word, i) => word === second[i])).toBe(keyId(a) === keyId(b))
      }),
    )
  })

  it('tells types apart, but not the two zeros', () => {
    const keys = [0, '0', false, '', null, 0n, [], [0], [[]], 'null']
    expect(new Set(keys.map((key) => encoded(key).words.join())).size).toBe(keys.length)
    expect(encoded(-0)).toEqual(encoded(0))
  })

  // The hashes were computed from the words by Python's mmh3 package.
  it.each([
    ['abcde', [0x55, 0x64636261, 0x65], 1720946618],
    ['€', [0x16, 0x20ac], -981353005],
    [[7, 1.5, null], [0x38, 3, 7, 4, 0, 0x3ff80000, 0], 553228388],
  ])('of %o is fixed', (key, words, hash) => {
    expect(encoded(key)).toEqual({ words, hash })
  })

  it.each([
    [undefined, /The key is undefined.*\?\? null/],
    [{ id: 1 }, /The key is \{ id: 1 \}, but a key must be/],
    [['a', undefined], /A part of the key is undefined/],
    [JSON.parse('['.repeat(1001) + ']'.repeat(1001)), /nested more than 1000 deep/],
  ])('refuses a bad key (%#)', (key, message) => {
    expect(() => encoder.encode(key)).toThrow(message)
  })

  it.each([1, 3, 8, 256])('spreads keys over all of %i subtasks', (parallelism) => {
    const counts = new Array(parallelism).fill(0)
    for (let i = 0; i < 1000 * parallelism; i++) counts[subtaskOf(encoded(`user-${i}`).hash, parallelism)]++
    expect(counts).toHaveLength(parallelism)
    expect(Math.min(...counts)).toBeGreaterThan(850)
  })
})
