// Every window kind and join against its definition, over random disorder, parallelism and restore points.
import fc from 'fast-check'
import { countWindow, listState, session, sideOutput, sliding, tumbling } from 'streamrun'
import { testOperator } from 'streamrun/testing'
import { describe, expect, it } from 'vitest'
import { ascending } from '../support/checkpoints.js'
import { check, history, parallelism, play, rarely, small } from '../support/histories.js'
import {
  alignedStarts,
  groupBy,
  naiveAligned,
  naiveCounts,
  naiveJoin,
  naiveSessions,
  sorted,
} from '../support/naive-time.js'

const late = sideOutput('late')

const bitsOf = (sum) => [...sum.toString(2)].reverse().flatMap((bit, id) => (bit === '1' ? id : []))

/** Each gives a window's ids. All but the first two spoil their arguments, as they may. */
const AGGREGATIONS = {
  collect: [(windowed) => windowed.collect(), (records) => records.map(({ id }) => id)],
  sum: [(windowed) => windowed.sum(({ id }) => 2 ** id), bitsOf],
  reduce: [
    (windowed) => windowed.reduce((a, b) => Object.assign(b, { id: [a.id, b.id].flat() })),
    ({ id }) => [id].flat(),
  ],
  aggregate: [
    (windowed) =>
      windowed.aggregate({
        create: () => ({ ids: new Set() }),
        add: (all, { id }) => (all.ids.add(id), all),
        merge(a, b) {
          for (const id of a.ids) b.ids.add(id)
          a.ids.clear()
          return b
        },
        result: (all) => [[...all.ids], all.ids.clear()][0],
      }),
    (ids) => ids,
  ],
  adoptingArray: [
    (windowed) =>
      windowed.aggregate({
        create: () => null,
        add: (all, { ids }) => (all ? (all.push(...ids.splice(0)), all) : ids),
        merge: (a, b) => (b.push(...a.splice(0)), b),
      }),
    (ids) => ids,
  ],
  adoptingRecord: [
    (windowed) =>
      windowed.aggregate({
        create: () => ({ ids: [] }),
        add: (all, record) => (record.ids.push(...all.ids), record),
        merge: (a, b) => (a.ids.push(...b.ids), a),
      }),
    ({ ids }) => ids,
  ],
  emptying: [
    (windowed) =>
      windowed.aggregate({
        create: () => 0,
        add: (sum, { ids }) => sum + 2 ** ids.pop(),
        merge: (a, b) => a + b,
      }),
    bitsOf,
  ],
}

const setting = fc.record({
  aggregation: fc.constantFrom(...Object.keys(AGGREGATIONS)),
  parallelism,
  isAll: rarely(fc.constant(true)),
})

async function runWindows(
  windows,
  events,
  { aggregation, parallelism, isAll },
  delay = 12,
  allowedLateness = 0,
) {
  const [aggregate, idsOf] = AGGREGATIONS[aggregation]
  const options = { late, allowedLateness }
  let outcome
  await testOperator(
    (input) => {
      const results = aggregate(
        isAll ? input.windowAll(windows, options) : input.keyBy(({ key }) => key).window(windows, options),
      )
      // This branch gets each record after the window has, and must find it as it was.
      input.process({ onRecord: ({ id, ids }) => expect(ids).toEqual([id]) })
      return results
    },
    async (t) => {
      const met = await play(
        t,
        events.map((event) => (isAll ? { ...event, key: null } : event)),
        delay,
      )
      const results = t.output().map((result) => ({ ...result, value: ascending(idsOf(result.value)) }))
      const lateIds = t.output(late).map(({ id }) => id)
      expect(t.lateRecords).toBe(lateIds.length)
      outcome = { met, results, lateIds, timestamps: t.timestamps(), state: t.state() }
    },
    { parallelism, restore: false },
  )
  return outcome
}

const shape = fc.oneof(
  small(12).map((size) => ({ size, every: size })),
  fc.record({ size: small(20), every: small(8) }),
)
const offsets = fc.integer({ min: -15, max: 15 })
const aligned = ({ size, every }, offset) =>
  size === every ? tumbling(size, { offset }) : sliding(size, every, { offset })

