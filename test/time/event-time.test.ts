// Event time in mid-stream, and time that goes on while the input is idle, as a user's test sees them.
import fc from 'fast-check'
import { defineJob, discardSink, fromArray, sideOutput, tumbling } from 'streamrun'
import { testJob } from 'streamrun/testing'
import { describe, expect, it } from 'vitest'
import { ascending } from '../support/checkpoints.js'
import { check, history, parallelism } from '../support/histories.js'
import { naiveAligned, sorted } from '../support/naive-time.js'

const timestamp = ({ time }) => time
const jobOf = (build) => defineJob({ name: 'test', build: (flow) => void build(flow).write(discardSink()) })
const PLACES = {
  'at a source': (flow, time) => flow.read(fromArray([]), time),
  'in mid-stream': (flow, time) =>
    flow
      .read(fromArray([]))
      .mapAsync(async (event) => event)
      .eventTime(time),
}

it("eventTime replaces the source's time, and makes just those records late that are further behind than maxDelay", () =>
  check(history, fc.constantFrom(0, 3, 12), parallelism, (events, maxDelay, parallelism) => {
    const late = sideOutput('late')
    const job = jobOf((flow) =>
      flow
        .read(fromArray([]), { timestamp: ({ id }) => 1000 * id })
        .eventTime({ timestamp, maxDelay })
        .keyBy(({ key }) => key)
        .window(tumbling(4), { late })
        .collect(),
    )
    return testJob(
      job,
      async (t) => {
        const [inTime, behind] = [[], []]
        let watermark = -Infinity
        for (const event of events) {
          await t.push(event)
          const end = 4 * Math.floor(event.time / 4) + 4
          ;(end <= watermark ? behind : inTime).push(event)
          watermark = Math.max(watermark, Math.floor(event.time - maxDelay))
          if (event.restartAt) await t.restart({ parallelism: event.restartAt })
        }
        const results = () =>
          sorted(
            t.output().map((result) => ({ ...result, value: ascending(result.value.map(({ id }) => id)) })),
          )
        const windows = naiveAligned(inTime, 4, 4)
        expect(results()).toEqual(sorted(windows.filter(({ end }) => end <= watermark)))
        await t.end()
        expect([results(), t.output(late)]).toEqual([sorted(windows), behind])
      },
      { parallelism, restore: false },
    )
  }))

it('eventTime waits for the slowest of its subtasks', () =>
  testJob(
    jobOf((flow) =>
      flow
        .read(fromArray([]))
        .keyBy(({ key }) => key)
        .process({ onRecord: (event, { emit }) => emit(event) })
        .eventTime({ timestamp })
        .windowAll(tumbling(10))
        .count(),
    ),
    async (t) => {
      const keys = [...'abcdefgh']
      await t.push({ key: 'a', time: 25 })
      for (const key of keys) await t.push({ key, time: 5 })
      expect(t.output()).toEqual([])
      for (const key of keys) await t.push({ key, time: 10 })
      expect(t.output()).toMatchObject([{ start: 0, value: 8 }])
    },
    { parallelism: 2 },
  ))

it('eventTime hands a bad timestamp to onError, and moves no time for it', () =>
  testJob(
    jobOf((flow) =>
      flow
        .read(fromArray([]))
        .eventTime({ timestamp, maxAhead: 50 })
        .onError('skip')
        .windowAll(tumbling(10))
        .count(),
    ),
    async (t) => {
      for (const time of [1, 'noon', 51, 2, 50]) await t.push({ time })
      expect([t.output().map(({ value }) => value), t.failedRecords]).toEqual([[2], 2])
    },
  ))

describe.each(Object.keys(PLACES))('advanceWhenIdle %s', (place) => {
  /** Each record sets a timer at its `due`. */
  const timers = (time) =>
    jobOf((flow) =>
      PLACES[place](flow, { timestamp, idleAfter: '8s', ...time })
        .keyBy(() => 0)
        .process({
          onRecord: ({ due }, { eventTimers }) => due && eventTimers.set(due),
          onTimer: (time, { emit }) => emit(time),
        }),
    )
  const advancing = timers({ advanceWhenIdle: true })

  it('stands still until idleAfter, and then keeps pace with the clock', () =>
    testJob(advancing, async (t) => {
      for (const due of [1000, 20_000]) await t.push({ time: 0, due })
      await t.advanceClock('7s')
      expect(t.output()).toEqual([])
      await t.advanceClock('3s')
      expect(t.output()).toEqual([1000])
      await t.advanceClock('9s')
      expect(t.output()).toEqual([1000])
      await t.advanceClock('3s')
      expect(t.output()).toEqual([1000, 20_000])
    }))

  it('does not count the time in which records kept coming', () =>
    testJob(advancing, async (t) => {
      for (let i = 0; i < 10; i++) {
        await t.push({ time: 0, due: 20_000 })
        await t.advanceClock('5s')
      }
      await t.advanceClock('10s')
      expect(t.output()).toEqual([])
      await t.advanceClock('10s')
      expect(t.output()).toEqual([20_000])
    }))

  it('is off by default', () =>
    testJob(timers(), async (t) => {
      await t.push({ time: 0, due: 1 })
      await t.advanceClock('1h')
      expect(t.output()).toEqual([])
    }))
})
