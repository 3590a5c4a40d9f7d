// Defines the canonical encoding of keys, and their hash. Equal keys give equal words, and no key's words are a
// prefix of another's. Key groups follow from the hash, so neither may change between releases.
//
// A key is a header word, `tag | count << 4`, and then 32-bit words:
//   null, false, true   none
//   32-bit integer      the integer
//   other number        the low and the high half of the double; -0 is 0, and all NaNs are one
//   narrow string       `count` characters below U+0100, four to a word, the first in the low byte
//   wide string         `count` UTF-16 units, two to a word
//   bigint              its decimal digits, as in a narrow string
//   array               `count` keys
import type { Key } from '../contracts/handlers.js'
import { show, StreamrunError } from '../support/errors.js'
import { KEY_GROUPS, MAX_KEY_CHARACTERS, MAX_NESTING } from '../support/limits.js'
import type { ByteWriter } from './byte-writer.js'
import { lengthOf, SHORTEST_SHARED_SLICE, unitAt } from './strings.js'

const enum Tag {
  Null,
  False,
  True,
  Integer,
  Double,
  Narrow,
  Wide,
  BigInt,
  Array,
}

const double = new DataView(new ArrayBuffer(8))

/** Encodes keys, and holds the words and hash of the key that it encoded last. */
export class KeyEncoder {
  words = new Int32Array(64)
  length = 0
  hash = 0

  encode(key: unknown): void {
    this.length = 0
    if (typeof key === 'string') this.appendText(Tag.Narrow, key)
    else this.append(key, 0)
    this.hash = murmur3(this.words, this.length)
  }

  /** Takes over a key whose `count` words were stored at `start`. */
  load(view: DataView, start: number, count: number): void {
    this.length = 0
    const words = this.reserve(count)
    for (let i = 0; i < count; i++) words[i] = view.getInt32(start + 4 * i, true)
    this.length = count
    this.hash = murmur3(words, count)
  }

  /** Writes the hash, the number of words and the words, as `KeyTable.find` reads them. */
  writeTo(out: ByteWriter): void {
    const { words, length } = this
    let at = out.reserve(8 + 4 * length)
    const { view } = out
    view.setInt32(at, this.hash, true)
    view.setInt32(at + 4, length, true)
    at += 8
    for (let i = 0; i < length; i++, at += 4) view.setInt32(at, words[i]!, true)
    out.length = at
  }

  private append(key: unknown, depth: number): void {
    if (typeof key === 'string') this.appendText(Tag.Narrow, key)
    else if (typeof key === 'number') this.appendNumber(key)
    else if (typeof key === 'boolean') this.appendWord(key ? Tag.True : Tag.False)
    else if (typeof key === 'bigint') this.appendText(Tag.BigInt, key.toString())
    else if (key === null) this.appendWord(Tag.Null)
    else if (Array.isArray(key)) this.appendArray(key, depth)
    else throw notAKey(key, depth)
  }

  private appendArray(parts: unknown[], depth: number): void {
    if (depth >= MAX_NESTING) {
      throw new StreamrunError(
        `The key is nested more than ${MAX_NESTING} deep, or contains itself. Flatten it.`,
      )
    }
    this.appendWord(Tag.Array | (parts.length << 4))
    for (const part of parts) this.append(part, depth + 1)
  }

  private appendNumber(key: number): void {
    if ((key | 0) === key) {
      this.appendWord(Tag.Integer)
      this.appendWord(key)
      return
    }
    double.setFloat64(0, key)
    this.appendWord(Tag.Double)
    this.appendWord(Number.isNaN(key) ? 0 : double.getInt32(4))
    this.appendWord(Number.isNaN(key) ? 0x7ff80000 : double.getInt32(0))
  }

  private appendText(tag: Tag, text: string): void {
    const count = lengthOf(text)
    if (count > MAX_KEY_CHARACTERS) throw keyTooLong()
    const words = this.reserve(2 + (count >> 1))
    let at = this.length
    words[at++] = tag | (count << 4)
    let bits = 0
    let i = 0
    for (; i + 4 <= count; i += 4) {
      const a = unitAt(text, i)
      const b = unitAt(text, i + 1)
      const c = unitAt(text, i + 2)
      const d = unitAt(text, i + 3)
      bits |= a | b | c | d
      words[at++] = a | (b << 8) | (c << 16) | (d << 24)
    }
    if (i < count) {
      let word = 0
      for (let shift = 0; i < count; i++, shift += 8) {
        const unit = unitAt(text, i)
        bits |= unit
        word |= unit << shift
      }
      words[at++] = word
    }
    if (bits <= 0xff) this.length = at
    else this.appendWideText(text)
  }

  private appendWideText(text: string): void {
    this.appendWord(Tag.Wide | (text.length << 4))
    for (let i = 0; i < text.length; i += 2) {
      this.appendWord(unitAt(text, i) | (i + 1 < text.length ? unitAt(text, i + 1) << 16 : 0))
    }
  }

