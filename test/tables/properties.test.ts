// Every kind of table against its definition, over random order of arrival, parallelism and restore points.
import fc from 'fast-check'
import { fromArray, tumbling } from 'streamrun'
import { testOperator } from 'streamrun/testing'
import { describe, expect, it } from 'vitest'
import { ascending } from '../support/checkpoints.js'
import { groupBy, sorted } from '../support/naive-time.js'

const DISORDER = 12
const RUNS = Number(process.env.RUNS ?? 100)
const parallelism = fc.integer({ min: 1, max: 4 })
const rarely = (value) =>
  fc.oneof({ weight: 7, arbitrary: fc.constant(undefined) }, { weight: 1, arbitrary: value })

/** Keys that a careless comparison would mix up. */
const keys = fc.constantFrom(['a', 'a', 'b', 'c'], [1, '1', [1], ['1']], [['a', 1], ['a', 2], 'a,1', null])

/**
 * Changes to the table, and records of two streams. Each of the three has a clock of its own, so any may be far ahead.
 * After some events comes a watermark, and after some a restart.
 */
const history = fc
  .tuple(
    keys,
    fc.array(
      fc.record({
        input: fc.constantFrom('table', 'table', 'left', 'left', 'right'),
        key: fc.nat(3),
        deletes: fc.constantFrom(false, false, false, true),
        step: fc.nat(8),
        lag: fc.oneof(fc.nat(DISORDER), fc.constantFrom(0, 0.5)),
        marks: fc.boolean(),
        restartAt: rarely(parallelism),
      }),
      { maxLength: 50, size: 'max' },
    ),
  )
  .map(([keys, draws]) => {
    const newest = { table: -20, left: -20, right: -20 }
    return draws.map(({ key, deletes, step, lag, ...rest }, id) => ({
      ...rest,
      id,
      key: keys[key],
      // Every third row is falsy, and no deletion for that.
      row: deletes ? null : [id, { id }, [0, '', false][(id % 9) >> 2]][id % 3],
      time: (newest[rest.input] += step) - lag,
      newest: newest[rest.input],
    }))
  })

const tableOf = (flow, options = {}) =>
  flow.table(fromArray([]), { key: ({ key }) => key, value: ({ row }) => row, ...options }).uid('table')
const versioned = (flow, more = {}) => tableOf(flow, { versions: { timestamp: ({ time }) => time, ...more } })
const lookUp = (stream, table) =>
  stream.lookup(table, ({ key }) => key).map(({ left, right }) => ({ id: left.id, row: right }))

const isSame = (a, b) => JSON.stringify(a) === JSON.stringify(b)
const changesIn = (events) => events.filter(({ input }) => input === 'table')
const recordsIn = (events, input?) => events.filter((e) => (input ? e.input === input : e.input !== 'table'))
const lastRow = (changes, key) => changes.findLast((change) => isSame(change.key, key))?.row ?? undefined
const latest = (events, { id, key }) => ({ id, row: lastRow(changesIn(events.slice(0, id)), key) })
const asOf = (events, { id, key, time }) => {
  const versions = changesIn(events).toSorted((a, b) => a.time - b.time)
  return {
    id,
    row: lastRow(
      versions.filter((version) => version.time <= time),
      key,
    ),
  }
}

/** Plays the events, and calls `check` after each. The streams' watermarks trail by `delay`, and no version is late. */
async function play(t, events, { delay = DISORDER, check = undefined } = {}) {
  const watermarks = { table: -Infinity, left: -Infinity, right: -Infinity }
  for (const event of events) {
    const { input, id, key, row, time, newest, marks, restartAt } = event
    await t.input(input).push({ id, key, row, time }, time)
    if (marks)
      await t.input(input).watermark((watermarks[input] = newest - (input === 'table' ? DISORDER : delay)))
    if (restartAt) await t.restart({ parallelism: restartAt })
    check?.(event, watermarks)
  }
}

function holds(arbitraries, build, test) {
  return fc.assert(
    fc.asyncProperty(history, parallelism, fc.record(arbitraries), (events, parallelism, drawn) =>
      testOperator(
        (left, right, flow) => build({ left, right, flow, ...drawn }),
        (t) => test(t, events, drawn),
        { parallelism, restore: false },
      ),
    ),
    { numRuns: RUNS },
  )
}

const windowsOf = (results) =>
  results
    .keyBy(({ id }) => id % 2)
    .window(tumbling(10))
    .collect()
    .map(({ start, value }) => ({ start, results: sorted(value) }))

const naiveWindows = (records, resultOf) =>
  Object.values(groupBy(records, ({ id, time }) => [id % 2, Math.floor(time / 10)])).map((members) => ({
    start: Math.floor(members[0].time / 10) * 10,
    results: sorted(members.map(resultOf)),
  }))

