// Gives each order its customer's country: by a table, or by the `connect` that a user would write in its place.
import { defineJob, discardSink, generate, param, valueState } from 'streamrun'

const COUNTRIES = ['DE', 'FR', 'GB', 'IT', 'ES', 'PL', 'NL', 'SE']
/** A prime that spreads consecutive orders over the customers. */
const STRIDE = 7_368_787

export default defineJob({
  name: 'lookup',
  params: {
    by: param.choice(['table', 'broadcast', 'connect'], 'How an order finds its customer'),
    rows: param.number('How many customers there are'),
    orders: param.number('How many orders are looked up'),
  },
  build(flow, { by, rows, orders: count }) {
    const customers = generate((id) => ({ id, name: `Customer ${id}`, country: COUNTRIES[id % 8]! }), {
      count: rows,
    })
    const orders = flow
      .read(generate((id) => ({ id, customer: (id * STRIDE) % rows }), { count }))
      .uid('orders')
    if (by !== 'connect') {
      const table = flow
        .table(customers, { key: ({ id }) => id, broadcast: by === 'broadcast' })
        .uid('customers')
      orders
        .lookup(table, ({ customer }) => customer)
        .map(({ left, right }) => ({ order: left.id, country: right!.country }))
        .write(discardSink())
      return
    }
    // This has less to do than a table, since it does not wait for the customers, and some orders find none.
    orders
      .keyBy(({ customer }) => customer)
      .connect(
        flow
          .read(customers)
          .uid('customers')
          .keyBy(({ id }) => id),
      )
      .state({ customer: valueState<{ country: string }>() })
      .process({
        onLeft: ({ id }, { state, emit }) => emit({ order: id, country: state.customer.get()?.country }),
        onRight: (customer, { state }) => state.customer.set(customer),
      })
      .uid('countries')
      .write(discardSink())
  },
})
