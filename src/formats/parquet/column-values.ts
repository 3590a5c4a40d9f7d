// Looks at the values of a plain column as bytes, to find their dictionary and their bounds.
import type { Leaf } from './schema.js'

export interface Dictionary {
  /** The number of the first value that equals each entry. */
  firsts: number[]
  /** The entry of each value. */
  entries: Uint32Array
}

/** A column's least and greatest value as statistics hold them; 'none' without values; 'unknown' if they have no order. */
export type Bounds = [min: Buffer, max: Buffer] | 'none' | 'unknown'

const MOST_DICTIONARY_BYTES = 1024 * 1024
const MOST_ENTRIES = 1 << 16
const SLOTS = 4 * MOST_ENTRIES
/** Values that collide this often would make the search quadratic, so they get no dictionary. */
const MOST_PROBES = 64

export class ColumnValues {
  readonly count: number
  /** Where each value starts, and then where the last one ends. Undefined if all have the same width. */
  private readonly starts: number[] | undefined = undefined
  private readonly width: number

  constructor(
    private readonly leaf: Leaf,
    readonly bytes: Buffer,
  ) {
    this.width = leaf.element.type === 'BOOLEAN' ? 1 : 8
    if (leaf.element.type === 'BYTE_ARRAY') {
      this.starts = [0]
      for (let at = 0; at < bytes.length;) this.starts.push((at += 4 + bytes.readUInt32LE(at)))
    }
    this.count = this.starts ? this.starts.length - 1 : bytes.length / this.width
  }

  startOf(value: number): number {
    return this.starts ? this.starts[value]! : value * this.width
  }

  slice(first: number, end: number): Buffer {
    return this.bytes.subarray(this.startOf(first), this.startOf(end))
  }

  /** Returns undefined if too few values repeat for a dictionary to pay. */
  dictionary(): Dictionary | undefined {
    const { bytes, count } = this
    if (this.width === 1 || count === 0) return undefined
    const mostEntries = Math.min(MOST_ENTRIES, count / 2)
    // A slot holds its entry's number plus one.
    const slots = new Uint32Array(Math.min(SLOTS, 4 << (32 - Math.clz32(count))))
    const mask = slots.length - 1
    const entries = new Uint32Array(count)
    const firsts: number[] = []
    for (let value = 0, size = 0; value < count; value++) {
      const start = this.startOf(value)
      const end = this.startOf(value + 1)
      let hash = 0
      for (let at = start; at < end; at++) hash = Math.imul(hash ^ bytes[at]!, 0x9e3779b1) ^ (hash >>> 15)
      let slot = (hash ^ (hash >>> 14)) & mask
      for (let probes = 0; slots[slot] !== 0; slot = (slot + 1) & mask) {
        if (this.compareBytes(firsts[slots[slot]! - 1]!, value, 0) === 0) break
        if (++probes > MOST_PROBES) return undefined
      }
      if (slots[slot] === 0) {
        slots[slot] = firsts.push(value)
        if (firsts.length > mostEntries || (size += end - start) > MOST_DICTIONARY_BYTES) return undefined
      }
      entries[value] = slots[slot]! - 1
    }
    return { firsts, entries }
  }

  /** `distinct` may list one of each of the values, so that the rest need no look. */
  bounds(distinct?: number[]): Bounds {
    const { type, converted_type } = this.leaf.element
    if (this.count === 0) return 'none'
    if (converted_type === 'JSON') return 'unknown'
    const compare = this.comparison()
    let [min, max] = [0, 0]
    for (let i = 0, count = distinct?.length ?? this.count; i < count; i++) {
      const value = distinct ? distinct[i]! : i
      // Readers disagree on where NaN sorts, and some would skip a row group that they need.
      if (type === 'DOUBLE' && Number.isNaN(this.bytes.readDoubleLE(8 * value))) return 'unknown'
      if (compare(value, max) > 0) max = value
      else if (compare(value, min) < 0) min = value
    }
    const copyOf = (value: number, zero: number): Buffer => {
      const copy = Buffer.from(this.slice(value, value + 1).subarray(this.starts ? 4 : 0))
      // The format asks that a bound of zero cover both zeros.
      if (type === 'DOUBLE' && copy.readDoubleLE() === 0) copy.writeDoubleLE(zero)
      return copy
    }
    return [copyOf(min, -0), copyOf(max, 0)]
  }

  private comparison(): (a: number, b: number) => number {
    const view = new DataView(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length)
    switch (this.leaf.element.type) {
      case 'DOUBLE':
        return (a, b) => view.getFloat64(8 * a, true) - view.getFloat64(8 * b, true)
      case 'INT64':
        return (a, b) =>
          view.getInt32(8 * a + 4, true) - view.getInt32(8 * b + 4, true) ||
          view.getUint32(8 * a, true) - view.getUint32(8 * b, true)
      default:
        return (a, b) => this.compareBytes(a, b, this.starts ? 4 : 0)
    }
  }

  private compareBytes(a: number, b: number, skipped: number): number {
    const { bytes } = this
    const endOfA = this.startOf(a + 1)
    const endOfB = this.startOf(b + 1)
    let i = this.startOf(a) + skipped
    let j = this.startOf(b) + skipped
    for (; i < endOfA && j < endOfB; i++, j++) if (bytes[i] !== bytes[j]) return bytes[i]! - bytes[j]!
    return endOfA - i - (endOfB - j)
  }
}

export function unitedBounds(leaf: Leaf, a: Bounds, b: Bounds): Bounds {
  if (a === 'none' || b === 'none') return a === 'none' ? b : a
  if (a === 'unknown' || b === 'unknown') return 'unknown'
  const plain = [...a, ...b].flatMap((bound) => {
    const length = Buffer.alloc(4)
    length.writeUInt32LE(bound.length)
    return leaf.element.type === 'BYTE_ARRAY' ? [length, bound] : [bound]
  })
  return new ColumnValues(leaf, Buffer.concat(plain)).bounds()
}
