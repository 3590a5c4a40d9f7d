// Decodes a string that has been scanned. V8's own decoder of UTF-8 takes several times as long, and leaves escapes.
import { DECODED } from '../layout'
import { BACKSLASH, byteAt, LETTER_A, LETTER_U, LOWER_CASE, ZERO } from './characters'

/** Writes the text from `at` to `end` to DECODED, as UTF-16. Returns the address after it. */
export function decode(at: usize, end: usize): usize {
  let out: usize = DECODED
  while (at < end) {
    let code = byteAt(at)
    if (code < 0x80 && code != BACKSLASH) {
      const count = min(widenAscii(at, out), end - at)
      at += count
      out += 2 * count
      continue
    }
    if (code == BACKSLASH) {
      code = byteAt(at + 1)
      at += 2
      if (code != LETTER_U) code = unescaped(code)
      else {
        code = (hexAt(at) << 12) | (hexAt(at + 1) << 8) | (hexAt(at + 2) << 4) | hexAt(at + 3)
        at += 4
      }
    } else if (code < 0xe0) {
      code = ((code & 0x1f) << 6) | sixBitsAt(at + 1)
      at += 2
    } else if (code < 0xf0) {
      code = ((code & 0x0f) << 12) | (sixBitsAt(at + 1) << 6) | sixBitsAt(at + 2)
      at += 3
    } else {
      code = ((code & 0x07) << 18) | (sixBitsAt(at + 1) << 12) | (sixBitsAt(at + 2) << 6) | sixBitsAt(at + 3)
      at += 4
      store<u16>(out, 0xd800 + ((code - 0x10000) >> 10))
      out += 2
      code = 0xdc00 + (code & 0x3ff)
    }
    store<u16>(out, code)
    out += 2
  }
  return out
}

/** Copies 16 bytes as characters, and returns how many of the first are ASCII without an escape. */
function widenAscii(at: usize, out: usize): usize {
  const bytes = v128.load(at)
  v128.store(out, i16x8.extend_low_i8x16_u(bytes))
  v128.store(out, i16x8.extend_high_i8x16_u(bytes), 16)
  return ctz(i8x16.bitmask(v128.or(bytes, i8x16.eq(bytes, i8x16.splat(<i8>BACKSLASH)))) | (1 << 16))
}

function unescaped(letter: u32): u32 {
  if (letter == 0x62) return 0x08 // \b
  if (letter == 0x66) return 0x0c // \f
  if (letter == 0x6e) return 0x0a // \n
  if (letter == 0x72) return 0x0d // \r
  if (letter == 0x74) return 0x09 // \t
  return letter
}

function hexAt(at: usize): u32 {
  const byte = byteAt(at)
  return byte - ZERO < 10 ? byte - ZERO : (byte | LOWER_CASE) - LETTER_A + 10
}

function sixBitsAt(at: usize): u32 {
  return byteAt(at) & 0x3f
}
