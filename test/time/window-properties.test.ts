// Windows over connected streams, calendar windows, early results, min, max and top against their definitions.
import fc from 'fast-check'
import { calendar, countWindow, session, sideOutput, sliding, tumbling } from 'streamrun'
import { testOperator } from 'streamrun/testing'
import { describe, expect, it } from 'vitest'
import { ascending } from '../support/checkpoints.js'
import { check, history, parallelism, play, small } from '../support/histories.js'
import {
  alignedStarts,
  groupBy,
  naiveAligned,
  naiveCounts,
  naiveSessions,
  sorted,
} from '../support/naive-time.js'

const HOUR = 3_600_000

const byKey = (stream) => stream.keyBy(({ key }) => key)
const idsOf = (events) => ascending(events.map(({ id }) => id))
const shape = fc.oneof(
  small(12).map((size) => ({ size, every: size })),
  fc.record({ size: small(20), every: small(8) }),
)
const aligned = ({ size, every }, options) =>
  size === every ? tumbling(size, options) : sliding(size, every, options)

/** Windows of any kind, each with its definition. */
const anyWindows = fc.oneof(
  {
    weight: 3,
    arbitrary: shape.map((shape) => [aligned(shape), (met) => naiveAligned(met, shape.size, shape.every)]),
  },
  { weight: 1, arbitrary: small(10).map((gap) => [session(gap), (met) => naiveSessions(met, gap)]) },
  { weight: 1, arbitrary: small(6).map((size) => [countWindow(size), (met) => naiveCounts(met, size)]) },
)

it("a window over connected streams gives both sides' records, and keeps nothing", () =>
  check(history, anyWindows, parallelism, (events, [windows, naive], parallelism) =>
    testOperator(
      (left, right) => byKey(left).connect(byKey(right)).window(windows).collect(),
      async (t) => {
        const met = await play(t, events, 12, true)
        const results = t
          .output()
          .map(({ value, ...window }) => ({ ...window, value: [idsOf(value.left), idsOf(value.right)] }))
        const expected = naive(met).map(({ value, ...window }) => ({
          ...window,
          value: ['left', 'right'].map((side) => value.filter((id) => met[id].side === side)),
        }))
        expect(sorted(results)).toEqual(sorted(expected))
        // A count window remembers how many records its key has had.
        if (windows.kind !== 'countWindow') expect(t.state()).toEqual([])
      },
      { parallelism, restore: false },
    ),
  ))

it('a window over connected streams sends the late records of both to one side output', () => {
  const late = sideOutput('late')
  return testOperator(
    (left, right) => byKey(left).connect(byKey(right)).window(tumbling(10), { late }).collect(),
    async (t) => {
      await t.input('left').watermark(10)
      await t.push({ key: 'a', id: 0 }, 5)
      await t.input('right').watermark(10)
      await t.input('right').push({ key: 'a', id: 1 }, 5)
      await t.push({ key: 'a', id: 2 }, 5)
      expect(t.output().map(({ value }) => value)).toEqual([{ left: [{ key: 'a', id: 0 }], right: [] }])
      expect(idsOf(t.output(late))).toEqual([1, 2])
    },
  )
})

