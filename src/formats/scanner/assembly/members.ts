// Remembers the members that objects have had, so that the next member's name is compared, not scanned and looked up.
//
// A member's label is the text between the brace or comma before it and its value, such as ` "user": `. An entry says
// that in one scope, which is a reader and the role of the object, that label is valid and has a certain role. This
// never stops being true. So the table is only a cache: any entry may be replaced, and a link to one is a guess.
import { CELLS, FIRST_PASSING_ROLE, SKIPPED } from '../layout'
import { afterSpace, byteAt, COLON, QUOTE, REFUSED } from './characters'
import { afterString } from './strings'

/** Asks the reader for a member's role. `start` and `end` are the addresses of its name, with the quotes. */
declare function roleOf(parent: u32, start: usize, end: usize): u32

//   0               8       12      16      20      24      28      32
//   │ scope         │ role  │ size  │ next  │ first │ mask  │       │ label ...
const ROLE = 8
const SIZE = 12
/** The link to the member that followed this one the last time. */
export const NEXT = 16
/** The link to the first member of the last object inside this one's value. */
export const FIRST = 20
/** The mask has a bit for each byte of the label, or all bits for a label of more than 31. */
const MASK = 24
const LABEL = 32
const ENTRY_BYTES = 128
const LONGEST_LABEL: usize = ENTRY_BYTES - LABEL

const SETS: u32 = 512
/** A label may be in any entry of its set. With an odd number, the sets spread over all of the CPU's cache. */
const WAYS: u32 = 5
/** This entry stands in for a member that is not remembered. Its scope is nobody's, so it never matches. */
export const SPARE: usize = CELLS - ENTRY_BYTES
export const NO_ENTRY: usize = CELLS

const MIXER: u64 = ((<u64>0x9e3779b9) << 32) | 0x7f4a7c15

let replacements: u32 = 0

export function scopeOf(entry: usize): u64 {
  return load<u64>(entry)
}

export function roleIn(entry: usize): u32 {
  return load<u32>(entry, ROLE)
}

export function labelSize(entry: usize): usize {
  return load<u32>(entry, SIZE)
}

/** Returns 0 if the text at `at` begins with the entry's label, and that is no longer than 31 bytes. */
export function mismatches(entry: usize, at: usize): u32 {
  const low = inline.always(equalBytes(at, entry + LABEL))
  const high = inline.always(equalBytes(at + 16, entry + LABEL + 16))
  return (~(low | (high << 16)) | (1 << 31)) & load<u32>(entry, MASK)
}

/** Returns the entry of the label at `at`, and makes the link point to it. Returns NO_ENTRY for an invalid label. */
export function entryAt(at: usize, scope: u64, link: usize): usize {
  const guess = <usize>load<u32>(link)
  if (inline.always(matches(guess, scope, at))) return guess
  const entry = lookUp(at, scope)
  if (entry != NO_ENTRY) store<u32>(link, entry)
  return entry
}

function matches(entry: usize, scope: u64, at: usize): bool {
  if (scopeOf(entry) != scope) return false
  const size = labelSize(entry)
  for (let compared: usize = 0; compared < size; compared += 16) {
    const same = <usize>ctz(~inline.always(equalBytes(at + compared, entry + LABEL + compared)))
    if (same < 16) return compared + same >= size
  }
  return true
}

/** Returns a bit for each of the next 16 bytes that are equal. */
function equalBytes(one: usize, other: usize): u32 {
  return i8x16.bitmask(i8x16.eq(v128.load(one), v128.load(other)))
}

function lookUp(at: usize, scope: u64): usize {
  const quote = afterSpace(at)
  if (byteAt(quote) != QUOTE) return NO_ENTRY
  const afterName = afterString(quote + 1)
  if (afterName == REFUSED) return NO_ENTRY
  const colon = afterSpace(afterName)
  if (byteAt(colon) != COLON) return NO_ENTRY
  const size = afterSpace(colon + 1) - at

  const set = setOf(scope, at, min(size, LONGEST_LABEL))
  for (let entry = set; entry < set + WAYS * ENTRY_BYTES; entry += ENTRY_BYTES)
    if (labelSize(entry) == size && matches(entry, scope, at)) return entry

  const parent = <u32>scope
  const role = parent == SKIPPED ? SKIPPED : roleOf(parent, quote, afterName)
  let entry = SPARE
  if (size <= LONGEST_LABEL && role < FIRST_PASSING_ROLE) {
    entry = vacancyIn(set)
    store<u64>(entry, scope)
    store<u32>(entry, size > 31 ? -1 : (1 << (<u32>size)) - 1, MASK)
    memory.copy(entry + LABEL, at, size)
  }
  store<u32>(entry, role, ROLE)
  store<u32>(entry, size, SIZE)
  return entry
}

function setOf(scope: u64, label: usize, size: usize): usize {
  let hash = scope * MIXER
  for (; size > 8; size -= 8, label += 8) hash = rotl((hash ^ load<u64>(label)) * MIXER, 29)
  hash = (hash ^ (load<u64>(label) << (64 - 8 * <u64>size))) * MIXER
  hash = (hash ^ (hash >> 32)) * MIXER
  return (<u32>(hash >> 40) % SETS) * WAYS * ENTRY_BYTES
}

/** Chooses the entry of a set to write to: an empty one, or else each in turn. */
function vacancyIn(set: usize): usize {
  for (let entry = set; entry < set + WAYS * ENTRY_BYTES; entry += ENTRY_BYTES)
    if (labelSize(entry) == 0) return entry
  return set + (replacements++ % WAYS) * ENTRY_BYTES
}
