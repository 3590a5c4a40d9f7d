// Lets a built-in contextual format say where its files may be divided after all. That is tied to its parser, so a
// format that wraps it, and may keep notes of its own, is never divided.
import type { Format } from '../contracts/format.js'

/** How one file may be divided. All text here has one character a byte. */
export interface Division {
  /** Matches in every line from which the parser might learn what later parts must know, such as a new header. */
  mayTeach: RegExp
  /** Returns what of the parser's notes must stay the same throughout the file. */
  essenceOf(notes: unknown): string
  /**
   * Whether a record certainly begins after `before`, which ends with a line ending. Returns undefined if that takes
   * more of the text before it to tell; no record reaches across what tells nothing.
   */
  beginsAfter(before: string): boolean | undefined
}

/** Returns how to divide a file whose beginning has left these notes, or undefined if it must stay whole. */
type Divider = (notes: unknown) => Division | undefined

const dividers = new WeakMap<object, Divider>()

export function allowDivision(parser: Format<unknown>['parser'], divider: Divider): void {
  dividers.set(parser, divider)
}

export function dividerOf(format: { parser: object }): Divider | undefined {
  return dividers.get(format.parser)
}
