// Puts plain data in an order that depends on its contents alone, for results that must not depend on arrival.

/** Returns a negative number if `a` comes first, a positive one if `b` does, and 0 if they hold the same. */
export function compareValues(a: unknown, b: unknown): number {
  if (Object.is(a, b)) return 0
  const [kind, other] = [kindOf(a), kindOf(b)]
  if (kind !== other) return kind < other ? -1 : 1
  if (typeof a !== 'object') return compareScalars(a as string, b as string)
  const [left, right] = [partsOf(a as object), partsOf(b as object)]
  for (let i = 0; i < Math.min(left.length, right.length); i++) {
    const order = compareValues(left[i], right[i])
    if (order !== 0) return order
  }
  return left.length - right.length
}

/** Tells apart what has the same parts, such as an array and a Set, and the numbers that `<` cannot place. */
function kindOf(value: unknown): string {
  if (typeof value === 'object') return value === null ? 'null' : `object ${value.constructor?.name}`
  return Number.isNaN(value) ? 'NaN' : Object.is(value, -0) ? '-0' : typeof value
}

function compareScalars(a: string, b: string): number {
  return a < b ? -1 : Number(a > b)
}

function partsOf(value: object): unknown[] {
  if (Array.isArray(value)) return value
  if (value instanceof Date) return [value.getTime()]
  return Symbol.iterator in value ? [...(value as Iterable<unknown>)] : Object.entries(value).flat()
}
