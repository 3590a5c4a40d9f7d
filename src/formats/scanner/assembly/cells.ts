// Cuts a line of CSV into cells, 16 bytes at a time. It declines a row that has an escape character, that goes on in
// the next line, or that is bad.
import { CELL_WORDS, CellKind, CELLS, TAPE } from '../layout'
import { byteAt, QUOTE, SPACE, TAB } from './characters'
import { isAscii } from './strings'

const CELL_BYTES: usize = 4 * CELL_WORDS
const DECLINED = 0

/** Returns how many cells it has written to CELLS, with their bounds less `shift`, or else 0. */
export function split(
  start: usize,
  end: usize,
  shift: usize,
  mark: u32,
  escape: u32,
  quotes: bool,
  trims: bool,
): u32 {
  if (escape <= 0xff && find(start, end, escape) < end) return DECLINED
  const isAllAscii = isAscii(start, end)
  let cell: usize = CELLS
  for (let at = start; at <= end; at++, cell += CELL_BYTES) {
    if (cell == TAPE) return DECLINED
    if (trims && byteAt(at) <= SPACE) at = afterBlanks(at, end, mark)
    let first = at
    let last: usize
    let kind = CellKind.Plain
    if (byteAt(at) == QUOTE && quotes && at < end) {
      kind = CellKind.Quoted
      for (
        last = inline.always(find(++first, end, QUOTE));
        last + 1 < end && byteAt(last + 1) == QUOTE;
        last = find(last + 2, end, QUOTE)
      )
        kind |= CellKind.Escaped
      if (last == end) return DECLINED
      at = last + 1
      if (byteAt(at) != mark) at = afterBlanks(at, end, mark)
      if (at < end && byteAt(at) != mark) return DECLINED
    } else {
      last = at = inline.always(find(at, end, mark))
      if (trims && byteAt(last - 1) <= SPACE) while (last > first && isBlank(last - 1)) last--
    }
    if (!isAllAscii && !isAscii(first, last)) kind |= CellKind.Unicode
    store<u32>(cell, first - shift)
    store<u32>(cell, last - shift, 4)
    store<u32>(cell, kind, 8)
  }
  return <u32>((cell - CELLS) / CELL_BYTES)
}

/** Returns the address of the first such byte from `at` on, or else `end`. */
function find(at: usize, end: usize, byte: u32): usize {
  do {
    const found = i8x16.bitmask(i8x16.eq(v128.load(at), i8x16.splat(<i8>byte)))
    if (found != 0) return min(at + ctz(found), end)
    at += 16
  } while (at < end)
  return end
}

function isBlank(at: usize): bool {
  return byteAt(at) == SPACE || byteAt(at) == TAB
}

function afterBlanks(at: usize, end: usize, mark: u32): usize {
  while (at < end && isBlank(at) && byteAt(at) != mark) at++
  return at
}
