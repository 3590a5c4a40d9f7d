// A shop's revenue in euros for each country and Berlin day, and the orders that were not paid within an hour.
import { calendar, defineJob } from 'streamrun'
import { connectorsOf, feedParams } from './common/feeds.js'
import { CUSTOMERS, inEuros, ORDERS, PAYMENTS, RATES, shopTime } from './shop/shop.js'

const timeZone = 'Europe/Berlin'
// Sweden writes its dates as 2026-03-29.
const dates = new Intl.DateTimeFormat('sv-SE', { timeZone })

export default defineJob({
  name: 'revenue',
  description: 'Revenue in euros for each country and Berlin day, and the orders not paid within an hour',
  params: feedParams('orders'),
  build(flow, flags) {
    const { source, sink } = connectorsOf(flags)
    const countries = flow
      .table(source(CUSTOMERS), { key: ({ id }) => id, value: ({ country }) => country ?? null })
      .uid('customers')
    const rates = flow.table(source(RATES), { key: (rate) => rate.currency, versions: shopTime }).uid('rates')
    const payments = flow
      .read(source(PAYMENTS), shopTime)
      .uid('payments')
      .keyBy((payment) => payment.orderId)

    // The rate is looked up before the join, since a pair has the payment's time and no longer the order's.
    const orders = flow
      .read(source(ORDERS), shopTime)
      .uid('orders')
      .lookup(rates, (order) => order.currency)
      .uid('order-rates')
      .map(({ left: order, right: rate }) => inEuros(order, rate))
      .keyBy((order) => order.id)
      .leftJoin(payments, { from: 0, to: '1h' })
      .uid('order-payments')
      .map(({ left: order, right: payment }) => ({ ...order, isPaid: payment !== undefined }))

    const unpaid = orders.filter((order) => !order.isPaid)
    const unpriced = orders.filter((order) => order.euroCents === null)
    const revenue = orders
      .filter((order) => order.isPaid && order.euroCents !== null)
      .lookup(countries, (order) => order.customerId)
      .keyBy(({ right: country }) => country ?? 'unknown')
      .window(calendar('day', { timeZone }), { early: '1s' })
      .sum(({ left: order }) => order.euroCents!)
      .uid('days')
      .map(({ key, start, value, final }) => ({
        country: key,
        day: dates.format(start),
        euroCents: value,
        final,
      }))

    unpaid.write(sink('unpaid')).uid('unpaid')
    unpriced.write(sink('unpriced')).uid('unpriced')
    revenue.write(sink('revenue', ['country', 'day'])).uid('revenue')
  },
})
