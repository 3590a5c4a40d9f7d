// Mistakes about time, each with its message. Those that can be known are found before a record is read.
import {
  calendar,
  countWindow,
  defineJob,
  fromArray,
  session,
  sideOutput,
  sliding,
  tumbling,
  valueState,
} from 'streamrun'
import { testJob } from 'streamrun/testing'
import { expect, it } from 'vitest'
import { project } from '../support/checkpoints.js'

const attempt = (build, test = () => {}) =>
  testJob(
    defineJob({
      name: 'test',
      build: (flow) =>
        void build(
          flow.read(fromArray([]), { timestamp: (n) => n }).uid('dated'),
          flow.read(fromArray([])).uid('undated'),
          flow,
        ),
    }),
    test,
  )
const keyed = (stream) => stream.keyBy(() => 0)
const windowed = (windows, options) => (dated) => keyed(dated).window(windows(), options).count().uid('w')
const early = (dated) => windowed(() => tumbling(5), { early: '1s' })(dated)
const EARLY = 'would count the early results of "w" (tumbling) as well as the final ones. Put .filter('
const NO_TIME = 'but the source "undated" (fromArray) has none. Give flow.read a second argument'

it.each([
  [windowed(() => tumbling(0)), 'Step "w" (tumbling) has windows with a size of 0.'],
  [windowed(() => tumbling('10 minutes')), `Step "w" (tumbling) has windows with a size of '10 minutes'.`],
  [windowed(() => tumbling(0.5)), 'a size of 0.5. Give whole milliseconds'],
  [windowed(() => sliding('1s', -1)), 'Step "w" (sliding) has windows with a slide of -1.'],
  [windowed(() => tumbling(5, { offset: 'soon' })), "has windows with an offset of 'soon'."],
  [windowed(() => session('0s')), `Step "w" (session) has windows with a gap of '0s'.`],
  [windowed(() => countWindow(0)), 'Step "w" (countWindow) has windows of 0 records.'],
  [
    windowed(() => '10s'),
    "window takes tumbling(), sliding(), calendar(), session() or countWindow(), but got '10s'.",
  ],
  [windowed(() => tumbling(5, { clock: 'wall' })), 'clock takes one of event, processing'],
  [windowed(() => tumbling(5), { lateness: 1 }), "window has no option 'lateness'"],
  [windowed(() => countWindow(5), { allowedLateness: 1 }), 'Only windows in event time have late records.'],
  [
    (dated) => windowed(() => tumbling(5))(dated).side(sideOutput('late')),
    "Nothing can come from side('late') here.",
  ],
  [
    (_, undated) => windowed(() => tumbling(5))(undated),
    `Step "w" (tumbling) needs event time for its windows, ${NO_TIME}`,
  ],
  [(dated, undated) => windowed(() => session(5))(dated.union(undated)), NO_TIME],
  [
    (dated, undated) => keyed(dated).intervalJoin(keyed(undated), { from: 0, to: 1 }),
    `needs event time for its bounds, ${NO_TIME}`,
  ],
  [
    (dated) => keyed(dated).intervalJoin(keyed(dated), { from: '1s', to: '-1s' }),
    'takes a from that is no later than its to',
  ],
  [(dated) => keyed(dated).connect(dated), 'connect takes a stream that has had its keyBy'],
  [
    (dated) =>
      keyed(dated)
        .connect(keyed(dated))
        .process({ onLeft() {} }),
    'the functions onLeft and onRight',
  ],
  [
    (_, undated) =>
      keyed(undated)
        .state({ s: valueState({ ttl: 1, ttlClock: 'event' }) })
        .process({ onRecord() {} }),
    NO_TIME,
  ],
  [(dated) => keyed(dated).state({ $s: valueState() }), 'names that do not begin with $'],
  [() => valueState({ ttl: 0 }), 'ttl takes a duration'],
  [(dated) => dated.process({ onRecord() {}, onTimer() {} }), 'Timers belong to keys.'],
  [(dated) => keyed(dated).process({ onRecord() {}, async onTimer() {} }), 'belongs in mapAsync'],
  [
    (dated) => dated.mapAsync(async () => {}, { concurrency: 0 }),
    'concurrency takes a whole number of 1 or more',
  ],
  [
    (_, __, flow) => flow.read(fromArray([]), { timestamp: 'time' }),
    "timestamp takes a function, but got 'time'.",
  ],
  [
    (_, __, flow) => flow.read(fromArray([]), { timestamp: (n) => n, maxDelay: -1 }),
    'maxDelay takes a duration',
  ],
  [
    windowed(() => calendar('day', { timeZone: 'Berlin' })),
    `Step "w" (calendar) has windows in the time zone 'Berlin', which is unknown.`,
  ],
  [windowed(() => calendar('day', { timeZone: 1 })), 'has windows in the time zone 1, which is unknown.'],
  [windowed(() => calendar('hour')), 'calendar takes one of day, week, month, quarter, year'],
  [windowed(() => calendar('week', { weekStart: 1 })), 'weekStart takes one of monday, sunday'],
  [windowed(() => calendar('day', { timezone: 'UTC' })), "calendar has no option 'timezone'"],
  [(_, undated) => windowed(() => calendar('day'))(undated), `Step "w" (calendar) needs event time`],
  [
    windowed(() => session(5), { early: 1 }),
    'Only tumbling, sliding and calendar windows give early results',
  ],
  [windowed(() => tumbling(5), { early: 0 }), 'early takes a duration'],
  [(dated) => early(dated).windowAll(tumbling(10)).count().uid('next'), `Step "next" (tumbling) ${EARLY}`],
  [
    (dated) =>
      keyed(
        early(dated)
          .map((n) => n)
          .union(dated),
      ).reduce((a) => a),
    EARLY,
  ],
  [(dated) => keyed(dated).leftJoin(keyed(early(dated)), { from: 0, to: 1 }), EARLY],
  [(dated) => keyed(early(dated).mapAsync(async (n) => n)).distinct({ within: 1 }), EARLY],
  [
    (dated) =>
      keyed(early(dated).eventTime({ timestamp: () => 0 }))
        .inOrder()
        .reduce((a) => a),
    EARLY,
  ],
  [
    (dated) =>
      keyed(dated)
        .connect(keyed(early(dated)))
        .window(tumbling(5))
        .collect(),
    EARLY,
  ],
  [
    (dated) => {
      const results = early(dated)
      keyed(results.filter(({ final }) => final).union(results)).reduce((a) => a)
    },
    EARLY,
  ],
  [(dated) => dated.windowAll(tumbling(5)).top(0, (n) => n), "top's count takes a whole number of 1 or more"],
  [(dated) => dated.windowAll(tumbling(5)).top(3), "top's by takes a function"],
  [(dated) => keyed(dated).max((n) => n), 'max() needs a window'],
  [
    (dated) => keyed(dated).connect(keyed(dated)).window(tumbling(5)).count(),
    'count() cannot follow the window of connected streams.',
  ],
  [
    (dated, undated) => keyed(undated).outerJoin(keyed(dated), { from: 0, to: 1 }),
    `(outerJoin) needs event time for its bounds, ${NO_TIME}`,
  ],
  [(dated) => keyed(dated).leftJoin(keyed(dated), { to: 1 }), 'from takes a duration'],
  [(dated) => keyed(dated).leftJoin(keyed(dated)), 'leftJoin takes'],
  [(dated) => keyed(dated).distinct(), 'distinct takes'],
  [(dated) => keyed(dated).distinct({ within: 0 }), "distinct's within takes a duration"],
  [(dated, undated) => keyed(dated.union(undated)).distinct({ within: 1 }), NO_TIME],
  [(dated) => dated.distinct({ within: 1 }), 'keyBy'],
  [(dated) => dated.inOrder(), 'keyBy'],
  [(dated) => dated.leftJoin(dated, { from: 0, to: 1 }), 'keyBy'],
  [
    (_, undated) => keyed(undated).inOrder({ uid: 'o' }),
    `Step "o" (inOrder) needs event time for the order of its records, ${NO_TIME}`,
  ],
  [
    (dated) =>
      keyed(dated)
        .inOrder()
        .map((n) => n),
    'map() cannot follow inOrder, which gives a keyed stream.',
  ],
  [(dated) => dated.eventTime({ timestamp: (n) => n, maxDrift: 1 }), 'eventTime cannot take maxDrift'],
  [
    (dated) => dated.eventTime({ timestamp: (n) => n, advanceWhenIdle: true }),
    'advanceWhenIdle needs to know when a split is idle.',
  ],
])('when the job is planned: %#', async (build, message) => {
  await expect(attempt(build)).rejects.toThrow(message)
})

