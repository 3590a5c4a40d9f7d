// Appends or upserts generated orders into the table `orders`.
import { defineJob, generate, param } from 'streamrun'
import { postgresSink } from 'streamrun/postgres'
import { orderOf } from '../postgres/orders.js'

export default defineJob({
  name: 'postgres',
  params: {
    url: param.secret('The database'),
    mode: param.choice(['append', 'upsert'], 'How the orders are written'),
    orders: param.number('How many orders there are'),
    ids: param.number('How many different ids they have'),
  },
  build(flow, { url, mode, orders, ids }) {
    flow
      .read(generate((n) => orderOf(n, ids), { count: orders }))
      .uid('orders')
      .write(postgresSink('orders', { url, key: mode === 'upsert' ? ['id'] : undefined }))
      .uid('table')
  },
})
