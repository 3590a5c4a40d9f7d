import { readFileSync } from 'node:fs'
import { testJob } from 'streamrun/testing'
import { describe, expect, it } from 'vitest'
import fraud from '../../jobs/fraud.js'
import revenue from '../../jobs/revenue.js'
import { range, seededRandom } from '../support/checkpoints.js'
import { ROOT } from '../support/cli.js'
import { runExample } from '../support/examples.js'
import {
  checkFraud,
  checkRevenue,
  HOUR,
  invented,
  MINUTE,
  naiveFraud,
  naiveRevenue,
} from '../support/table-jobs.js'

const SEEDS = [1, 2, 3, 4]

function chances(seed) {
  const random = seededRandom(seed)
  const pick = (choices) => choices[Math.floor(random() * choices.length)]
  /** Puts records in an order in which none is more than a minute behind. */
  const disordered = (records) =>
    records
      .map((record) => ({ record, arrival: record.time + random() * MINUTE }))
      .sort((a, b) => a.arrival - b.arrival)
      .map(({ record }) => record)
  return { random, pick, disordered }
}

async function pushAll(input, records) {
  for (const record of records) await input.push(record)
}

it.each(['revenue', 'fraud'])('%s has fewer than 60 lines', (job) => {
  expect(readFileSync(`${ROOT}jobs/${job}.ts`, 'utf8').trimEnd().split('\n').length).toBeLessThan(60)
})

describe('revenue', () => {
  /** Its times lie on and around midnights, changes of rate, and the end of the hour to pay. */
  function shopAround(date, { random, pick, disordered }) {
    const hours = range(6).flatMap((i) => [i, 24 + i].map((hour) => Date.parse(date) + (hour - 4) * HOUR))
    const orders = range(40).map((i) => ({
      id: `o${i}`,
      customerId: pick(['ann', 'bob', 'moved', 'gone', 'guest']),
      currency: pick(['GBP', 'GBP', 'USD', 'USD', 'XXX']),
      cents: 100 + Math.floor(random() * 9000),
      time: pick(hours) + pick([-1, 0, 1, 30_000]),
    }))
    const payments = orders
      .filter(() => random() < 0.9)
      .map(({ id, time }) => ({ orderId: id, time: time + pick([-1, 0, 1, MINUTE, HOUR, HOUR, HOUR + 1]) }))
    const rates = hours.flatMap((time) =>
      ['GBP', 'USD'].map((currency) => ({ currency, euros: 0.5 + random(), time })),
    )
    const customers = [
      ['ann', 'DE'],
      ['moved', 'DE'],
      ['gone', 'FR'],
      ['bob', 'GB'],
      ['moved', 'GB'],
      ['gone'],
    ]
    return {
      customers: customers.map(([id, country]) => ({ id, country })),
      rates: disordered(rates),
      orders: disordered(orders),
      payments: disordered(payments),
    }
  }

  it.each(SEEDS)('agrees with a naive computation on days of 23 and 25 hours, with seed %i', (seed) => {
    const shop = shopAround(seed % 2 ? '2026-03-29' : '2026-10-25', chances(seed))
    const turns = seed < 3 ? ['rates', 'orders', 'payments'] : ['payments', 'orders', 'rates']
    return testJob(
      revenue,
      async (t) => {
        for (const name of ['customers', ...turns]) await pushAll(t.input(name), shop[name])
        await t.advanceClock('1s')
        await t.end()
        expect(checkRevenue((sink) => t.output(sink), naiveRevenue(shop))).toBeGreaterThan(0)
        expect(t.lateRecords).toBe(0)
      },
      { parallelism: seed },
    )
  })

  it("reports the evening's last unpaid order, and closes the day, with no further input", () =>
    testJob(
      revenue,
      async (t) => {
        const time = Date.parse('2026-06-01T22:00+02:00')
        const order = { customerId: 'ann', currency: 'GBP', cents: 1000, time }
        await t.input('customers').push({ id: 'ann', country: 'GB' })
        await t.input('rates').push({ currency: 'GBP', euros: 1.2, time: time - 5 * HOUR })
        await pushAll(t.input('orders'), [
          { id: 'paid', ...order },
          { id: 'forgotten', ...order },
        ])
        await t.input('payments').push({ orderId: 'paid', time })
        const soFar = { country: 'GB', day: '2026-06-01', euroCents: 1200, final: false }
        await t.advanceClock('59m')
        expect([t.output('unpaid'), t.output('revenue')]).toEqual([[], [soFar]])
        await t.advanceClock('3m')
        expect(t.output('unpaid')).toMatchObject([{ id: 'forgotten' }])
        await t.advanceClock('2h')
        expect(t.output('revenue')).toEqual([soFar, { ...soFar, final: true }])
      },
      // A restart counts its silence anew.
      { restore: false },
    ))

  it('is exact on its invented input, which crosses the change to summer time', async () => {
    const expected = naiveRevenue(invented(20_000))
    expect(expected.revenue.map(({ day }) => day)).toEqual(
      expect.arrayContaining(['2026-03-28', '2026-03-30']),
    )
    expect(expected.unpaid).toHaveLength(40)
    checkRevenue((await runExample('revenue', ['-p', '3'])).rows, expected)
  })
})

