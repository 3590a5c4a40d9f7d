// Outer joins, distinct and inOrder against their definitions, over random disorder, parallelism and restore points.
import fc from 'fast-check'
import { defineJob, discardSink, fromArray, listState, sideOutput, tumbling } from 'streamrun'
import { testJob, testOperator } from 'streamrun/testing'
import { describe, expect, it } from 'vitest'
import { range } from '../support/checkpoints.js'
import { check, history, parallelism, play, small } from '../support/histories.js'
import { groupBy, naiveDistinct, naiveOuterJoin, sorted } from '../support/naive-time.js'

/** No record of a history is later than this, nor is any bound as far from one. */
const LONG_AFTER = 1000

const late = sideOutput('late')
const delays = fc.constantFrom(0, 3, 12)
const byKey = (stream) => stream.keyBy(({ key }) => key)
const idsOf = (events) => events.map(({ id }) => id)
const isBehind = ({ time, watermark }) => time < watermark

/** Checks that the watermark alone has emptied the state, and that the end adds no output. */
async function playToEmpty(t, events, delay, hasTwoInputs) {
  let count
  const met = await play(t, events, delay, hasTwoInputs, async () => {
    await t.watermark(LONG_AFTER)
    expect(t.state()).toEqual([])
    count = t.output().length
  })
  expect(t.output()).toHaveLength(count)
  return met
}

describe.each([
  ['leftJoin', ['left']],
  ['outerJoin', ['left', 'right']],
])('%s', (kind, sides) => {
  const quarters = (min, max) =>
    fc.oneof(
      fc.integer({ min, max }),
      fc.integer({ min: 4 * min, max: 4 * max }).map((n) => n / 4),
    )
  const bounds = fc
    .tuple(quarters(-15, 15), quarters(0, 15))
    .map(([from, width]) => ({ from, to: from + width }))
  const joined = (left, right, bounds) => byKey(left)[kind](byKey(right), bounds)
  const pairOf = ({ left, right }) => [left?.id ?? null, right?.id ?? null]
  const expected = (met, { from, to }) => {
    const { left = [], right = [] } = groupBy(met, (event) => (isBehind(event) ? 'late' : event.side))
    return naiveOuterJoin(left, right, from, to, sides)
  }

  it('gives the pairs, and alone only records without a partner, and then keeps nothing', () =>
    check(history, bounds, delays, parallelism, (events, bounds, delay, parallelism) =>
      testOperator(
        (left, right) => joined(left, right, { ...bounds, late }),
        async (t) => {
          const met = await playToEmpty(t, events, delay, true)
          expect(sorted(t.output().map(pairOf))).toEqual(sorted(expected(met, bounds)))
          expect(t.timestamps()).toEqual(
            t.output().map(({ left, right }) => Math.max(left?.time ?? -Infinity, right?.time ?? -Infinity)),
          )
          expect(idsOf(t.output(late))).toEqual(idsOf(met.filter(isBehind)))
        },
        { parallelism, restore: false },
      ),
    ))

  it('gives nothing that is late for a later window', () =>
    check(history, bounds, delays, parallelism, (events, bounds, delay, parallelism) =>
      testOperator(
        (left, right) =>
          joined(left, right, { ...bounds, late: sideOutput('behind') })
            .map(pairOf)
            .windowAll(tumbling(1), { late })
            .collect(),
        async (t) => {
          const met = await playToEmpty(t, events, delay, true)
          expect(t.output(late)).toEqual([])
          expect(sorted(t.output().flatMap(({ value }) => value))).toEqual(sorted(expected(met, bounds)))
        },
        { parallelism, restore: false },
      ),
    ))

  it('gives a lone record at the first watermark that rules out every partner', () =>
    check(quarters(-9, 9), bounds, fc.constantFrom(...sides), (time, bounds, side) =>
      testOperator(
        (left, right) => joined(left, right, bounds),
        async (t) => {
          const lastPartner = time + (side === 'left' ? bounds.to : -bounds.from)
          await t.input(side).push({ key: 'a' }, time)
          await t.watermark(Math.floor(lastPartner))
          expect(t.output()).toEqual([])
          await t.watermark(Math.floor(lastPartner) + 1)
          expect(t.output()).toStrictEqual([{ left: undefined, right: undefined, [side]: { key: 'a' } }])
        },
        { restore: false },
      ),
    ))

  it('gives the pair of 1 and 3 within 5, and never the 1 alone', () =>
    testOperator(
      (left, right) => joined(left, right, { from: 0, to: 5 }),
      async (t) => {
        await t.push({ key: 'a', id: 1 }, 1)
        await t.watermark(3)
        await t.input('right').push({ key: 'a', id: 3 }, 3)
        await t.end()
        expect(t.output().map(pairOf)).toEqual([[1, 3]])
      },
    ))
})