describe('tumbling and sliding windows', () => {
  it('give each window once, dated at its last millisecond, and keep nothing', () =>
    check(history, shape, offsets, setting, async (events, { size, every }, offset, setting) => {
      const { met, results, lateIds, timestamps, state } = await runWindows(
        aligned({ size, every }, offset),
        events,
        setting,
      )
      expect(sorted(results)).toEqual(sorted(naiveAligned(met, size, every, offset)))
      expect([lateIds, state, timestamps]).toEqual([[], [], results.map(({ end }) => end - 1)])
    }))

  it('add a record to those of its windows that are still kept, and give those that have fired again', () =>
    check(
      history,
      shape,
      offsets,
      setting,
      fc.nat(3),
      fc.nat(6),
      async (events, { size, every }, offset, setting, delay, lateness) => {
        const { met, results, lateIds, state } = await runWindows(
          aligned({ size, every }, offset),
          events,
          setting,
          delay,
          lateness,
        )
        const startsOf = ({ time }) => alignedStarts(time, size, every, offset)
        const keptOf = (event) => startsOf(event).filter((start) => start + size + lateness > event.watermark)
        const members = met.flatMap((event) => keptOf(event).map((start) => ({ ...event, start })))
        const expected = Object.values(groupBy(members, ({ key, start }) => `${key} ${start}`)).flatMap(
          (group) => {
            const [{ key, start }] = group
            const onTime = group.filter(({ watermark }) => watermark < start + size).length
            const versions = group
              .map((_, i) => group.slice(0, i + 1).map(({ id }) => id))
              .slice(Math.max(onTime - 1, 0))
            return versions.map((value) => ({ key, start, end: start + size, value }))
          },
        )
        expect(sorted(results)).toEqual(sorted(expected))
        expect(lateIds).toEqual(
          met.filter((event) => startsOf(event).length > 0 && keptOf(event).length === 0).map(({ id }) => id),
        )
        expect(state).toEqual([])
      },
    ))
})

describe('session windows', () => {
  it('give each session once, and keep nothing', () =>
    check(history, small(10), setting, async (events, gap, setting) => {
      const { met, results, lateIds, state } = await runWindows(session(gap), events, setting)
      expect(sorted(results)).toEqual(sorted(naiveSessions(met, gap)))
      expect([lateIds, state]).toEqual([[], []])
    }))

  it('end as the sessions of the records that were not late, and take none for late without cause', () =>
    check(
      history,
      small(10),
      setting,
      fc.nat(3),
      fc.nat(6),
      async (events, gap, setting, delay, lateness) => {
        const { met, results, lateIds, state } = await runWindows(
          session(gap),
          events,
          setting,
          delay,
          lateness,
        )
        const accepted = met.filter(({ id }) => !lateIds.includes(id))
        const isReplaced = (result, i) =>
          results.slice(i + 1).some(({ value }) => result.value.every((id) => value.includes(id)))
        const final = lateness > 0 ? results.filter((result, i) => !isReplaced(result, i)) : results
        expect(sorted(final)).toEqual(sorted(naiveSessions(accepted, gap)))
        for (const { key, time, id, watermark } of lateIds.map((id) => met[id])) {
          const isClosed = (end) => end + lateness <= watermark
          const before = naiveSessions(
            accepted.filter((event) => event.id < id && event.key === key),
            gap,
          )
          const meetsClosed = before.some(
            ({ start, end }) => start < time + gap && time < end && isClosed(end),
          )
          const isInOpen = before.some(({ start, end }) => start <= time && time < end && !isClosed(end))
          expect(meetsClosed || (isClosed(time + gap) && !isInOpen)).toBe(true)
        }
        expect(state).toEqual([])
      },
    ))
})

it('count windows take each so many records of a key, and the rest at the end', () =>
  check(history, small(6), setting, async (events, size, setting) => {
    const { met, results } = await runWindows(countWindow(size), events, setting, 0)
    expect(sorted(results)).toEqual(sorted(naiveCounts(met, size)))
  }))

it('a count window that the end closes is dated, although there has been no watermark', () =>
  testOperator(
    (input) => input.windowAll(countWindow(3)).count(),
    async (t) => {
      await t.push('a', 7)
      await t.end()
      expect(t.timestamps()).toEqual([7])
    },
  ))