describe('fraud', () => {
  const SINKS = {
    alerts: 'alert-rows',
    'top-ten': 'top-ten-rows',
    invalid: 'invalid',
    unreadable: 'unreadable',
  }

  it.each(SEEDS)('agrees with a naive computation, and leaves no state, with seed %i', (seed) => {
    const { random, pick, disordered } = chances(seed)
    const logins = range(14).flatMap((user) => {
      let time = Date.UTC(2026, 0, 1, 0, 50)
      return range(8).map((i) => ({
        id: `${user}-${i}`,
        user: `user${user}`,
        address: pick([
          '10.0.0.1',
          '10.0.0.1',
          '10.0.0.1',
          '10.1.0.1',
          '10.1.2.3',
          '10.2.0.1',
          '10.0.0.1',
          'none',
        ]),
        ok: random() < (i % 4 === 3 ? 0.9 : 0.1),
        time: (time += pick([1, 10_000, 100_000, 100_000, 100_001])),
      }))
    })
    const rules = [['wide', '10.1.'], ['withdrawn', '10.0.'], ['narrow', '10.1.2.'], ['withdrawn']]
    const input = {
      rules: rules.map(([name, prefix]) => ({ name, prefix })),
      logins: disordered([...logins, ...logins.filter(() => random() < 0.2)]),
    }
    const expected = naiveFraud(input)
    expect(new Set(expected.alerts.map(({ rule }) => rule)).size).toBe(3)
    return testJob(
      fraud,
      async (t) => {
        for (const name of ['rules', 'logins']) await pushAll(t.input(name), input[name])
        await t.input('logins').watermark(Date.UTC(2026, 0, 2))
        checkFraud((sink) => t.output(SINKS[sink]), expected)
        expect(t.state().filter(({ uid }) => uid !== 'rules')).toEqual([])
      },
      { parallelism: seed },
    )
  })

  it.each([
    [5 * MINUTE, 1],
    [5 * MINUTE + 1, 0],
  ])('gives a success %i ms after the first failure %i alerts', (time, alerts) =>
    testJob(fraud, async (t) => {
      const login = (time, ok) => ({ id: `${time}`, user: 'ann', address: '::1', ok, time })
      await pushAll(t.input('logins'), [login(0, false), login(2, false), login(1, false), login(time, true)])
      await t.end()
      expect(t.output('alert-rows')).toHaveLength(alerts)
    }),
  )

  it('is exact on its invented input', async () => {
    const expected = naiveFraud(invented(20_000))
    expect(new Set(expected.alerts.map(({ rule }) => rule))).toEqual(
      new Set(['botnet', 'open proxy', 'three failures']),
    )
    expect(expected.invalid).not.toEqual([])
    checkFraud((await runExample('fraud', ['-p', '3'])).rows, expected)
  })
})