it.each([
  [
    'dated',
    (s) => keyed(s).process({ onRecord: (_, c) => c.eventTimers.set(1) }),
    'the step has no onTimer function',
  ],
  [
    'undated',
    (s) => keyed(s).process({ onRecord: (_, c) => c.eventTimers.set(1), onTimer() {} }),
    'An event timer needs event time',
  ],
  [
    'dated',
    (s) => s.process({ onRecord: (n, c) => c.emit(n, NaN) }),
    'The timestamp that was given to emit is NaN',
  ],
  ['undated', (s) => s.process({ onRecord: (n, c) => c.emit(n, 1) }), 'this stream has no event time'],
  ['dated', (s) => s.windowAll(tumbling(5)).sum((n) => n.amount), "sum's function gave undefined for 1."],
  [
    'dated',
    (s) => s.windowAll(tumbling(5)).aggregate({ create: () => [], add() {}, merge() {} }),
    "The window's add function returned undefined.",
  ],
  [
    'dated',
    (s) =>
      keyed(s)
        .process({ onRecord: (_, c) => c.processingTimers.set(0), onTimer: (_, c) => c.emit(1) })
        .windowAll(tumbling(5))
        .count(),
    'A record has no timestamp',
  ],
  ['dated', (s) => s.windowAll(tumbling(5)).min(() => NaN), "min's function gave NaN for 1."],
  ['dated', (s) => s.windowAll(tumbling(5)).top(1, () => '1'), "top's function gave '1' for 1."],
  ['undated', (s) => s.eventTime({ timestamp: () => 'noon' }), "The timestamp of 1 is 'noon'"],
])('at the first record: %#', async (uid, build, message) => {
  const run = attempt(
    (dated, undated) => build(uid === 'dated' ? dated : undated).uid('here'),
    (t) => t.input(uid).push(1),
  )
  await expect(run).rejects.toThrow(new RegExp(`^Step "here" .*${message}`))
})

it.each([
  ['filter', (results) => results.filter(({ final }) => final)],
  ['flatMap', (results) => results.flatMap(() => [])],
  ['process', (results) => keyed(results).process({ onRecord() {} })],
])('early results may go on to a reduce by way of a %s', (_, drop) =>
  expect(attempt((dated) => keyed(drop(early(dated))).reduce((a) => a))).resolves.toBeUndefined(),
)

it('takes durations with a fraction or a sign', () =>
  attempt(
    (dated) =>
      dated
        .windowAll(tumbling('1.1s', { offset: '-0.1s' }))
        .count()
        .write({ open() {} }),
    async (t) => {
      await t.push(0)
      await t.end()
      expect(t.output()).toMatchObject([{ start: -100, end: 1000 }])
    },
  ))

it('streamrun plan finds them too', async () => {
  const job = project(`flow.read(fromArray([])).windowAll(tumbling('1s')).count().uid('w')`)
  expect(await job.command(['plan', 'job.ts'])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^error: Step "w" \(tumbling\) needs event time/),
  })
})