it('windows in processing time take records by the wall clock', () =>
  check(
    history,
    shape,
    fc.boolean(),
    parallelism,
    async (events, { size, every }, isSession, parallelism) => {
      const clock = { clock: 'processing' }
      const arrivals = events.map((event) => ({ ...event, time: event.newest + 20 }))
      await testOperator(
        (input) =>
          input
            .keyBy(({ key }) => key)
            .window(isSession ? session(size, clock) : sliding(size, every, clock))
            .collect(),
        async (t) => {
          const all = isSession ? naiveSessions(arrivals, size) : naiveAligned(arrivals, size, every)
          const results = () =>
            sorted(t.output().map((result) => ({ ...result, value: result.value.map(({ id }) => id) })))
          for (const { key, id, step, time, restartAt } of arrivals.map((event, i) => ({
            ...event,
            step: event.time - (arrivals[i - 1]?.time ?? 0),
          }))) {
            await t.advanceClock(step)
            expect(results()).toEqual(sorted(all.filter(({ end }) => end <= time)))
            await t.push({ key, id })
            if (restartAt) await t.restart({ parallelism: restartAt })
          }
          await t.end()
          expect([results(), t.state()]).toEqual([sorted(all), []])
        },
        { parallelism, restore: false },
      )
    },
  ))

it('intervalJoin gives the pairs within its bounds, of the records that are not behind the watermark', () =>
  check(
    history,
    offsets,
    fc.nat(15),
    fc.constantFrom(0, 3, 12),
    parallelism,
    (events, from, width, delay, parallelism) =>
      testOperator(
        (left, right) =>
          left
            .keyBy(({ key }) => key)
            .intervalJoin(
              right.keyBy(({ key }) => key),
              { from, to: from + width, late },
            ),
        async (t) => {
          const met = await play(t, events, delay, true)
          const {
            left = [],
            right = [],
            late: behind = [],
          } = groupBy(met, ({ time, watermark, side }) => (time < watermark ? 'late' : side))
          expect(sorted(t.output().map(({ left, right }) => [left.id, right.id]))).toEqual(
            sorted(naiveJoin(left, right, from, from + width)),
          )
          expect(t.timestamps()).toEqual(t.output().map(({ left, right }) => Math.max(left.time, right.time)))
          expect(t.output(late).map(({ id }) => id)).toEqual(behind.map(({ id }) => id))
          expect(t.state()).toEqual([])
        },
        { parallelism, restore: false },
      ),
  ))

it('intervalJoin keeps a record for as long as a partner can be on time', () =>
  testOperator(
    (left, right) =>
      left
        .keyBy(() => 0)
        .intervalJoin(
          right.keyBy(() => 0),
          { from: 0, to: 5 },
        ),
    async (t) => {
      for (const time of [4, 5]) await t.push(time, time)
      await t.watermark(10)
      await t.input('right').push(10, 10)
      expect(t.output()).toEqual([{ left: 5, right: 10 }])
      await t.watermark(12)
      expect(t.state()).toEqual([])
    },
  ))

it('connect lets two streams share state and timers, under the lower of their watermarks', () =>
  check(history, fc.nat(10), parallelism, (events, reach, parallelism) =>
    testOperator(
      (left, right) =>
        left
          .keyBy(({ key }) => key)
          .connect(right.keyBy(({ key }) => key))
          .state({ lefts: listState(), rights: listState() })
          .process({
            onLeft(event, { state, eventTimers }) {
              state.lefts.add(event)
              eventTimers.set(event.time + reach)
            },
            onRight: (event, { state }) => state.rights.add(event),
            onTimer(time, { state, emit }) {
              const due = [...state.lefts].filter((left) => left.time + reach === time)
              naiveJoin(due, [...state.rights], 0, reach).forEach(emit)
            },
          }),
      async (t) => {
        const { left = [], right = [] } = groupBy(await play(t, events, 12, true), ({ side }) => side)
        expect(sorted(t.output())).toEqual(sorted(naiveJoin(left, right, 0, reach)))
      },
      { parallelism, restore: false },
    ),
  ))
