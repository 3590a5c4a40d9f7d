// Shopping carts: a record is a whole cart at one moment. Read from JSON Lines, or invented.
import { jsonl, tumbling, type EventTime, type Row, type Stream } from 'streamrun'
import { below, oneOf, random } from '../common/random.js'

/** The five fields that the jobs use. */
const CART = {
  transactionId: 'string',
  country: 'string',
  transactionCompleted: 'boolean',
  transactionTime: 'timestamp',
  items: [{ quantity: 'number' }],
} as const

export type Cart = Row<typeof CART>

export const cartFormat = jsonl({ fields: CART })

export interface CountryRow {
  country: string
  start: number
  items: number
}

export const cartTime: EventTime<Cart> = {
  timestamp: (cart) => cart.transactionTime,
  maxDelay: '1m',
  maxDrift: '5m',
}

/** Drops the fields of an invented cart that the jobs do not use, so that less is serialized at each exchange. */
export function trimmed({
  transactionId,
  country,
  transactionCompleted,
  transactionTime,
  items,
}: Cart): Cart {
  return {
    transactionId,
    country,
    transactionCompleted,
    transactionTime,
    items: items.map(({ quantity }) => ({ quantity })),
  }
}

/** The quantities in completed carts, for each country and minute. */
export function itemsPerCountry(carts: Stream<Cart>): Stream<CountryRow> {
  return carts
    .filter((cart) => cart.transactionCompleted)
    .keyBy((cart) => cart.country)
    .window(tumbling('1m'))
    .sum((cart) => cart.items.reduce((sum, item) => sum + item.quantity, 0))
    .uid('per-country')
    .map(({ key, start, value }) => ({ country: key, start, items: value }))
}

const OPENING = Date.UTC(2026, 0, 1)
const STEPS = 4
const TRANSACTION_EVERY_MS = 80
const LONGEST_STEP_MS = 18_000
/** Some who abandon a cart come back this many transactions later, which may or may not be after a silent minute. */
const RETURN_AFTER = 1000
const COUNTRIES = ['US', 'US', 'US', 'DE', 'GB', 'IN', 'JP', 'BR', 'MX', 'FR']
const PAYMENTS = ['card', 'wallet', 'invoice']
const PRODUCTS = ['Kettle', 'Lamp', 'Notebook', 'Backpack', 'Headphones', 'Mug', 'Plant', 'Chair']

/** Four records in a row are one transaction, and take up to 54 s; so the stream is that much out of order. */
export function inventCart(index: number): Cart {
  const transaction = Math.floor(index / STEPS)
  const step = index % STEPS
  const seed = 16 * transaction
  const earlier = transaction - RETURN_AFTER
  const shopper = earlier >= 0 && isAbandoned(earlier) && random(seed + 1) < 0.3 ? earlier : transaction
  const cart = {
    transactionId: `t${shopper}`,
    country: oneOf(COUNTRIES, 16 * shopper + 2),
    transactionCompleted: step === STEPS - 1 && !isAbandoned(transaction),
    transactionTime: OPENING + transaction * TRANSACTION_EVERY_MS + step * below(LONGEST_STEP_MS, seed + 3),
    customerId: `c${below(100_000, 16 * shopper + 4)}`,
    paymentMethod: oneOf(PAYMENTS, seed + 5),
    shippingAddress: `${below(999, seed + 6) + 1} Example Street`,
    shippingCost: below(2000, seed + 7) / 100,
    couponCode: random(seed + 8) < 0.1 ? 'WELCOME10' : null,
    items: [inventItem(seed + 9)],
  }
  for (let i = 1; i <= step; i++) cart.items.push(inventItem(seed + 9 + i))
  return cart
}

function isAbandoned(transaction: number): boolean {
  return random(16 * transaction) < 0.2
}

function inventItem(seed: number): { quantity: number } {
  const product = below(1000, seed)
  const item = {
    productId: product,
    quantity: 1 + (product % 3),
    price: 4.99 + (product % 50),
    usDollarEquivalent: 5.49 + (product % 50),
    productName: PRODUCTS[product % PRODUCTS.length],
    category: product % 2 ? 'home' : 'office',
    weightKg: 0.25 * (1 + (product % 12)),
  }
  return item
}
