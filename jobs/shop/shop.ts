// A shop's four inputs: orders, payments, customers and exchange rates. Read from files or topics, or invented.
import type { EventTime, Row } from 'streamrun'
import type { Feed } from '../common/feeds.js'
import { below, oneOf, random } from '../common/random.js'

const ORDER = {
  id: 'string',
  customerId: 'string',
  currency: 'string',
  cents: 'number',
  time: 'timestamp',
} as const
const PAYMENT = { orderId: 'string', time: 'timestamp' } as const
const CUSTOMER = { id: 'string', country: 'string?' } as const
const RATE = { currency: 'string', euros: 'number', time: 'timestamp' } as const

type Order = Row<typeof ORDER>
type Rate = Row<typeof RATE>

/** After ten silent seconds, time goes on by the clock, so that the evening's last order need not wait for the morning. */
export const shopTime: EventTime<{ time: number }> = {
  timestamp: (record) => record.time,
  maxDelay: '1m',
  idleAfter: '10s',
  advanceWhenIdle: true,
}

/** Rounds each order to whole cents, so that sums are exact in whatever order they are added up. */
export function inEuros(order: Order, rate: Rate | undefined): Order & { euroCents: number | null } {
  return { ...order, euroCents: rate ? Math.round(order.cents * rate.euros) : null }
}

/** Midnight in Berlin, three days before the Sunday that has only 23 hours. */
const OPENING = Date.parse('2026-03-26T00:00:00+01:00')
const ORDER_EVERY_MS = 20_000
const RATE_EVERY_MS = 3_600_000
const DISORDER_MS = 50_000
const USUAL_PAYMENT_MS = 600_000
/** One order in this many is never paid. */
const UNPAID_EVERY = 500
const REGISTERED = 2000
const GUESTS = 40
const MOVES = 100
const COUNTRIES = ['DE', 'DE', 'DE', 'FR', 'GB', 'CH', 'US']
const USUAL_EUROS = Object.entries({ EUR: 1, GBP: 1.17, CHF: 1.06, USD: 0.92 })

export const ORDERS: Feed<Order> = {
  name: 'orders',
  fields: ORDER,
  keyOf: (order) => order.id,
  countFor: (orders) => orders,
  invent: (index) => ({
    id: `o${index}`,
    customerId: `c${below(REGISTERED + GUESTS, 8 * index)}`,
    currency: oneOf(USUAL_EUROS, 8 * index + 1)[0],
    cents: 199 + below(20_000, 8 * index + 2),
    time: OPENING + index * ORDER_EVERY_MS + below(DISORDER_MS, 8 * index + 3),
  }),
}

export const PAYMENTS: Feed<Row<typeof PAYMENT>> = {
  name: 'payments',
  fields: PAYMENT,
  keyOf: (payment) => payment.orderId,
  countFor: (orders) => orders - Math.floor(orders / UNPAID_EVERY),
  invent(index) {
    const order = index + Math.floor(index / (UNPAID_EVERY - 1))
    const delayMs = USUAL_PAYMENT_MS + below(DISORDER_MS, 8 * order + 4)
    return { orderId: `o${order}`, time: OPENING + order * ORDER_EVERY_MS + delayMs }
  },
}

/** The last records are of customers who have moved, and replace their earlier ones. */
export const CUSTOMERS: Feed<Row<typeof CUSTOMER>> = {
  name: 'customers',
  fields: CUSTOMER,
  isTable: true,
  keyOf: (customer) => customer.id,
  countFor: () => REGISTERED + MOVES,
  invent: (index) => ({ id: `c${index % REGISTERED}`, country: oneOf(COUNTRIES, 8 * index + 5) }),
}

/** Every hour, each currency gets a new price in euros. */
export const RATES: Feed<Rate> = {
  name: 'rates',
  fields: RATE,
  isTable: true,
  keyOf: (rate) => rate.currency,
  countFor: (orders) => USUAL_EUROS.length * Math.ceil((orders * ORDER_EVERY_MS) / RATE_EVERY_MS),
  invent(index) {
    const [currency, usual] = USUAL_EUROS[index % USUAL_EUROS.length]!
    const swing = currency === 'EUR' ? 1 : 0.98 + 0.04 * random(8 * index + 6)
    const time = OPENING + Math.floor(index / USUAL_EUROS.length) * RATE_EVERY_MS
    return { currency, euros: Number((usual * swing).toFixed(4)), time }
  },
}
