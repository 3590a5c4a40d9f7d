// Writes invented orders to Parquet files in three partitions, or reads them back.
import { defineJob, discardSink, fileSink, fileSource, generate, param, type Row } from 'streamrun'
import { parquet } from 'streamrun/parquet'

const REGIONS = ['africa', 'asia', 'europe']

const fields = {
  id: 'number',
  at: 'timestamp',
  customer: 'string',
  status: 'string',
  amount: 'number',
  coupon: 'string?',
} as const

export function orderOf(id: number): Row<typeof fields> {
  return {
    id,
    at: 1_700_000_000_000 + id,
    customer: `customer-${(id * 7919) % 100_003}`,
    status: id % 10 === 0 ? 'cancelled' : 'paid',
    amount: ((id * 31) % 10_000) / 100,
    coupon: id % 5 === 0 ? `SAVE${id % 40}` : undefined,
  }
}

export const regionOf = (id: number): string => REGIONS[id % REGIONS.length]!

export default defineJob({
  name: 'parquet',
  params: {
    to: param.choice(['write', 'read'], 'what to do'),
    folder: param.string('where the files are'),
    count: param.number('how many orders to write').optional(),
    rate: param.number('orders a second').optional(),
  },
  build(flow, { to, folder, count, rate }) {
    const format = parquet({ fields })
    if (to === 'read')
      return void flow.read(fileSource(folder, format, { ordered: false })).write(discardSink())
    flow
      .read(generate(orderOf, { count, rate }))
      .uid('orders')
      .write(
        fileSink(folder, format, {
          partition: ({ id }) => ({ region: regionOf(id) }),
          roll: { size: '128MB' },
        }),
      )
      .uid('files')
  },
})
