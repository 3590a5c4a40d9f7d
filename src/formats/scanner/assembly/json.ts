// Checks one line of JSON from end to end, and writes a token for each value that its reader keeps.
//
// Each function takes the address where a value begins, and returns the address after it, or REFUSED. While a line is
// scanned, a zero byte stands at its end. No token holds that byte, so nothing can run past it, and no loop needs
// a bound.
import { Kind, MAX_SCANNED_DEPTH, SKIPPED, TAPE } from '../layout'
import {
  afterSpace,
  byteAt,
  CLOSE_BRACE,
  CLOSE_BRACKET,
  COMMA,
  FALS,
  LETTER_E,
  NULL,
  OPEN_BRACE,
  OPEN_BRACKET,
  QUOTE,
  REFUSED,
  SPACE,
  TRUE,
} from './characters'
import { afterCommonMembers, linkAfterRun } from './common-members'
import { entryAt, FIRST, labelSize, NEXT, NO_ENTRY, roleIn, SPARE } from './members'
import { afterNumber } from './numbers'
import { afterString, keepString } from './strings'
import { addToken, isTapeFull, keep, moveTapeTo, closeToken } from './tokens'

/** The link to the first member of the last line. */
const FIRST_OF_LINE = SPARE - 4

/** The number of the line's reader, in the upper half of a scope. */
let readerScope: u64 = 0

/** Returns whether the line is one JSON value, within the scanner's limits. `reader` must not be 0. */
export function scan(start: usize, end: usize, reader: u32, role: u32): bool {
  readerScope = (<u64>reader) << 32
  moveTapeTo(TAPE)
  const following = load<u8>(end)
  store<u8>(end, 0)
  let after = inline.always(afterValue(start, role, FIRST_OF_LINE, 0))
  if (after != end && after != REFUSED) after = afterSpace(after)
  store<u8>(end, following)
  return after == end && !isTapeFull()
}

/** `link` is where the guess at the first member of an object is kept. */
function afterValue(at: usize, role: u32, link: usize, depth: i32): usize {
  if (byteAt(at) <= SPACE) at = afterSpace(at)
  const word = load<u32>(at)
  const byte = word & 0xff
  if (byte == OPEN_BRACE) return afterContainer(Kind.Object, at, role, link, depth + 1)
  if (byte == QUOTE) return role == SKIPPED ? afterString(at + 1) : keepString(at, role)
  if (byte == OPEN_BRACKET) return afterContainer(Kind.Array, at, role, link, depth + 1)
  if (word == NULL) return keep(Kind.Null, role, at, at + 4)
  if (word == TRUE) return keep(Kind.True, role, at, at + 4)
  if (word == FALS && byteAt(at + 4) == LETTER_E) return keep(Kind.False, role, at, at + 5)
  return afterNumber(at, role)
}

function afterContainer(kind: Kind, open: usize, role: u32, link: usize, depth: i32): usize {
  if (depth > MAX_SCANNED_DEPTH) return REFUSED
  const token: usize = role == SKIPPED ? 0 : inline.always(addToken(kind, role, open, 0))
  const after =
    kind == Kind.Object ? afterObject(open, role, link, depth) : afterArray(open, role, link, depth)
  if (role != SKIPPED) closeToken(token)
  return after
}

function afterObject(open: usize, role: u32, link: usize, depth: i32): usize {
  const scope = readerScope | role
  let at = open
  do {
    at = afterCommonMembers(at, link, scope)
    link = linkAfterRun
    if (at == open || byteAt(at) == COMMA) {
      const entry = entryAt(at + 1, scope, link)
      if (entry == NO_ENTRY) return at == open ? afterClose(open + 1, CLOSE_BRACE) : REFUSED
      link = entry + NEXT
      at = afterValue(at + 1 + labelSize(entry), roleIn(entry), entry + FIRST, depth)
      if (at == REFUSED) return REFUSED
    }
    if (byteAt(at) <= SPACE) at = afterSpace(at)
  } while (byteAt(at) == COMMA)
  return byteAt(at) == CLOSE_BRACE ? at + 1 : REFUSED
}

/** The items of an array have the array's own role. */
function afterArray(open: usize, role: u32, link: usize, depth: i32): usize {
  let at = open
  do {
    const after = afterValue(at + 1, role, link, depth)
    if (after == REFUSED) return at == open ? afterClose(open + 1, CLOSE_BRACKET) : REFUSED
    at = byteAt(after) <= SPACE ? afterSpace(after) : after
  } while (byteAt(at) == COMMA)
  return byteAt(at) == CLOSE_BRACKET ? at + 1 : REFUSED
}

/** Returns the address after an empty object or array, whose inside begins at `at`. */
function afterClose(at: usize, close: u32): usize {
  at = afterSpace(at)
  return byteAt(at) == close ? at + 1 : REFUSED
}