describe('a plain table', () => {
  const broadcast = fc.boolean()

  it('gives each of two lookups the latest row, and holds each row once', () =>
    holds(
      { broadcast },
      ({ left, right, flow, broadcast }) => {
        const table = tableOf(flow, { broadcast })
        return lookUp(left, table).union(lookUp(right, table))
      },
      async (t, events) => {
        await play(t, events)
        expect(t.output()).toEqual(recordsIn(events).map((record) => latest(events, record)))
        expect(t.timestamps()).toEqual(recordsIn(events).map(({ time }) => time))
        const changes = changesIn(events)
        const rows = changes.flatMap(({ key }) => {
          const row = lastRow(changes, key)
          return row === undefined ? [] : [[key, row]]
        })
        expect(sorted(t.state().map(({ key, value }) => [key, value]))).toEqual([...new Set(sorted(rows))])
      },
    ))

  it('holds no window back that follows its lookup', () =>
    holds(
      { broadcast },
      ({ left, flow, broadcast }) => windowsOf(lookUp(left, tableOf(flow, { broadcast }))),
      async (t, events) => {
        const windows = naiveWindows(recordsIn(events, 'left'), (record) => latest(events, record))
        await play(t, events, {
          check: (_, { left }) =>
            expect(sorted(t.output())).toEqual(sorted(windows.filter(({ start }) => start + 10 <= left))),
        })
        await t.end()
        expect(sorted(t.output())).toEqual(sorted(windows))
      },
    ))

  it('shows a process all rows of a broadcast table, in an order that no restore changes', () =>
    holds(
      { isKeyed: fc.boolean() },
      ({ left, flow, isKeyed }) => {
        const other = flow.table(fromArray([]), { key: String, broadcast: true })
        const table = tableOf(flow, { broadcast: true })
        return (isKeyed ? left.keyBy(({ id }) => id) : left).reading(other, table).process({
          onRecord({ key }, { emit, rows }) {
            const all = rows(table)
            emit({ entries: [...all], size: all.size, has: all.has(key), others: rows(other).size })
          },
        })
      },
      async (t, events) => {
        await play(t, events)
        const order = [null, 1, [1], ['1'], ['a', 1], ['a', 2], '1', 'a', 'a,1', 'b', 'c']
        const expected = recordsIn(events, 'left').map(({ id, key }) => {
          const changes = changesIn(events.slice(0, id))
          const entries = order
            .map((key) => [key, lastRow(changes, key)])
            .filter(([, row]) => row !== undefined)
          return { entries, size: entries.length, has: lastRow(changes, key) !== undefined, others: 0 }
        })
        expect(t.output()).toEqual(expected)
      },
    ))
})

describe('a versioned table', () => {
  it('answers each of two lookups as soon as its watermark has passed the record, and no sooner', () =>
    holds(
      {},
      ({ left, right, flow }) => {
        const table = versioned(flow)
        return lookUp(left, table).union(lookUp(right, table))
      },
      async (t, events) => {
        const answersTo = (records) => sorted(records.map((record) => asOf(events, record)))
        await play(t, events, {
          check: ({ id }, { table }) =>
            expect(sorted(t.output())).toEqual(
              answersTo(recordsIn(events.slice(0, id + 1)).filter(({ time }) => time < table)),
            ),
        })
        await t.end()
        expect(sorted(t.output())).toEqual(answersTo(recordsIn(events)))
        expect(t.timestamps()).toEqual(t.output().map(({ id }) => events[id].time))
        expect(t.lateRecords).toBe(0)
      },
    ))

  it('holds the watermark back for the records that wait, and only for those', () =>
    holds(
      {},
      ({ left, flow }) => windowsOf(lookUp(left, versioned(flow))),
      async (t, events) => {
        const records = recordsIn(events, 'left')
        const windows = naiveWindows(records, (record) => asOf(events, record))
        await play(t, events, {
          check(event, { left, table }) {
            const waiting = records.filter(({ id, time }) => id <= event.id && time >= table)
            const watermark = Math.min(left, ...waiting.map(({ time }) => time))
            expect(sorted(t.output())).toEqual(sorted(windows.filter(({ start }) => start + 10 <= watermark)))
          },
        })
        await t.end()
        expect([sorted(t.output()), t.lateRecords]).toEqual([sorted(windows), 0])
      },
    ))

  it('gives a late record its row within keep, and beyond it either that or none and a count', () =>
    holds(
      { keep: fc.nat(DISORDER) },
      ({ left, flow, keep }) => lookUp(left, versioned(flow, { keep })),
      async (t, events, { keep }) => {
        const isTooLate = []
        await play(t, events, {
          delay: 0,
          check: ({ id }, { left }) => (isTooLate[id + 1] = events[id + 1]?.time < left - keep),
        })
        await t.end()
        const results = t.output()
        expect(ascending(results.map(({ id }) => id))).toEqual(recordsIn(events, 'left').map(({ id }) => id))
        const wrong = results.filter((result) => !isSame(result, asOf(events, events[result.id])))
        expect(wrong.filter(({ id, row }) => !isTooLate[id] || row !== undefined)).toEqual([])
        expect(t.lateRecords).toBeGreaterThanOrEqual(wrong.length)
        expect(t.lateRecords).toBeLessThanOrEqual(results.filter(({ id }) => isTooLate[id]).length)
      },
    ))

  it('keeps only the last version of each row once time has moved on, and no record', () =>
    holds(
      { keep: fc.nat(20) },
      ({ left, flow, keep }) => lookUp(left, versioned(flow, { keep })),
      async (t, events) => {
        await play(t, events)
        await t.watermark(1000)
        const rows = changesIn(events).flatMap(({ key }) => {
          const { row } = asOf(events, { id: 0, key, time: Infinity })
          return row === undefined ? [] : [['table', key, [row]]]
        })
        expect(sorted(t.state().map(({ uid, key, value }) => [uid, key, value.slice(1)]))).toEqual([
          ...new Set(sorted(rows)),
        ])
      },
    ))
})
