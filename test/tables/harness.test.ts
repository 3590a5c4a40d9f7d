// Tables in users' tests: quiet tables, late versions, warnings, and the messages for mistakes.
import { defineJob, discardSink, fileSource, fromArray, jsonl, sideOutput } from 'streamrun'
import { testJob, testOperator } from 'streamrun/testing'
import { describe, expect, it } from 'vitest'
import { folderWith } from '../support/files.js'

const key = ({ key }) => key
const value = ({ row }) => row
const timestamp = ({ time }) => time
const none = fromArray([])
const rowsFrom = (stream, table) =>
  stream
    .lookup(table, key)
    .uid('find')
    .map(({ right }) => right ?? 'none')
const lookingUp =
  (options = {}) =>
  (input, _, flow) =>
    rowsFrom(input, flow.table(none, { key, value, ...options }).uid('rates'))
const jobOf = (build) => defineJob({ name: 'test', build })

describe('a quiet versioned table', () => {
  it('is named once it has held records up for five seconds, with the remedy', () =>
    testOperator(
      lookingUp({ versions: { timestamp } }),
      async (t) => {
        await t.input('rates').push({ key: 'a', row: 1, time: 10 })
        await t.advanceClock('1m')
        await t.push({ key: 'a' }, 30)
        await t.advanceClock('4s')
        await t.input('rates').push({ key: 'a', row: 2, time: 20 })
        await t.advanceClock('4s')
        expect(t.warnings).toEqual([])
        await t.advanceClock('1s')
        expect(t.warnings).toEqual([expect.stringMatching(/"find".* the table "rates" is quiet.*idleAfter/)])
        expect(t.output()).toEqual([])
      },
      { restore: false },
    ))

  it('lets records go after idleAfter, and holds them again once it has woken', () =>
    testOperator(
      lookingUp({ versions: { timestamp, idleAfter: '2s' } }),
      async (t) => {
        await t.input('rates').push({ key: 'a', row: 1, time: 10 })
        await t.push({ key: 'a' }, 30)
        await t.advanceClock(1999)
        expect(t.output()).toEqual([])
        await t.advanceClock(1)
        await t.push({ key: 'a' }, 35)
        expect(t.output()).toEqual([1, 1])
        await t.input('rates').push({ key: 'a', row: 2, time: 40 })
        await t.push({ key: 'a' }, 50)
        await t.input('rates').push({ key: 'a', row: 3, time: 45 })
        expect(t.output()).toEqual([1, 1])
        await t.advanceClock('1m')
        expect([t.output(), t.warnings]).toEqual([[1, 1, 3], []])
      },
      { parallelism: 2 },
    ))
})

describe('warnings', () => {
  it('name a late version, which holds from then on', () =>
    testOperator(lookingUp({ versions: { timestamp } }), async (t) => {
      const rates = t.input('rates')
      await rates.push({ key: 'a', row: 1, time: 10 })
      await rates.push({ key: 'a', row: 3, time: 50 })
      await t.push({ key: 'a' }, 30)
      await t.input('left').watermark(30)
      await rates.push({ key: 'a', row: 4, time: 40 })
      expect(t.warnings).toEqual([])
      await rates.push({ key: 'a', row: 2, time: 20 })
      await t.push({ key: 'a' }, 30)
      expect([t.output(), t.lateRecords]).toEqual([[1, 2], 1])
      expect(t.warnings).toEqual([expect.stringMatching(/"rates".* got a version.*Raise the maxDelay/)])
    }))

  it('name a late record whose version has gone', () =>
    testOperator(lookingUp({ versions: { timestamp } }), async (t) => {
      for (const time of [10, 20]) await t.input('rates').push({ key: 'a', row: time, time })
      await t.watermark(30)
      await t.push({ key: 'a' }, 15)
      expect([t.output(), t.lateRecords]).toEqual([['none'], 1])
      expect(t.warnings).toEqual([expect.stringMatching(/"find".* late record.*Raise keep.*"rates"/)])
    }))

  const KINDS = [{}, { broadcast: true }, { versions: { timestamp } }]
  const missing = (options, held, wanted, check) =>
    testOperator(lookingUp(options), async (t) => {
      await t.input('rates').push({ key: held, row: 1, time: 0 })
      for (const key of wanted) await t.push({ key }, 1)
      await t.end()
      expect(t.output()).toEqual(wanted.map(() => 'none'))
      check(t.warnings)
    })

  it.each(KINDS)('name a key of another type than the table has: %o', async (options) => {
    await missing(options, 42, ['42'], (warnings) =>
      expect(warnings).toEqual([expect.stringMatching(/"find".* key '42'.*"rates" has keys like 42/)]),
    )
    await missing(options, ['a', 1], [['a', '1']], (warnings) => expect(warnings).toHaveLength(1))
    await missing(options, 42, [43, null], (warnings) => expect(warnings).toEqual([]))
  })

  it.each(KINDS)('give way to an error for what is no key: %o', (options) =>
    expect(testOperator(lookingUp(options), (t) => t.push({}, 1))).rejects.toThrow(
      /"find".*The key is undefined/s,
    ),
  )
})

