import fc from 'fast-check'
import { testJob } from 'streamrun/testing'
import { describe, expect, it } from 'vitest'
import longRides from '../../jobs/long-rides.js'
import { inventFare, inventRide } from '../../jobs/taxis/taxis.js'
import { ascending, range } from '../support/checkpoints.js'
import { runExample } from '../support/examples.js'

const at = (minutes) =>
  new Date(Date.UTC(2013, 0, 1, 0, minutes)).toISOString().slice(0, 19).replace('T', ' ')
const HERE = '-73.98,40.75'
const start = (id, minutes, from = HERE, to = HERE) =>
  `${id},START,${at(minutes)},1970-01-01 00:00:00,${from},${to},1,7,7\n`
const end = (id, began, minutes, from = HERE, to = HERE) =>
  `${id},END,${at(minutes)},${at(began)},${from},${to},1,7,7\n`
const fare = (id, minutes) => `${id},7,7,${at(minutes)},CSH,0,0,6.5\n`
const idsOf = (rows) => ascending(rows.map(({ rideId }) => rideId))

describe('long-rides', () => {
  it.each(['1', '8'])(
    'finds the rides that are too long or never end, and leaves no state, at -p %s',
    async (p) => {
      const rides = [
        start(1, 0),
        start(2, 0),
        start(3, 0, ',', '0,0'),
        end(4, 0, 1),
        start(4, 0),
        end(5, 0, 9),
        end(1, 0, 120),
        end(2, 0, 121),
      ]
      const run = await runExample('long-rides', ['--input', 'rides.csv', '-p', p], {
        'rides.csv': rides.join(''),
      })
      expect([run.rows().sort((a, b) => a.rideId - b.rideId), await run.state()]).toEqual([
        [{ rideId: 2 }, { rideId: 3 }],
        '',
      ])
    },
  )

  it('gives the same answer in any order, whenever watermarks come', () => {
    const ride = fc.record({
      START: fc.option(fc.nat(20)),
      lasts: fc.option(fc.nat(12)),
      order: fc.tuple(fc.nat(99), fc.nat(99)),
    })
    return fc.assert(
      fc.asyncProperty(fc.array(ride, { maxLength: 8 }), fc.infiniteStream(fc.boolean()), (rides, marks) => {
        const events = rides
          .flatMap(({ START, lasts, order }, rideId) => [
            ...(START === null ? [] : [{ rideId, type: 'START', time: START, order: order[0] }]),
            ...(lasts === null ? [] : [{ rideId, type: 'END', time: (START ?? 0) + lasts, order: order[1] }]),
          ])
          .sort((a, b) => a.order - b.order)
        const test = async (t) => {
          for (const [i, event] of events.entries()) {
            if (marks.next().value) await t.watermark(Math.min(...events.slice(i).map(({ time }) => time)))
            await t.push(event, event.time)
          }
          await t.watermark(100)
          const long = [...rides.keys()].filter(
            (id) => rides[id].START !== null && (rides[id].lasts ?? Infinity) > 6,
          )
          expect([idsOf(t.output()), t.state(), t.timers()]).toEqual([long, [], []])
        }
        return testJob(longRides, test, { params: { maxDuration: 6 }, restore: false })
      }),
    )
  })
})

describe('expiring-state', () => {
  it('pairs ride 1 with its fare, and leaves fare 2 unmatched', async () => {
    const files = { 'rides.csv': start(1, 0) + end(1, 0, 5), 'fares.csv': fare(2, 0) + fare(1, 0) }
    const run = await runExample(
      'expiring-state',
      ['--input', 'rides.csv', '--fares', 'fares.csv', '-p', '1'],
      files,
    )
    expect(run.rows()).toMatchObject([{ rideId: 1, ride: { type: 'START' }, fare: { total: 6.5 } }])
    expect([run.rows('unmatched-rides'), idsOf(run.rows('unmatched-fares')), await run.state()]).toEqual([
      [],
      [2],
      '',
    ])
  })

  it('pairs all invented rides that have a fare, at -p 8', async () => {
    const run = await runExample('expiring-state', ['--count', '20000', '-p', '8'])
    const rides = new Set(
      idsOf(
        range(20_000)
          .map(inventRide)
          .filter(({ type }) => type === 'START'),
      ),
    )
    const fares = new Set(idsOf(range(10_000).map(inventFare)))
    expect(['', 'unmatched-rides', 'unmatched-fares'].map((folder) => idsOf(run.rows(folder)))).toEqual([
      [...rides].filter((id) => fares.has(id)),
      [...rides].filter((id) => !fares.has(id)),
      [...fares].filter((id) => !rides.has(id)),
    ])
  })
})

it.each(['1', '8'])('travel-time learns each cell and approach apart, at -p %s', async (p) => {
  const north = (hundredths) => `-73.9801,${40.75 + hundredths / 100}`
  const rides = [
    end(1, 0, 4, north(1)),
    start(2, 4, north(1)),
    end(3, 0, 13, north(2)),
    start(4, 13, north(3)),
    start(5, 13, north(-3)),
    start(6, 13, north(3), '-73.98,40.752'),
    start(7, 13, '0,0'),
    start(8, 13, north(3), ','),
  ]
  const run = await runExample('travel-time', ['--input', 'rides.csv', '-p', p], {
    'rides.csv': rides.join(''),
  })
  // The slope is (1 × 4 + 2 × 13) / (1 + 4) minutes for each hundredth of a degree.
  expect(run.rows().sort((a, b) => a.rideId - b.rideId)).toEqual([
    { rideId: 2, minutes: -1 },
    { rideId: 4, minutes: expect.closeTo(18, 2) },
    { rideId: 5, minutes: -1 },
    { rideId: 6, minutes: -1 },
  ])
})
