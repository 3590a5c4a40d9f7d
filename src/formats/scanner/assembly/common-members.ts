// Scans a run of common members: their labels are the ones that were guessed, and their values are words, strings
// without escapes, or short integers. Most of a line goes through this loop. It calls nothing, so all that it works
// with stays in registers, and it leaves whatever else it meets to json.ts.
import { Kind, SKIPPED } from '../layout'
import {
  byteAt,
  POINT,
  LOWER_CASE,
  COMMA,
  FALS,
  isDigit,
  LETTER_E,
  MINUS,
  NULL,
  QUOTE,
  TRUE,
  ZERO,
} from './characters'
import { labelSize, mismatches, NEXT, roleIn, scopeOf } from './members'
import { isAscii, nextStop } from './strings'
import { moveTapeTo, nextToken, setNumber, writeToken } from './tokens'

/** An integer of this many digits fits into 32 bits. */
const SHORT_DIGITS: usize = 9

/** The link to the member after the last run. */
export let linkAfterRun: usize = 0

/** `at` is the brace or comma before the first member. Returns the address after the last, or else `at`. */
export function afterCommonMembers(at: usize, link: usize, scope: u64): usize {
  let token = nextToken
  while (true) {
    const entry = <usize>load<u32>(link)
    if (scopeOf(entry) != scope) break
    if (inline.always(mismatches(entry, at + 1)) != 0) break
    const role = roleIn(entry)
    const start = at + 1 + labelSize(entry)
    const word = load<u32>(start)
    let end = start + 4
    let kind = Kind.Null
    if (word == NULL) kind = Kind.Null
    else if (<u8>word == QUOTE) {
      end = inline.always(nextStop(start + 1))
      if (byteAt(end++) != QUOTE) break
      if (role != SKIPPED) kind = inline.always(isAscii(start + 1, end - 1)) ? Kind.Ascii : Kind.Text
    } else if (word == FALS) {
      if (byteAt(end++) != LETTER_E) break
      kind = Kind.False
    } else if (word == TRUE) kind = Kind.True
    else {
      const isNegative = <u8>word == MINUS
      const first = start + <usize>isNegative
      let size = 0
      for (end = first; isDigit(end); end++) size = size * 10 + <i32>(byteAt(end) - ZERO)
      if (end - first - 1 >= SHORT_DIGITS) break
      if (byteAt(first) == ZERO && end > start + 1) break
      if (byteAt(end) == POINT || (byteAt(end) | LOWER_CASE) == LETTER_E) break
      setNumber(token, isNegative ? -size : size)
      kind = Kind.Integer
    }
    if (role != SKIPPED) token = inline.always(writeToken(token, kind, role, start, end))
    at = end
    link = entry + NEXT
    if (byteAt(at) != COMMA) break
  }
  moveTapeTo(token)
  linkAfterRun = link
  return at
}
