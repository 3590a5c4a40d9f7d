import fc from 'fast-check'
import { listState, mapState, valueState } from 'streamrun'
import { testOperator } from 'streamrun/testing'
import { describe, expect, it } from 'vitest'
import { sorted } from '../support/naive-time.js'

const TTL = 16

const keeping = (ttlClock) => (input) => {
  const options = { ttl: TTL, ttlClock }
  return input
    .keyBy(({ key }) => key)
    .state({ value: valueState(options), list: listState(options), map: mapState(options) })
    .process({
      onRecord({ action, entry, id }, { state: { value, list, map }, emit }) {
        if (action === 'write') void [value.set(id), list.add(id), map.set(entry, id)]
        else if (action === 'delete') map.delete(entry)
        else if (action === 'clear') void [value.clear(), list.clear(), map.clear()]
        else if (action === 'peek') emit([value.get(), map.has(entry), map.get(entry)])
        else emit([list.size, [...list], map.size, sorted([...map])])
      },
    })
}

describe.each(['event', 'processing'])('a ttl in %s time', (clock) => {
  const step = fc.record({
    key: fc.constantFrom('a', 'a', 'b'),
    action: fc.constantFrom('write', 'write', 'write', 'peek', 'peek', 'look', 'look', 'delete', 'clear'),
    entry: fc.constantFrom('x', 'y', ['z']),
    moves: fc.nat(7),
    marks: fc.boolean(),
    restartAt: fc.constantFrom(0, 0, 0, 0, 0, 1, 3),
  })

  it('hides each entry when its time is up, and frees it even if its key never comes again', () =>
    fc.assert(
      fc.asyncProperty(fc.array(step, { maxLength: 30, size: 'max' }), (steps) =>
        testOperator(
          keeping(clock),
          async (t) => {
            const writes = { a: [], b: [] }
            let now = 0
            for (const [id, { key, action, entry, moves, marks, restartAt }] of steps.entries()) {
              now += moves
              if (clock === 'processing') await t.advanceClock(moves)
              else if (marks) await t.watermark(now)
              await t.push({ key, action, entry, id }, now)

              if (action === 'write') writes[key].push({ id, entry, at: now })
              if (action === 'clear') writes[key] = []
              if (action === 'delete')
                for (const write of writes[key]) write.isDeleted ||= write.entry === entry
              const live = writes[key].filter(({ at }) => now < at + TTL)
              const ids = live.map(({ id }) => id)
              const map = new Map(
                live.filter(({ isDeleted }) => !isDeleted).map(({ entry, id }) => [entry, id]),
              )
              if (action === 'peek')
                expect(t.output().at(-1)).toEqual([ids.at(-1), map.has(entry), map.get(entry)])
              if (action === 'look')
                expect(t.output().at(-1)).toEqual([ids.length, ids, map.size, sorted([...map])])
              if (restartAt) await t.restart({ parallelism: restartAt })
            }
            await (clock === 'event' ? t.watermark(now + TTL + 1) : t.advanceClock(TTL + 1))
            expect(t.state()).toEqual([])
          },
          { restore: false },
        ),
      ),
    ))
})

it('a timer sees what was alive at its own time, however far the watermark leaps', () =>
  testOperator(
    (input) =>
      input
        .keyBy(() => 'a')
        .state({ seen: valueState({ ttl: 10, ttlClock: 'event' }) })
        .process({
          onRecord(record, { state, eventTimers }) {
            state.seen.set(record)
            for (const time of [9, 10]) eventTimers.set(time)
          },
          onTimer: (time, { state, emit }) => emit([time, state.seen.get()]),
        }),
    async (t) => {
      await t.push('x', 0)
      await t.watermark(1000)
      expect(t.output()).toEqual([
        [9, 'x'],
        [10, undefined],
      ])
    },
  ))

it('a record that is ahead of the watermark takes nothing from those behind it', () =>
  testOperator(keeping('event'), async (t) => {
    await t.push({ key: 'a', action: 'write', entry: 'x', id: 1 }, 0)
    for (const time of [100, 5])
      for (const action of ['peek', 'look']) await t.push({ key: 'a', action, entry: 'x' }, time)
    expect(t.output()).toEqual([
      [undefined, false, undefined],
      [0, [], 0, []],
      [1, true, 1],
      [1, [1], 1, ['["x",1]']],
    ])
  }))

it('an initial object expires too, and the key starts over', () =>
  testOperator(
    (input) =>
      input
        .keyBy(() => 'a')
        .state({ sum: valueState({ initial: { n: 0 }, ttl: '1s' }) })
        .process({ onRecord: (_, { state, emit }) => emit(++state.sum.get().n) }),
    async (t) => {
      for (const pause of [0, 999, 1]) {
        await t.advanceClock(pause)
        await t.push('x')
      }
      expect(t.output()).toEqual([1, 2, 1])
    },
  ))

it('what is written before event time is known counts from the first time that is', () =>
  testOperator(keeping('event'), async (t) => {
    await t.push({ key: 'a', action: 'write', entry: 'x', id: 1 })
    await t.watermark(1000)
    expect(t.state()).toHaveLength(3)
    await t.watermark(1000 + TTL)
    expect(t.state()).toEqual([])
  }))

it("a deleted entry's time does not prolong one that is written later, with or without a restore between", () =>
  testOperator(keeping('event'), async (t) => {
    const steps = [
      ['write', 'a', 10],
      ['write', 'b', 20],
      ['delete', 'b', 20],
      ['write', 'c', 15],
      ['peek', 'c', 32],
    ]
    for (const [action, entry, time] of steps) await t.push({ key: 0, action, entry, id: 1 }, time)
    expect(t.output().at(-1)[1]).toBe(false)
  }))
