// Fills a topic with orders in Avro, or reads them and adds up each customer's spending.
import { defineJob, fileSink, generate, jsonl, param } from 'streamrun'
import { kafkaSink, kafkaSource } from 'streamrun/kafka'
import { avro, schemaRegistry } from 'streamrun/schemas'

interface Order {
  id: number
  customer: string
  at: number
  status: string
  cents: number
  coupon: string | null
  lines: { item: string; quantity: number; weight: number }[]
}

const STATUSES = ['PLACED', 'PAID', 'SHIPPED']
const CUSTOMERS = 10_000

const LINE = {
  type: 'record',
  name: 'Line',
  fields: [
    { name: 'item', type: 'string' },
    { name: 'quantity', type: 'int' },
    { name: 'weight', type: 'double' },
  ],
}

const ORDER = {
  type: 'record',
  name: 'Order',
  namespace: 'shop',
  fields: [
    { name: 'id', type: 'long' },
    { name: 'customer', type: 'string' },
    { name: 'at', type: { type: 'long', logicalType: 'timestamp-millis' } },
    { name: 'status', type: { type: 'enum', name: 'Status', symbols: STATUSES } },
    { name: 'cents', type: 'int' },
    { name: 'coupon', type: ['null', 'string'] },
    { name: 'lines', type: { type: 'array', items: LINE } },
  ],
}

function orderOf(id: number): Order {
  return {
    id,
    customer: `customer-${(id * 7919) % CUSTOMERS}`,
    at: 1_700_000_000_000 + id,
    status: STATUSES[id % 3]!,
    cents: (id * 31) % 20_000,
    coupon: id % 5 === 0 ? `SPRING-${id % 97}` : null,
    lines: Array.from({ length: 1 + (id % 3) }, (_, n) => ({
      item: `sku-${(id + n) % 5000}`,
      quantity: n + 1,
      weight: (id % 100) / 8,
    })),
  }
}

export default defineJob({
  name: 'avro',
  params: {
    brokers: param.string('Where Kafka is'),
    registry: param.string('Where the schema registry is'),
    fill: param.number('How many orders to write, instead of reading them').default(0),
    output: param.string('The folder for the totals').default('out'),
  },
  build(flow, { brokers, registry: url, fill, output }) {
    const format = avro<Order>({ registry: schemaRegistry({ url }), schema: ORDER })
    if (fill > 0) {
      flow
        .read(generate(orderOf, { count: fill }))
        .write(kafkaSink('orders', format, { brokers, key: ({ id }) => `${id}`, create: { partitions: 8 } }))
      return
    }
    flow
      .read(kafkaSource('orders', format, { brokers, bounded: true }))
      .uid('orders')
      .map(({ customer, cents }) => ({ customer, cents }))
      .keyBy(({ customer }) => customer)
      .reduce((sofar, { customer, cents }) => ({ customer, cents: sofar.cents + cents }))
      .uid('totals')
      .write(fileSink(output, jsonl()))
      .uid('rows')
  },
})