describe('min, max and top', () => {
  const scores = fc.array(
    fc.oneof(fc.integer({ min: -3, max: 3 }), fc.constantFrom(0.5, Infinity, -Infinity)),
    {
      minLength: 40,
      maxLength: 40,
    },
  )
  const agrees = (events, [windows, naive], parallelism, compute, fromIds, shown = String) =>
    testOperator(
      (input) => compute(byKey(input.map(({ key, id }) => ({ key, id }))).window(windows)),
      async (t) => {
        const expected = naive(await play(t, events, 12))
        expect(sorted(t.output().map((result) => ({ ...result, value: shown(result.value) })))).toEqual(
          sorted(expected.map((result) => ({ ...result, value: String(fromIds(result.value)) }))),
        )
      },
      { parallelism, restore: false },
    )

  it.each(['min', 'max'])('%s gives the number', (kind) =>
    check(history, anyWindows, parallelism, scores, (events, windows, parallelism, scores) =>
      agrees(
        events,
        windows,
        parallelism,
        (windowed) => windowed[kind](({ id }) => scores[id]),
        (ids) => Math[kind](...ids.map((id) => scores[id])),
      ),
    ),
  )

  it('top gives the highest first, and settles ties by contents', () =>
    check(history, anyWindows, parallelism, scores, small(5), (events, windows, parallelism, scores, count) =>
      agrees(
        events,
        windows,
        parallelism,
        (windowed) => windowed.top(count, ({ id }) => scores[id]),
        (ids) => ids.toSorted((a, b) => scores[b] - scores[a] || a - b).slice(0, count),
        (records) => String(records.map(({ id }) => id)),
      ),
    ))

  it('top gives the same in any order of arrival, whatever its records are', async () => {
    const records = [
      null,
      true,
      0,
      -0,
      NaN,
      1n,
      '1',
      [],
      {},
      new Set(),
      new Map(),
      [5],
      new Set([5]),
      new Date(5),
      Uint8Array.of(5),
      ['a', 1],
      { a: 1 },
      { a: [1] },
      new Map([['a', 1]]),
      [['a', 1]],
    ]
    const ranked = async (records) => {
      let result
      await testOperator(
        (input) => input.windowAll(tumbling(10)).top(records.length, () => 0),
        async (t) => {
          for (const record of records) await t.push(record, 0)
          await t.end()
          result = t.output()[0].value
        },
        { restore: false },
      )
      return result
    }
    expect(await ranked(records.toReversed())).toStrictEqual(await ranked(records))
  })

  it('top keeps no more than its count', () =>
    testOperator(
      (input) => input.windowAll(tumbling(10)).top(2, (n) => n),
      async (t) => {
        for (const n of [3, 9, 1, 7, 5]) await t.push(n, 0)
        expect(t.state().find(({ state }) => state.startsWith('top')).value).toEqual([
          [
            0,
            [
              [9, 9],
              [7, 7],
            ],
          ],
        ])
      },
    ))
})

it('calendar days in Berlin take their records across both changes of the clocks', () =>
  check(history, fc.constantFrom('2023-03-26', '2023-10-29'), parallelism, (events, day, parallelism) => {
    const midnights = {
      '2023-03-26': [
        '03-23T23',
        '03-24T23',
        '03-25T23',
        '03-26T22',
        '03-27T22',
        '03-28T22',
        '03-29T22',
        '03-30T22',
      ],
      '2023-10-29': [
        '10-26T22',
        '10-27T22',
        '10-28T22',
        '10-29T23',
        '10-30T23',
        '10-31T23',
        '11-01T23',
        '11-02T23',
      ],
    }[day].map((hour) => Date.parse(`2023-${hour}:00Z`))
    const instant = (time) => Date.parse(day) + (time * HOUR) / 2
    const timed = events.map((event) => ({
      ...event,
      time: instant(event.time),
      newest: instant(event.newest),
    }))
    return testOperator(
      (input) =>
        byKey(input)
          .window(calendar('day', { timeZone: 'Europe/Berlin' }))
          .count(),
      async (t) => {
        const met = await play(t, timed, 6 * HOUR)
        const dayOf = ({ time }) => midnights.findLastIndex((midnight) => midnight <= time)
        const expected = Object.values(groupBy(met, (event) => [event.key, dayOf(event)])).map((group) => {
          const day = dayOf(group[0])
          return { key: group[0].key, start: midnights[day], end: midnights[day + 1], value: group.length }
        })
        expect([sorted(t.output()), t.state()]).toEqual([sorted(expected), []])
      },
      { parallelism, restore: false },
    )
  }))

