// Names the bytes of JSON's grammar.

export const TAB: u32 = 0x09
export const NEWLINE: u32 = 0x0a
export const RETURN: u32 = 0x0d
export const SPACE: u32 = 0x20
export const QUOTE: u32 = 0x22
export const PLUS: u32 = 0x2b
export const COMMA: u32 = 0x2c
export const MINUS: u32 = 0x2d
export const POINT: u32 = 0x2e
export const ZERO: u32 = 0x30
export const COLON: u32 = 0x3a
export const OPEN_BRACKET: u32 = 0x5b
export const BACKSLASH: u32 = 0x5c
export const CLOSE_BRACKET: u32 = 0x5d
export const LETTER_A: u32 = 0x61
export const LETTER_E: u32 = 0x65
export const LETTER_U: u32 = 0x75
export const OPEN_BRACE: u32 = 0x7b
export const CLOSE_BRACE: u32 = 0x7d
/** The bit that turns an ASCII letter into lower case. */
export const LOWER_CASE: u32 = 0x20

/** What a scanning function returns, in place of the address after its value, if the text is not valid. */
export const REFUSED: usize = 0

export function byteAt(at: usize): u32 {
  return load<u8>(at)
}

export function isDigit(at: usize): bool {
  return byteAt(at) - ZERO < 10
}

export function afterSpace(at: usize): usize {
  let byte = byteAt(at)
  while (byte <= SPACE && (byte == SPACE || byte == NEWLINE || byte == TAB || byte == RETURN))
    byte = byteAt(++at)
  return at
}

/** The first four letters of each word, as a little-endian integer. */
export const NULL: u32 = 0x6c6c756e
export const TRUE: u32 = 0x65757274
export const FALS: u32 = 0x736c6166