  private appendWord(word: number): void {
    this.reserve(1)[this.length++] = word
  }

  private reserve(count: number): Int32Array {
    if (this.length + count > this.words.length) {
      const words = new Int32Array(2 * (this.length + count))
      words.set(this.words)
      this.words = words
    }
    return this.words
  }
}

/** Builds the key whose words start at `cursor.at`, and moves the cursor past them. */
export function decodeKey(words: Int32Array, cursor: { at: number }): Key {
  const header = words[cursor.at++]!
  const count = header >>> 4
  const tag: Tag = header & 15
  switch (tag) {
    case Tag.Null:
      return null
    case Tag.False:
      return false
    case Tag.True:
      return true
    case Tag.Integer:
      return words[cursor.at++]!
    case Tag.Double:
      double.setInt32(4, words[cursor.at++]!)
      double.setInt32(0, words[cursor.at++]!)
      return double.getFloat64(0)
    case Tag.Narrow:
      return count < SHORTEST_SHARED_SLICE
        ? decodeShortText(words, cursor, count)
        : decodeText(words, cursor, count, 'latin1')
    case Tag.Wide:
      return decodeText(words, cursor, 2 * count, 'utf16le')
    case Tag.BigInt:
      return BigInt(decodeText(words, cursor, count, 'latin1'))
    case Tag.Array:
      // The array is frozen, since every record of the key is handed the same one.
      return Object.freeze(Array.from({ length: count }, () => decodeKey(words, cursor)))
  }
}

export function groupOf(hash: number): number {
  return hash >>> 24
}

/** Returns the subtask that owns a key group. */
export function ownerOf(group: number, parallelism: number): number {
  return ((group * parallelism) / KEY_GROUPS) | 0
}

export function subtaskOf(hash: number, parallelism: number): number {
  return ownerOf(groupOf(hash), parallelism)
}

const shortText = Buffer.allocUnsafeSlow(256)

function decodeText(
  words: Int32Array,
  cursor: { at: number },
  size: number,
  encoding: BufferEncoding,
): string {
  const bytes = size <= shortText.length ? shortText : Buffer.allocUnsafe(size)
  for (let i = 0; i < size; i++) bytes[i] = words[cursor.at + (i >> 2)]! >> ((i & 3) << 3)
  cursor.at += (size + 3) >> 2
  return bytes.toString(encoding, 0, size)
}

/**
 * Decodes a narrow string of at most 12 characters, for which a call to a Buffer would take several times as long. A
 * slice this short is a copy, so it keeps no longer string alive.
 */
function decodeShortText(words: Int32Array, cursor: { at: number }, count: number): string {
  const { at } = cursor
  const a = count > 0 ? words[at]! : 0
  const b = count > 4 ? words[at + 1]! : 0
  const c = count > 8 ? words[at + 2]! : 0
  cursor.at += (count + 3) >> 2
  // prettier-ignore
  return String.fromCharCode(
    a & 255, (a >> 8) & 255, (a >> 16) & 255, a >>> 24,
    b & 255, (b >> 8) & 255, (b >> 16) & 255, b >>> 24,
    c & 255, (c >> 8) & 255, (c >> 16) & 255, c >>> 24,
  ).slice(0, count)
}

/** MurmurHash3, x86 32-bit, with seed 0. */
function murmur3(words: Int32Array, length: number): number {
  let hash = 0
  for (let i = 0; i < length; i++) {
    const word = Math.imul(words[i]!, 0xcc9e2d51)
    hash ^= Math.imul((word << 15) | (word >>> 17), 0x1b873593)
    hash = (Math.imul((hash << 13) | (hash >>> 19), 5) + (0xe6546b64 | 0)) | 0
  }
  hash ^= length << 2
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b)
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35)
  return hash ^ (hash >>> 16)
}

function notAKey(key: unknown, depth: number): StreamrunError {
  const remedy =
    key === undefined
      ? "Check the field's name. If some records lack it, filter them out first, or give them a key with `?? null`."
      : ''
  return new StreamrunError(
    `${depth > 0 ? 'A part of the key' : 'The key'} is ${show(key)}, but a key must be a string, number, boolean, bigint, null, or an array of those. ${remedy}`.trim(),
  )
}

function keyTooLong(): StreamrunError {
  return new StreamrunError(`The key is longer than ${MAX_KEY_CHARACTERS} characters. Key by a digest of it.`)
}

/** Whether two keys have the same type. Null fits any, since it stands in for a missing field. */
export function isSameKeyType(a: Key, b: Key): boolean {
  if (a === null || b === null) return true
  if (typeof a !== 'object' || typeof b !== 'object') return typeof a === typeof b
  return a.length === b.length && a.every((part, i) => isSameKeyType(part, b[i]!))
}
