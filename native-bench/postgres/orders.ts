// The records that the Postgres benchmark writes.
export interface Order {
  id: number
  customer: string
  cents: number
  at: number
}

const START = Date.UTC(2025, 0, 1)
/** A prime that spreads consecutive orders over the ids. */
const STRIDE = 7_368_787

/** Returns the `n`-th order. Its id is one of `ids`, each of which comes equally often. */
export function orderOf(n: number, ids: number): Order {
  return { id: (n * STRIDE) % ids, customer: `customer-${n % 9973}`, cents: n % 100_000, at: START + 10 * n }
}
