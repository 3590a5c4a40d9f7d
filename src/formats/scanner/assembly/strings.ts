// Scans strings, 16 bytes at a time. The caller has checked that the line is UTF-8.
import { Kind } from '../layout'
import { BACKSLASH, byteAt, LETTER_A, LETTER_U, LOWER_CASE, QUOTE, REFUSED, SPACE, ZERO } from './characters'
import { keep } from './tokens'

/** Returns the address of the first quote, backslash or control byte from `at` on. */
export function nextStop(at: usize): usize {
  // Most strings end within one such step, so the CPU guesses the branch right.
  while (true) {
    const stops = inline.always(stopsAt(at)) | (inline.always(stopsAt(at + 16)) << 16)
    if (stops != 0) return at + ctz(stops)
    at += 32
  }
}

function stopsAt(at: usize): u32 {
  const bytes = v128.load(at)
  // Flipping one bit swaps the quote with the space, so that one comparison finds it and the control bytes.
  const isLow = i8x16.le_u(v128.xor(bytes, i8x16.splat(<i8>(QUOTE ^ SPACE))), i8x16.splat(<i8>SPACE))
  return i8x16.bitmask(v128.or(isLow, i8x16.eq(bytes, i8x16.splat(<i8>BACKSLASH))))
}

/** Returns the address after the closing quote of the string whose text begins, or goes on, at `at`. */
export function afterString(at: usize): usize {
  at = inline.always(nextStop(at))
  return byteAt(at) == QUOTE ? at + 1 : afterEscapedString(at)
}

/** Appends the token of the string that opens at `quote`, and returns the address after it. */
export function keepString(quote: usize, role: u32): usize {
  const stop = inline.always(nextStop(quote + 1))
  if (byteAt(stop) == QUOTE)
    return keep(isAscii(quote + 1, stop) ? Kind.Ascii : Kind.Text, role, quote, stop + 1)
  const after = afterEscapedString(stop)
  return after == REFUSED ? REFUSED : keep(Kind.Text, role, quote, after)
}

export function isAscii(start: usize, end: usize): bool {
  for (let at = start; at < end; at += 16) {
    const high = i8x16.bitmask(v128.load(at))
    if (high != 0) return at + ctz(high) >= end
  }
  return true
}

function afterEscapedString(stop: usize): usize {
  while (byteAt(stop) == BACKSLASH) {
    const after = afterEscape(stop + 1)
    if (after == REFUSED) return REFUSED
    stop = inline.always(nextStop(after))
  }
  return byteAt(stop) == QUOTE ? stop + 1 : REFUSED
}

function afterEscape(at: usize): usize {
  switch (byteAt(at)) {
    case QUOTE:
    case BACKSLASH:
    case 0x2f: // /
    case 0x62: // b
    case 0x66: // f
    case 0x6e: // n
    case 0x72: // r
    case 0x74: // t
      return at + 1
    case LETTER_U:
      return isHex(at + 1) && isHex(at + 2) && isHex(at + 3) && isHex(at + 4) ? at + 5 : REFUSED
  }
  return REFUSED
}

function isHex(at: usize): bool {
  const byte = byteAt(at)
  return byte - ZERO < 10 || (byte | LOWER_CASE) - LETTER_A < 6
}
