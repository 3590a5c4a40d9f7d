// Writes the tape. A token's layout is in layout.ts.
import { Kind, SKIPPED, TAPE, TOKEN_BYTES, WINDOW } from '../layout'

/** Once the tape is full, its last token is written over and over. */
const LAST_TOKEN: usize = WINDOW - TOKEN_BYTES

/** The address of the next token. */
export let nextToken: usize = TAPE

export function moveTapeTo(token: usize): void {
  nextToken = token
}

export function isTapeFull(): bool {
  return nextToken == LAST_TOKEN
}

/** Writes a token, and returns the address for the next. */
export function writeToken(token: usize, kind: Kind, role: u32, start: usize, end: usize): usize {
  store<u32>(token, kind)
  store<u32>(token, role, 4)
  store<u32>(token, start, 8)
  store<u32>(token, end, 12)
  return min(token + TOKEN_BYTES, LAST_TOKEN)
}

/** Appends a token, and returns its address. */
export function addToken(kind: Kind, role: u32, start: usize, end: usize): usize {
  const token = nextToken
  nextToken = inline.always(writeToken(token, kind, role, start, end))
  return token
}

/** Appends a token unless the value is skipped, and returns `end`. */
export function keep(kind: Kind, role: u32, start: usize, end: usize): usize {
  if (role != SKIPPED) addToken(kind, role, start, end)
  return end
}

export function setNumber(token: usize, value: f64): void {
  store<f64>(token, value, 16)
}

/** Completes the token of an object or array, once those of its members are written. */
export function closeToken(token: usize): void {
  store<u32>(token, (nextToken - TAPE) >> 2, 12)
}
