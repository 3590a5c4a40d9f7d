// Scans numbers, and converts those for which one multiplication or division gives the nearest double.
import { Kind, SKIPPED } from '../layout'
import { byteAt, isDigit, LETTER_E, LOWER_CASE, MINUS, PLUS, POINT, REFUSED, ZERO } from './characters'
import { addToken, keep, setNumber } from './tokens'

/** The words as little-endian integers. */
const NAN: u32 = 0x4e614e
const INFINITY: u64 = ((<u64>0x7974696e) << 32) | 0x69666e49

/** This many digits cannot overflow 64 bits. */
const MAX_DIGITS: usize = 19
/** The largest power of ten that is exact as a double. */
const MAX_POWER = 22
/** An exponent stops growing here, far past what a double can hold. */
const HUGE_POWER = 100_000_000

export function afterNumber(start: usize, role: u32): usize {
  const isNegative = byteAt(start) == MINUS
  const first = start + <usize>isNegative
  let at = first
  let mantissa: u64 = 0
  for (; isDigit(at); at++) mantissa = mantissa * 10 + (byteAt(at) - ZERO)
  if (at == first) return afterNotFinite(start, first, role)
  if (byteAt(first) == ZERO && at > first + 1) return REFUSED
  const integerEnd = at
  let digits = at - first
  let power = 0

  if (byteAt(at) == POINT) {
    const fraction = ++at
    for (; isDigit(at); at++) mantissa = mantissa * 10 + (byteAt(at) - ZERO)
    if (at == fraction) return REFUSED
    digits += at - fraction
    power = <i32>(fraction - at)
  }
  if ((byteAt(at) | LOWER_CASE) == LETTER_E) {
    const sign = byteAt(++at)
    if (sign == PLUS || sign == MINUS) at++
    if (!isDigit(at)) return REFUSED
    let exponent = 0
    for (; isDigit(at); at++) exponent = min(exponent * 10 + <i32>(byteAt(at) - ZERO), HUGE_POWER)
    power += sign == MINUS ? -exponent : exponent
  }
  if (role == SKIPPED) return at

  const isInteger = at == integerEnd
  if (digits > MAX_DIGITS || mantissa > <u64>f64.MAX_SAFE_INTEGER || abs(power) > MAX_POWER)
    return keep(isInteger ? Kind.LongInteger : Kind.LongDouble, role, start, at)
  const size = scaled(<f64>(<i64>mantissa), power)
  const isSmall = isInteger && mantissa <= <u64>i32.MAX_VALUE && !(isNegative && mantissa == 0)
  setNumber(addToken(isSmall ? Kind.Integer : Kind.Double, role, start, at), isNegative ? -size : size)
  return at
}

function scaled(mantissa: f64, power: i32): f64 {
  if (power == 0) return mantissa
  let factor: f64 = 10
  for (let left = abs(power); left > 1; left--) factor *= 10
  return power < 0 ? mantissa / factor : mantissa * factor
}

/** `first` is the address after any minus. */
function afterNotFinite(start: usize, first: usize, role: u32): usize {
  if (load<u64>(first) == INFINITY) return keep(Kind.NotFinite, role, start, first + 8)
  return (load<u32>(start) & 0xffffff) == NAN ? keep(Kind.NotFinite, role, start, start + 3) : REFUSED
}