describe('a job under test', () => {
  const job = (source, options = {}) =>
    jobOf((flow) => {
      const table = flow.table(source, { key, value, ...options }).uid('rates')
      const orders = flow.read(fromArray([{ key: 'a', time: 25 }]), { timestamp })
      rowsFrom(orders, table).write(discardSink())
    })
  const rates = [10, 20, 30].map((time) => ({ key: 'a', row: time, time }))

  it.each([
    [{}, 30],
    [{ broadcast: true }, 30],
    [{ versions: { timestamp } }, 20],
  ])('reads its tables before its stream: %o', (options, row) =>
    testJob(job(fromArray(rates), options), async (t) => {
      await t.read()
      expect(t.output()).toEqual([row])
    }),
  )

  it('leaves a table alone that the test has fed', () =>
    testJob(job(fromArray(rates)), async (t) => {
      await t.input('rates').push({ key: 'a', row: 'mine' })
      await t.read()
      expect(t.output()).toEqual(['mine'])
    }))

  it('reads an endless source until it has caught up', () => {
    const open = () => ({
      hasCaughtUp: false,
      async read(output) {
        if (this.hasCaughtUp) await new Promise(() => {})
        rates.forEach((rate) => output.emit(rate))
        this.hasCaughtUp = true
        return 'more'
      },
    })
    return testJob(job({ splits: () => [{ id: 'only' }], open }), async (t) => {
      await t.read()
      expect(t.output()).toEqual([30])
    })
  })

  it('fails if hasCaughtUp is a method', async () => {
    const source = {
      splits: () => [{ id: 'only' }],
      open: () => ({ hasCaughtUp: () => false, read: () => 'end' }),
    }
    await expect(testJob(job(source), (t) => t.read())).rejects.toThrow(
      /"rates.source".*hasCaughtUp must be/s,
    )
  })

  it('is warned that read() leaves a watched table empty', () =>
    testJob(job(fileSource(folderWith(), jsonl(), { watch: true })), async (t) => {
      await t.read()
      expect(t.warnings).toEqual([expect.stringMatching(/"rates".* is empty.*input\('rates'\)\.push/)])
    }))

  it("gets a table's bad records from its side output", () => {
    const bad = sideOutput('bad')
    const folder = folderWith({ 'rates.jsonl': '{"key":"a","row":1}\n{oops\n' })
    return testJob(job(fileSource(folder, jsonl(), { onBadRecord: bad })), async (t) => {
      await t.read()
      expect([t.output(), t.output(bad).length]).toEqual([[1], 1])
    })
  })
})

describe('mistakes', () => {
  const handlers = { onRecord() {} }
  const rates = (flow, options = {}) => flow.table(none, { key, ...options }).uid('rates')
  const bad = sideOutput('bad')

  it.each([
    [
      (flow) => rowsFrom(flow.read(none).uid('orders'), rates(flow, { versions: { timestamp } })),
      /Step "find".* needs event time for the table's versions, but the source "orders"/,
    ],
    [(flow) => rates(flow, { versions: { timestamp }, broadcast: true }), /Step "rates".* both versions and/],
    [
      (flow) => flow.read(none).reading(rates(flow)).process(handlers).uid('check'),
      /Step "check".* reads all rows of "rates".*broadcast: true/,
    ],
    [
      (flow) => flow.read(none).lookup(rates(flow), key).uid('find').parallelism(3),
      /Step "find".* parallelism 3, but must have that of its table "rates"/,
    ],
    [
      (flow) => rates(flow, { broadcast: true }).parallelism(3),
      /Step "rates".* cannot be given a parallelism/,
    ],
    [
      (flow) => {
        const table = flow.table({ ...none, onBadRecord: bad }, { key }).uid('rates')
        rowsFrom(table.side(bad), table)
      },
      /Step "find".* gets the bad records of "rates.source"/,
    ],
    [(flow) => flow.read(none).lookup(flow.read(none), key), /lookup.* what flow.table returns/],
    [(flow) => flow.read(none).lookup(rates(flow)), /lookup's key/],
    [(flow) => flow.read(none).reading(rates(flow)).map(key), /cannot follow reading/],
    [(flow) => rates(flow).map(key), /a table is none/],
    [(flow) => flow.table(none, {}), /table's key/],
    [(flow) => flow.table(none), /table.*(key|options)/],
    [(flow) => rates(flow, { versions: {} }), /timestamp/],
    [(flow) => rates(flow, { versions: null }), /table's versions/],
    [(flow) => rates(flow, { versions: { timestamp, keep: 'long' } }), /keep/],
    [(flow) => rates(flow, { brodcast: true }), /brodcast/],
  ])('are refused before the job runs: %$', (build, message) =>
    expect(testJob(jobOf(build), () => {})).rejects.toThrow(message),
  )

  it.each([
    [(table) => table, /"check".*rows was given the table "rates", which the step has not declared/s],
    [() => 'rates', /"check".*rows takes what flow.table returns, but got 'rates'/s],
    [() => undefined, /"check".*rows takes what flow.table returns, but got undefined/s],
  ])('in rows() name the step: %$', (argumentFor, message) => {
    const build = (input, _, flow) => {
      const table = rates(flow, { broadcast: true })
      return input
        .reading(flow.table(none, { key, broadcast: true }))
        .process({ onRecord: (_, { rows }) => void rows(argumentFor(table)) })
        .uid('check')
    }
    return expect(testOperator(build, (t) => t.push({}))).rejects.toThrow(message)
  })

  it.each([
    [{ value: () => undefined }, /"rates".*value function returned undefined/s],
    [{ value: () => Promise.resolve(1) }, /"rates".*table's value/s],
    [{ key: () => undefined }, /"rates".*The key is undefined/s],
    [{ key: () => undefined, broadcast: true }, /"rates".*The key is undefined/s],
  ])("in a table's functions name the table: %$", (options, message) =>
    expect(
      testOperator(lookingUp(options), (t) => t.input('rates').push({ key: 'a', row: 1 })),
    ).rejects.toThrow(message),
  )
})