describe('distinct', () => {
  it('passes on the records that no remembered one is near, and then keeps nothing', () =>
    check(
      history,
      fc.oneof(small(15), fc.constant(2.5)),
      delays,
      parallelism,
      (events, within, delay, parallelism) =>
        testOperator(
          (input) => byKey(input).distinct({ within }),
          async (t) => {
            const passed = naiveDistinct(await playToEmpty(t, events, delay), within)
            expect(idsOf(t.output())).toEqual(idsOf(passed))
            expect(t.timestamps()).toEqual(passed.map(({ time }) => time))
          },
          { parallelism, restore: false },
        ),
    ))

  it('goes by the wall clock in a stream without event time', () =>
    check(history, small(15), parallelism, (events, within, parallelism) =>
      testJob(
        defineJob({
          name: 'test',
          build: (flow) =>
            void byKey(flow.read(fromArray([])))
              .distinct({ within })
              .write(discardSink()),
        }),
        async (t) => {
          const arrivals = events.map((event) => ({ ...event, time: event.newest + 20 }))
          for (const [i, event] of arrivals.entries()) {
            await t.advanceClock(event.time - (arrivals[i - 1]?.time ?? 0))
            await t.push(event)
            if (event.restartAt) await t.restart({ parallelism: event.restartAt })
          }
          await t.advanceClock(within)
          expect([idsOf(t.output()), t.state()]).toEqual([idsOf(naiveDistinct(arrivals, within)), []])
        },
        { parallelism, restore: false },
      ),
    ))

  it('warns when a record comes so late that its twin would have been forgotten', () =>
    testOperator(
      (input) => byKey(input).distinct({ within: 10 }).uid('once'),
      async (t) => {
        await t.push({ key: 'a' }, 0)
        await t.watermark(9)
        await t.push({ key: 'a' }, 0)
        expect([t.output().length, t.warnings]).toEqual([1, []])
        await t.watermark(10)
        await t.push({ key: 'a' }, 0)
        expect(t.output()).toHaveLength(2)
        expect(t.warnings).toEqual([expect.stringMatching(/"once" \(distinct\) passes on late records/)])
      },
    ))
})

describe('inOrder', () => {
  it("gives the next step each key's records by time, ties as they came, and none behind the watermark", () =>
    check(history, delays, parallelism, (events, delay, parallelism) =>
      testOperator(
        (input) =>
          byKey(input)
            .inOrder({ late })
            .process({ onRecord: (event, { emit, watermark }) => emit({ ...event, watermark }) }),
        async (t) => {
          const met = await playToEmpty(t, events, delay)
          const inTime = met.filter((event) => !isBehind(event)).toSorted((a, b) => a.time - b.time)
          for (const key of ['a', 'b', 'c']) {
            const ofKey = (events) => idsOf(events.filter((event) => event.key === key))
            expect(ofKey(t.output())).toEqual(ofKey(inTime))
          }
          expect(t.output().filter(({ time, watermark }) => !(time >= watermark))).toEqual([])
          expect(t.timestamps()).toEqual(t.output().map(({ time }) => time))
          expect(idsOf(t.output(late))).toEqual(idsOf(met.filter(isBehind)))
        },
        { parallelism, restore: false },
      ),
    ))

  it('keeps the states that were declared before it, and holds a record until the watermark has passed it', () =>
    testOperator(
      (input) =>
        input
          .keyBy(() => 0)
          .state({ seen: listState() })
          .inOrder({ uid: 'ordered' })
          .process({ onRecord: (n, { state, emit }) => (state.seen.add(n), emit([...state.seen])) }),
      async (t) => {
        for (const n of [5, 4]) await t.push(n, n)
        await t.watermark(5)
        expect(t.output()).toEqual([[4]])
        expect(t.state()).toContainEqual({ uid: 'ordered', state: 'waiting', key: 0, value: [[5, [5]]] })
      },
    ))
})

it('one key may have thousands of records waiting', () =>
  testOperator(
    (left, right) =>
      byKey(
        byKey(byKey(left).distinct({ within: 1 }))
          .leftJoin(byKey(right), { from: 0, to: 0 })
          .map(({ left, right }) => ({ ...left, isPaired: !!right })),
      )
        .inOrder()
        .process({ onRecord: ({ time, isPaired }, { emit }) => emit([time, isPaired]) }),
    async (t) => {
      const times = range(2000).map((i) => (i * 7) % 2000)
      for (const time of [...times, ...times.slice(0, 50)]) await t.push({ key: 'a', time }, time)
      await t.restart({ parallelism: 2 })
      for (const time of times.filter((time) => time % 2)) await t.input('right').push({ key: 'a' }, time)
      await t.watermark(700)
      await t.restart({ parallelism: 3 })
      await t.watermark(3000)
      expect([t.output(), t.state()]).toEqual([range(2000).map((time) => [time, time % 2 === 1]), []])
    },
    { restore: false },
  ))
