// Reads the tokens of the line that was scanned last. A token is named by its place on the tape; the first is at 0.
import { copyAscii, SHORTEST_SHARED_SLICE, type TextBuffer } from '../../codec/strings.js'
import { DECODED, Kind, MAX_TOKENS, TAPE, TOKEN_BYTES } from './layout.js'

/** Decodes the text between two addresses to DECODED, and returns the address after it there. */
export type Decode = (start: number, end: number) => number

/** How far one token is from the next. The first member of an object or array is that far from it. */
export const STEP = TOKEN_BYTES / 4

const BACKSLASH = 0x5c

export class Tape {
  /** The block that holds the line. */
  raw = ''
  /** What turns an index in `raw` into an address in the scanner's memory. */
  shift = 0
  /** The tape itself. A token's first word is its kind, and its second its role. */
  readonly words: Int32Array
  readonly memory: TextBuffer
  private readonly doubles: Float64Array

  constructor(
    memory: Buffer,
    private readonly decode: Decode,
  ) {
    this.memory = memory as TextBuffer
    this.words = new Int32Array(memory.buffer, TAPE, MAX_TOKENS * STEP)
    this.doubles = new Float64Array(memory.buffer, TAPE, (MAX_TOKENS * STEP) / 2)
  }

  kind(at: number): Kind {
    return this.words[at]!
  }

  role(at: number): number {
    return this.words[at + 1]!
  }

  /** Returns the place of the token after this one and its members. */
  after(at: number): number {
    return this.kind(at) >= Kind.Array ? this.words[at + 3]! : at + STEP
  }

  /** Returns where a scalar starts in `raw`. */
  start(at: number): number {
    return this.words[at + 2]! - this.shift
  }

  end(at: number): number {
    return this.words[at + 3]! - this.shift
  }

  /** Returns the value of an Integer, in the form that V8 keeps without a box. */
  integer(at: number): number {
    return this.double(at) | 0
  }

  double(at: number): number {
    return this.doubles[(at >> 1) + 2]!
  }

  /** Returns a number of any kind, as it is written. */
  digits(at: number): string {
    return this.raw.slice(this.start(at), this.end(at))
  }

  ascii(at: number): string {
    return this.asciiAt(this.words[at + 2]! + 1, this.words[at + 3]! - 1)
  }

  text(at: number): string {
    return this.textAt(this.words[at + 2]! + 1, this.words[at + 3]! - 1)
  }

  /** Returns the name of a member, from the addresses that enclose it and its quotes. */
  nameAt(start: number, end: number): string {
    for (let at = start; at < end; at++)
      if (this.memory[at]! > 0x7f || this.memory[at] === BACKSLASH) return this.textAt(start + 1, end - 1)
    return this.asciiAt(start + 1, end - 1)
  }

  /** Returns the ASCII text between two indexes in `raw`, which lie in the line. */
  asciiIn(start: number, end: number): string {
    return this.asciiAt(start + this.shift, end + this.shift)
  }

  /** A long string is copied, since a slice would keep the whole block alive. */
  private asciiAt(start: number, end: number): string {
    if (end - start < SHORTEST_SHARED_SLICE) return this.raw.slice(start - this.shift, end - this.shift)
    return copyAscii(this.memory, start, end)
  }

  private textAt(start: number, end: number): string {
    return this.memory.ucs2Slice(DECODED, this.decode(start, end))
  }
}
