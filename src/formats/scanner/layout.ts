// Lays out the scanner's memory. TypeScript and AssemblyScript both compile this file, so the two sides cannot disagree.
//
//   0               CELLS          TAPE             WINDOW                          DECODED
//   │ known members │ a row of CSV │ a line of JSON │ a copy of some lines, padding │ one string, as UTF-16 │
//
// The system backs only the pages that are touched, so the room for long lines costs nothing until one comes.

/** Where the cells of a row are noted. The table of JSON's known members, which only the scanner touches, lies before. */
export const CELLS = 384 * 1024
/** A cell is noted as its start, its end and its kind, in a 32-bit word each. */
export const CELL_WORDS = 3
/** The most cells that the scanner notes, which is the limit on a row's. */
export const MAX_CELLS = 16_384
/** This stands for the escape character of a file that has none. */
export const NO_ESCAPE = 0x100

export const TAPE = CELLS + MAX_CELLS * CELL_WORDS * 4
/** The most tokens of one line. */
export const MAX_TOKENS = 128 * 1024

/**
 * A token stands for one value that is kept. Those of an object's or array's members follow its own.
 *
 *   0       4       8       12      16              24
 *   │ kind  │ role  │ start │ end   │ number (f64)  │
 *
 * `start` and `end` are addresses in the window. In an object or array, `end` is instead where the token after its
 * members stands, in 32-bit words from the tape's beginning.
 */
export const TOKEN_BYTES = 24

export const WINDOW = TAPE + MAX_TOKENS * TOKEN_BYTES
/** The longest line that the scanner takes. */
export const WINDOW_BYTES = 4 * 1024 * 1024
/** The scanner loads up to 32 bytes at a time, from any address up to a line's end. */
const PADDING_BYTES = 32

export const DECODED = WINDOW + WINDOW_BYTES + PADDING_BYTES
export const MEMORY_BYTES = DECODED + 2 * WINDOW_BYTES + PADDING_BYTES

/** The deepest nesting that the scanner takes. */
export const MAX_SCANNED_DEPTH = 100

/** The role of a value that is only checked, with all that is inside it. Any other role is the reader's to give. */
export const SKIPPED = 0
/** Roles from this one on hold for one line only, so the scanner does not remember them. */
export const FIRST_PASSING_ROLE = 1 << 24

export const enum Kind {
  Null,
  False,
  True,
  /** A string of ASCII, without escapes. */
  Ascii,
  /** Any other string. */
  Text,
  /** A number that is a 32-bit integer, other than -0. */
  Integer,
  /** Any other number that the token holds exactly as JSON.parse would read it. */
  Double,
  /** A fraction or power of ten with too many digits for the scanner to round. */
  LongDouble,
  /** An integer past 2^53 - 1. */
  LongInteger,
  /** NaN, Infinity or -Infinity, as Python writes them. */
  NotFinite,
  Array,
  Object,
}

/** A cell's kind is a sum of these. */
export const enum CellKind {
  Plain = 0,
  Unicode = 1,
  Quoted = 2,
  /** The cell may hold doubled quotes or an escape character. */
  Escaped = 4,
}