describe('early results', () => {
  const bitsOf = (sum) => [...sum.toString(2)].reverse().flatMap((bit, id) => (bit === '1' ? id : []))
  /** Each gives a window's ids. The last spoils its arguments, as it may. */
  const AGGREGATIONS = [
    [(windowed) => windowed.collect(), idsOf],
    [(windowed) => windowed.sum(({ id }) => 2 ** id), bitsOf],
    [(windowed) => windowed.top(40, ({ id }) => id), idsOf],
    [
      (windowed) =>
        windowed.aggregate({
          create: () => [],
          add: (ids, { id }) => (ids.push(id), ids),
          merge: (a, b) => (b.push(...a.splice(0)), b),
          result: (ids) => ids.splice(0),
        }),
      ascending,
    ],
  ]
  const setting = fc.record({
    shape,
    early: small(8),
    aggregation: fc.constantFrom(...AGGREGATIONS),
    clock: fc.constantFrom('event', 'event', 'processing'),
    delay: fc.constantFrom(0, 3, 12),
    lateness: fc.constantFrom(0, 0, 4),
    parallelism,
  })

  it('come at each beat of the clock from the open windows that have changed, and a final one comes last', () =>
    check(
      history,
      setting,
      (events, { shape, early, aggregation: [compute, idsIn], clock, delay, lateness, parallelism }) => {
        const isEvent = clock === 'event'
        const allowedLateness = isEvent ? lateness : 0
        return testOperator(
          (input) => compute(byKey(input).window(aligned(shape, { clock }), { early, allowedLateness })),
          async (t) => {
            const windows = new Map()
            const results = (from = 0) =>
              t
                .output()
                .slice(from)
                .map((result) => ({ ...result, value: idsIn(result.value) }))
            let [now, watermark] = [0, -Infinity]
            for (const [i, { key, time, id, newest, marks, restartAt }] of events.entries()) {
              const [before, expected, step] = [
                t.output().length,
                [],
                newest - (events[i - 1]?.newest ?? newest),
              ]
              for (const until = now + step; now < until;) {
                if (++now % early !== 0) continue
                for (const { isChanged, ...window } of windows.values())
                  if (isChanged && window.end > (isEvent ? watermark : now))
                    expected.push({ ...window, final: false })
                for (const window of windows.values()) window.isChanged = false
              }
              await t.advanceClock(step)
              expect(sorted(results(before).filter(({ final }) => !final))).toEqual(sorted(expected))

              await t.push({ key, id }, time)
              for (const start of alignedStarts(isEvent ? time : now, shape.size, shape.every)) {
                const end = start + shape.size
                if (isEvent && end + allowedLateness <= watermark) continue
                const value = [...(windows.get(key + start)?.value ?? []), id]
                windows.set(key + start, { key, start, end, value, isChanged: true })
              }
              if (marks) await t.watermark((watermark = newest - delay))
              if (restartAt) await t.restart({ parallelism: restartAt })
            }
            await t.end()

            const byWindow = Object.values(groupBy(results(), ({ key, start }) => key + start))
            expect(sorted(byWindow.map((all) => all.at(-1)))).toEqual(
              sorted(
                [...windows.values()].map(({ key, start, end, value }) => ({
                  key,
                  start,
                  end,
                  value,
                  final: true,
                })),
              ),
            )
            for (const all of byWindow)
              expect(all.map(({ final }) => final).join()).toMatch(
                allowedLateness ? /^(false,)*true(,true)*$/ : /^(false,)*true$/,
              )
            expect([t.timestamps(), t.state()]).toEqual([t.output().map(({ end }) => end - 1), []])
          },
          { parallelism, restore: false },
        )
      },
    ))

  it.each([
    ['collect', (windowed) => windowed.collect()],
    ['top', (windowed) => windowed.top(3, ({ cents }) => cents)],
  ])('of %s hold their own records, so a step that changes them leaves the final one right', (_, compute) =>
    testOperator(
      (input) =>
        compute(input.keyBy(() => 0).window(tumbling(10, { clock: 'processing' }), { early: 5 })).map(
          ({ value: [order] }) => (order.cents /= 100),
        ),
      async (t) => {
        await t.push({ cents: 500 }, 0)
        await t.advanceClock(10)
        expect(t.output()).toEqual([5, 5])
      },
    ),
  )

  it('come from calendar windows and from connected streams too, and a filter keeps them from a later window', () =>
    testOperator(
      (left, right) => {
        const days = byKey(left).connect(byKey(right)).window(calendar('day'), { early: '1s' }).collect()
        const sizes = days.map(({ value, final }) => ({
          size: value.left.length + value.right.length,
          final,
        }))
        const months = sizes
          .filter(({ final }) => final)
          .windowAll(calendar('month'))
          .sum(({ size }) => size)
        return sizes.union(months.map(({ value }) => value))
      },
      async (t) => {
        await t.push({ key: 'a' }, 0)
        await t.advanceClock('5s')
        await t.input('right').push({ key: 'a' }, HOUR)
        await t.advanceClock('1s')
        await t.watermark(31 * 24 * HOUR)
        expect(t.output().slice(0, 2)).toEqual([
          { size: 1, final: false },
          { size: 2, final: false },
        ])
        expect(sorted(t.output().slice(2))).toEqual(sorted([{ size: 2, final: true }, 2]))
        expect(t.state()).toEqual([])
      },
    ))
})
