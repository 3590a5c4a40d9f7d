// Gathers the lines of COPY as bytes. The commonest cells are written straight into them, which is quicker than
// joining strings. Every other cell is printed by `values.ts`, with which the fast paths must agree.
import type { Column } from './table.js'
import { DAY_MS, isPlain, isTime, LAST_TIME, printerFor } from './values.js'

/** Writes a value as a cell, with a tab after it. */
export type WriteCell = (out: LineWriter, value: unknown) => void

const [TAB, LINE_FEED, SPACE, MINUS, POINT] = [0x09, 0x0a, 0x20, 0x2d, 0x2e]
const [ZERO, COLON, Z, BACKSLASH, TILDE] = [0x30, 0x3a, 0x5a, 0x5c, 0x7e]
const FIRST_BYTES = 256
/** Longer strings are quicker left to Node. */
const LONGEST_LOOPED = 64
const [INTEGER_BYTES, TIME_BYTES] = [18, 25]
const BILLION = 1e9

export function cellWriterFor(column: Column): WriteCell {
  const print = printerFor(column)
  if (isTime(column)) {
    return (out, value) => {
      const time = value instanceof Date ? value.getTime() : value
      if (typeof time === 'number' && Number.isInteger(time) && time >= 0 && time <= LAST_TIME) out.time(time)
      else out.cell(print(value))
    }
  }
  if (!isPlain(column)) return (out, value) => out.cell(print(value))
  return (out, value) => {
    if (Number.isSafeInteger(value) && !Object.is(value, -0)) out.integer(value as number)
    else if (typeof value !== 'string' || !out.tryAscii(value)) out.cell(print(value))
  }
}

export class LineWriter {
  /** How many bytes have been written. Lowering it takes cells back. */
  length = 0
  private buffer = Buffer.allocUnsafe(FIRST_BYTES)
  /** The day that was written last, and its text. Neighbouring records mostly share it. */
  private day = NaN
  private dayText: Uint8Array = new Uint8Array()

  get bytes(): Uint8Array {
    return this.buffer.subarray(0, this.length)
  }

  /** Writes text that has been escaped. */
  cell(text: string): void {
    const buffer = this.reserve(Buffer.byteLength(text) + 1)
    this.length += buffer.write(text, this.length)
    buffer[this.length++] = TAB
  }

  /** Writes the text and returns true, if it is short and has only ASCII that needs no escape. */
  tryAscii(text: string): boolean {
    if (text.length > LONGEST_LOOPED) return false
    const buffer = this.reserve(text.length + 1)
    let at = this.length
    for (let i = 0; i < text.length; i++) {
      const code = text.charCodeAt(i)
      if (code < SPACE || code > TILDE || code === BACKSLASH) return false
      buffer[at++] = code
    }
    buffer[at] = TAB
    this.length = at + 1
    return true
  }

  integer(value: number): void {
    const buffer = this.reserve(INTEGER_BYTES)
    if (value < 0) buffer[this.length++] = MINUS
    const size = Math.abs(value)
    if (size < BILLION) this.digits(size, digitsOf(size), TAB)
    else {
      const low = size % BILLION
      const high = (size - low) / BILLION
      this.digits(high, digitsOf(high), TAB)
      this.length--
      this.digits(low, 9, TAB)
    }
  }

  /** Writes whole epoch milliseconds, from 0 to `LAST_TIME`. */
  time(time: number): void {
    const buffer = this.reserve(TIME_BYTES)
    const day = Math.floor(time / DAY_MS)
    if (day !== this.day) {
      this.day = day
      this.dayText = Buffer.from(`${new Date(time).toISOString().slice(0, 10)} `)
    }
    const { dayText, length } = this
    for (let i = 0; i < dayText.length; i++) buffer[length + i] = dayText[i]!
    this.length += dayText.length
    const ms = (time - day * DAY_MS) | 0
    this.digits(ms / 3_600_000, 2, COLON)
    this.digits(((ms / 60_000) | 0) % 60, 2, COLON)
    this.digits(((ms / 1000) | 0) % 60, 2, POINT)
    this.digits(ms % 1000, 3, Z)
    buffer[this.length++] = TAB
  }

  /** Turns the last cell's tab into the end of the line. */
  endLine(): void {
    this.buffer[this.length - 1] = LINE_FEED
  }

  /** Writes `count` digits of a number below 2^31, and then the byte `end`, into room that has been reserved. */
  private digits(number: number, count: number, end: number): void {
    const { buffer, length } = this
    for (let at = length + count - 1, rest = number | 0; at >= length; at--, rest = (rest / 10) | 0)
      buffer[at] = ZERO + (rest % 10)
    buffer[length + count] = end
    this.length = length + count + 1
  }

  private reserve(count: number): Buffer {
    if (this.length + count > this.buffer.length) {
      const larger = Buffer.allocUnsafe(Math.max(2 * this.buffer.length, this.length + count))
      this.buffer.copy(larger, 0, 0, this.length)
      this.buffer = larger
    }
    return this.buffer
  }
}

function digitsOf(number: number): number {
  let count = 1
  for (let limit = 10; number >= limit; limit *= 10) count++
  return count
}
