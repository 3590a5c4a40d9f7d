// Finds where a JSON document ends, in bytes that arrive piece by piece. It follows only strings and brackets, and
// leaves the rest to the parser. But it notices early when a bracket is missing, which would otherwise make one
// document of all that follow.
import { MAX_NESTING } from '../../support/limits.js'

export const enum Byte {
  Newline = 0x0a,
  Space = 0x20,
  Quote = 0x22,
  Comma = 0x2c,
  Colon = 0x3a,
  OpenBracket = 0x5b,
  Backslash = 0x5c,
  CloseBracket = 0x5d,
  OpenBrace = 0x7b,
  CloseBrace = 0x7d,
  LastAscii = 0x7f,
}

/** A closing bracket or brace is this far after the opening one. */
const TO_CLOSER = 2

export class DocumentEnd {
  /** How many of the document's bytes, and of its newlines, have been seen. */
  size = 0
  newlines = 0
  /** Why the document's end cannot be found, once that is known. */
  damage: string | undefined = undefined
  /** What closes each array and object that is open. */
  private readonly closers: Byte[] = []
  private isInString = false
  /** The last byte outside strings that is not white space. */
  private last: Byte = Byte.Space

  /** Whether the document could end here, as a number does at the end of a file. */
  get isClosed(): boolean {
    return this.closers.length === 0 && !this.isInString
  }

  reset(): void {
    this.size = this.newlines = 0
    this.isInString = false
    this.damage = undefined
    if (this.closers.length > 0) this.closers.length = 0
  }

  /** Goes on through the document that begins at `start`. Returns true once it has ended, after `size` bytes. */
  find(bytes: Buffer, start: number, end: number): boolean {
    const { closers } = this
    let at = start + this.size
    let hasEnded = false
    while (at < end && !hasEnded && this.damage === undefined) {
      if (this.isInString) {
        at = this.afterText(bytes, at, end)
        if (this.isInString) break
        continue
      }
      const byte: Byte = bytes[at]!
      if (closers.length === 0 && at > start && endsScalar(byte)) hasEnded = true
      else {
        at++
        if (byte > Byte.Space) hasEnded = this.take(byte)
        else if (byte === Byte.Newline) this.newlines++
      }
    }
    this.size = at - start
    return hasEnded
  }

  /** Returns whether the byte closes the document. */
  private take(byte: Byte): boolean {
    const { closers, last } = this
    this.last = byte
    if (byte === Byte.Quote) this.isInString = true
    else if (byte === Byte.OpenBrace || byte === Byte.OpenBracket) {
      const inside = closers.at(-1)
      const isDue =
        inside === Byte.CloseBrace ? last === Byte.Colon : last === Byte.Comma || last === Byte.OpenBracket
      if (inside !== undefined && !isDue) this.damage = 'a bracket, brace or comma is missing in it'
      else if (closers.push(byte + TO_CLOSER) > MAX_NESTING)
        this.damage = `it is nested deeper than the limit of ${MAX_NESTING} levels`
    } else if (byte === Byte.CloseBrace || byte === Byte.CloseBracket) {
      if (closers.pop() === byte) return closers.length === 0
      this.damage = 'its brackets and braces do not match'
    } else if (byte === Byte.Colon && closers.length === 0) this.damage = 'it is a field outside any object'
    return false
  }

  /** Returns the index after the closing quote, or else where to go on once more has come. */
  private afterText(bytes: Buffer, at: number, end: number): number {
    while (at < end) {
      const byte: Byte = bytes[at++]!
      if (byte === Byte.Backslash) {
        if (at === end) return at - 1
        const escaped: Byte = bytes[at]!
        if (escaped !== Byte.Newline) at++
      } else if (byte === Byte.Quote || byte === Byte.Newline) {
        if (byte === Byte.Newline) this.damage = 'a string in it is not closed on its line'
        this.isInString = false
        break
      }
    }
    return at
  }
}

function endsScalar(byte: Byte): boolean {
  return (
    byte <= Byte.Space ||
    byte === Byte.Comma ||
    byte === Byte.CloseBracket ||
    byte === Byte.OpenBrace ||
    byte === Byte.OpenBracket
  )
}
