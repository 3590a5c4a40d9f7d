// Kills a job again and again, and compares its output with a naive computation. Each command has
// other flags, the state backend among them. `npm run soak` sets KILLS.
import { existsSync, readdirSync, rmSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { gzipSync } from 'node:zlib'
import { expect, it } from 'vitest'
import { FAULT_POINTS } from '../../src/support/fault-points.js'
import { ascending, engineOf, project, range, seededRandom } from '../support/checkpoints.js'
import { until } from '../support/cli.js'
import { toJsonl } from '../support/files.js'
import {
  groupBy,
  naiveAligned,
  naiveCounts,
  naiveJoin,
  naiveSessions,
  sorted,
} from '../support/naive-time.js'

const KILLS = Number(process.env.KILLS ?? 2 * FAULT_POINTS.length)
const SEED = Number(process.env.SEED ?? 1)
const KILLS_PER_ROUND = 25
const FILE_RECORDS = 6000
const GENERATED = 20_000
const TABLE_RECORDS = 300
const TICKS = 2000
const RATE = '3000'
const DURING_RESTORE = ['checkpoint read', 'state restored', 'sink recovered']
const HOUR = 3_600_000

/** Sets or deletes one of a few rows. The job has a copy of this function and of the next. */
const changeAt = (i) => ({
  key: (i * i + (i >> 4)) % 13,
  value: i % 5 === 0 ? null : i,
  time: 10 * i - 13 * (i % 3),
})
/** The ticks are up to half an hour out of order, and cross the start of summer time in Berlin. */
const tickAt = (i) => ({ key: i % 3, time: Date.UTC(2026, 2, 25) + 60_000 * (6 * i - 5 * (i % 4) ** 2) })
const TOP = `import { calendar } from 'streamrun'; const changeAt = ${changeAt}; const tickAt = ${tickAt};`

/**
 * Every kind of state, changed in place, cleared and filled again; two exchanges in a row; every kind of window;
 * every kind of join and of table; timers that are set and deleted; calls in flight; and five sinks.
 */
const JOB = `const rate = Number(process.env.RATE) || undefined
  const events = flow.read(fileSource('in', jsonl(), { rate }), { timestamp: ({ time }) => time, maxDelay: 40 }).uid('files')
  const accounts = events
    .keyBy((event) => event.key)
    .state({ sum: valueState({ initial: { n: 0 } }), recent: listState(), tags: mapState() })
    .process({ onRecord({ id, amount }, { key, state: { sum, recent, tags }, emit }) {
      if (amount === 0) { sum.clear(); recent.clear(); tags.clear() }
      else {
        sum.get().n += amount
        if (recent.size === 3) recent.clear()
        recent.add(amount)
        const tag = tags.get(['tag', amount % 3])
        if (!tag) tags.set(['tag', amount % 3], { seen: 1 })
        else if (++tag.seen === 3) tags.delete(['tag', amount % 3])
      }
      emit({ id, key, sum: amount && sum.get().n, recent: [...recent], tags: [...tags].map(([[, tag], { seen }]) => [tag, seen]) })
    } }).uid('accounts')
  accounts.write(fileSink('accounts', jsonl())).uid('account-rows')
  const ids = accounts.map(({ id }) => id).union(flow.read(generate((i) => -1 - i, { count: ${GENERATED}, rate })).uid('numbers'))
  ids.write(fileSink('ids', jsonl())).uid('id-rows').parallelism(2)
  ids.map((id) => ({ bucket: Math.abs(id) % 7, count: 1 })).keyBy(({ bucket }) => bucket)
    .reduce((sofar, { bucket }) => ({ bucket, count: sofar.count + 1 })).uid('buckets')
    .write(fileSink('buckets', jsonl())).uid('bucket-rows')

  const collected = (kind, keyed, windows) => keyed.window(windows).collect().uid(kind)
    .map(({ key, start, end, value }) => [kind, key, start, end, value.map(({ id }) => id).sort((a, b) => a - b)])
  const summed = (kind, keyed, windows) => keyed.window(windows).sum(({ id }) => id).uid(kind).map(({ key, start, end, value }) => [kind, key, start, end, value])
  const byShop = (stream) => stream.keyBy(({ shop }) => shop)
  const delayed = events.mapAsync((event) => new Promise((resolve) => setTimeout(resolve, event.id % 9, event)), { ordered: false, concurrency: 200 }).uid('calls')
  const pairs = byShop(events.filter(({ id }) => id % 2 === 0))
    .intervalJoin(byShop(delayed.filter(({ id }) => id % 2 === 1)), { from: -3, to: 2 }).uid('join')
  const timers = events.keyBy(({ key }) => key).state({ due: valueState() }).process({
    onRecord({ time }, { state, eventTimers }) {
      if (state.due.get() !== undefined) eventTimers.delete(state.due.get())
      state.due.set(time + 3100)
      eventTimers.set(time + 3100)
    },
    holdWatermark: 100,
    onTimer: (time, { emit }) => emit(1, time - 100),
  }).uid('timers').windowAll(tumbling(500)).count().uid('timer-counts')
  collected('tumbling', byShop(events), tumbling(100)).union(
    collected('sliding', byShop(delayed), sliding(90, 60)),
    collected('session', byShop(events), session(7)),
    summed('sliding sums', byShop(events), sliding(300, 100)),
    summed('session sums', byShop(events), session(30)),
    collected('count', events.keyBy(({ key }) => key), countWindow(4)),
    pairs.map(({ left, right }) => ['join', left.id, right.id]),
    timers.map(({ key, start, value }) => ['timers', key, start, value]),
  ).write(fileSink('times', jsonl())).uid('time-rows')

  const table = (uid, options) => flow.table(generate(changeAt, { count: ${TABLE_RECORDS}, rate }), { key: ({ key }) => key, value: ({ value }) => value, ...options }).uid(uid)
  const shared = table('shared', { broadcast: true })
  const few = events.filter(({ id }) => id % 16 < 2)
  const [lefts, rights] = [0, 1].map((rest) => byShop(few.filter(({ id }) => id % 2 === rest)))
  const lookedUp = (kind, rows) => few.lookup(rows, ({ shop }) => shop).uid(kind).map(({ left, right }) => [kind, left.id, right ?? null])
  const joined = (kind) => lefts[kind](rights, { from: -12, to: 20 }).uid(kind).map(({ left, right }) => [kind, left?.id ?? null, right?.id ?? null])
  const windowed = (kind, stream, show = (value) => value) => stream.uid(kind).map(({ key, start, value }) => [kind, key, start, show(value)])
  const idsOf = (events) => events.map(({ id }) => id)
  const days = flow.read(generate(tickAt, { count: ${TICKS}, rate: rate && rate / 10 })).uid('ticks').parallelism(1)
    .rebalance().eventTime({ timestamp: ({ time }) => time, maxDelay: '30m' }).uid('tick-times')
    .keyBy(({ key }) => key).window(calendar('day', { timeZone: 'Europe/Berlin' }), { early: 20 }).count().uid('days')
  lookedUp('plain lookup', table('plain')).union(
    lookedUp('broadcast lookup', shared),
    lookedUp('versioned lookup', table('versioned', { versions: { timestamp: ({ time }) => time, maxDelay: 30 } })),
    joined('leftJoin'),
    joined('outerJoin'),
    windowed('both sides', lefts.connect(rights).window(tumbling(100)).collect(), ({ left, right }) => [left, right].map((side) => idsOf(side).sort((a, b) => a - b))),
    windowed('min', lefts.window(tumbling(400)).min(({ id }) => id)),
    windowed('max', lefts.window(tumbling(400)).max(({ id }) => id)),
    windowed('top', lefts.window(tumbling(400)).top(3, ({ id }) => id), idsOf),
    few.keyBy(({ key }) => key).distinct({ within: 700 }).uid('distinct').map(({ id }) => ['distinct', id]),
    byShop(few).inOrder({ uid: 'in-order' }).state({ last: valueState({ initial: null }) }).reading(shared).process({
      onRecord({ time }, { key, state, rows, emit }) {
        emit(['in order', key, state.last.get(), time, [...rows(shared).values()].join()])
        state.last.set(time)
      },
    }).uid('gaps'),
    days.map(({ key, start, end, value, final }) => [final ? 'day' : 'day so far', key, start, end, value]),
  ).write(fileSink('tables', jsonl())).uid('table-rows')`

/** Each key is in one file, so that its order is defined. */
function inventFiles(random) {
  return range(3).map((file) =>
    range(FILE_RECORDS, file * FILE_RECORDS).map((id) => ({
      id,
      key: `${file}-${Math.floor(random() ** 2 * 2000)}`,
      shop: Math.floor(random() * 12),
      time: Math.floor((id % FILE_RECORDS) / 2 - random() * 40),
      amount: Math.floor(random() * 12),
    })),
  )
}

function naiveAccounts(events) {
  const histories = new Map()
  return events.map(({ id, key, amount }) => {
    const history = amount === 0 ? [] : [...(histories.get(key) ?? []), amount]
    histories.set(key, history)
    const tags = new Map()
    for (const tag of history.map((amount) => amount % 3)) {
      if (tags.get(tag) === 2) tags.delete(tag)
      else tags.set(tag, (tags.get(tag) ?? 0) + 1)
    }
    const recent = history.slice(3 * Math.floor((history.length - 1) / 3))
    return { id, key, sum: history.reduce((a, b) => a + b, 0), recent, tags: [...tags] }
  })
}

function naiveInTime(events) {
  const dated = events.map(({ id, shop, time }) => ({ id, key: shop, time }))
  const half = (rest) => dated.filter(({ id }) => id % 2 === rest)
  const rows = (kind, windows) => windows.map(({ key, start, end, value }) => [kind, key, start, end, value])
  const summed = (windows) =>
    windows.map((window) => ({ ...window, value: window.value.reduce((a, b) => a + b) }))
  const lastOfKey = Object.values(groupBy(events, ({ key }) => key)).map((all) => all.at(-1))
  const sizes = Object.values(groupBy(lastOfKey, ({ time }) => Math.floor((time + 3000) / 500)))
  return [
    ...rows('tumbling', naiveAligned(dated, 100, 100)),
    ...rows('sliding', naiveAligned(dated, 90, 60)),
    ...rows('session', naiveSessions(dated, 7)),
    ...rows('sliding sums', summed(naiveAligned(dated, 300, 100))),
    ...rows('session sums', summed(naiveSessions(dated, 30))),
    ...rows('count', naiveCounts(events, 4)),
    ...naiveJoin(half(0), half(1), -3, 2).map((pair) => ['join', ...pair]),
    ...sizes.map((all) => ['timers', null, Math.floor((all[0].time + 3000) / 500) * 500, all.length]),
  ]
}

function naiveWithTables(events) {
  const few = events.filter(({ id }) => id % 16 < 2)
  const [lefts, rights] = [0, 1].map((rest) =>
    few.filter(({ id }) => id % 2 === rest).map(({ id, shop, time }) => ({ id, key: shop, time })),
  )
  const changes = range(TABLE_RECORDS).map(changeAt)
  const versions = changes.toSorted((a, b) => a.time - b.time)
  const rowOf = (key) => changes.findLast((change) => change.key === key)?.value ?? null
  const rowAt = (key, time) => versions.findLast((one) => one.key === key && one.time <= time)?.value ?? null
  const allRows = range(13).flatMap((key) => rowOf(key) ?? [])
  const pairs = naiveJoin(lefts, rights, -12, 20)
  const paired = new Set(pairs.flat())
  const alone = (side) => side.map(({ id }) => id).filter((id) => !paired.has(id))
  const leftJoined = [...pairs, ...alone(lefts).map((id) => [id, null])]
  const firsts = []
  for (const event of few)
    if (!firsts.some(({ key, time }) => key === event.key && Math.abs(time - event.time) < 700))
      firsts.push(event)
  return [
    ...few.flatMap(({ id, shop, time }) => [
      ['plain lookup', id, rowOf(shop)],
      ['broadcast lookup', id, rowOf(shop)],
      ['versioned lookup', id, rowAt(shop, time)],
    ]),
    ...leftJoined.map((pair) => ['leftJoin', ...pair]),
    ...[...leftJoined, ...alone(rights).map((id) => [null, id])].map((pair) => ['outerJoin', ...pair]),
    ...naiveAligned([...lefts, ...rights], 100, 100).map(({ key, start, value }) => [
      'both sides',
      key,
      start,
      [0, 1].map((rest) => value.filter((id) => id % 2 === rest)),
    ]),
    ...naiveAligned(lefts, 400, 400).flatMap(({ key, start, value }) => [
      ['min', key, start, value[0]],
      ['max', key, start, value.at(-1)],
      ['top', key, start, value.slice(-3).reverse()],
    ]),
    ...firsts.map(({ id }) => ['distinct', id]),
    ...Object.values(groupBy(few, ({ shop }) => shop)).flatMap((ofShop) =>
      ascending(ofShop.map(({ time }) => time)).map((time, i, times) => [
        'in order',
        ofShop[0].shop,
        times[i - 1] ?? null,
        time,
        allRows.join(),
      ]),
    ),
    ...naiveDays(),
  ]
}

function naiveDays() {
  const midnight = (dayOfMarch) => Date.UTC(2026, 2, dayOfMarch) - (dayOfMarch > 29 ? 2 : 1) * HOUR
  const ticks = range(TICKS).map(tickAt)
  return range(20, 20).flatMap((day) => {
    const [start, end] = [midnight(day), midnight(day + 1)]
    const ofDay = ticks.filter(({ time }) => time >= start && time < end)
    return Object.values(groupBy(ofDay, ({ key }) => key)).map((all) => [
      'day',
      all[0].key,
      start,
      end,
      all.length,
    ])
  })
}

/** Timing decides which early results there are, but none may be repeated, or count more than its day has. */
function checkEarlyResults(rows) {
  expect(new Set(sorted(rows)).size).toBe(rows.length)
  const totals = new Map(naiveDays().map(([, key, start, end, count]) => [`${[key, start, end]}`, count]))
  for (const [, key, start, end, count] of rows)
    expect(count).toBeLessThanOrEqual(totals.get(`${[key, start, end]}`))
}

function checkOutput(job, events) {
  const byKey = (rows) => groupBy(rows, ({ key }) => key)
  expect(byKey(job.rows('accounts'))).toEqual(byKey(naiveAccounts(events)))
  const ids = [...range(GENERATED, -GENERATED), ...events.map(({ id }) => id)]
  expect(ascending(job.rows('ids'))).toEqual(ids)
  const counts = Object.entries(groupBy(ids, (id) => Math.abs(id) % 7)).map(([bucket, { length }]) => [
    bucket,
    range(length, 1).map((count) => ({ bucket: Number(bucket), count })),
  ])
  expect(groupBy(job.rows('buckets'), ({ bucket }) => bucket)).toEqual(Object.fromEntries(counts))
  expect(sorted(job.rows('times'))).toEqual(sorted(naiveInTime(events)))
  const { early = [], exact } = groupBy(job.rows('tables'), ([kind]) =>
    kind === 'day so far' ? 'early' : 'exact',
  )
  expect(sorted(exact)).toEqual(sorted(naiveWithTables(events)))
  checkEarlyResults(early)
  for (const folder of ['accounts', 'ids', 'buckets', 'times', 'tables']) {
    expect(readdirSync(job.path(folder)).filter((name) => !name.startsWith('part-'))).toEqual([])
  }
}

/** Runs one command until it is killed, and says whether it was; if not, the job has finished. */
async function crash(job, how, random) {
  const pick = (choices) => choices[Math.floor(random() * choices.length)]
  const flags = [
    '-p',
    String(pick([1, 2, 3, 5, 8])),
    '--threads',
    String(pick([1, 2, 3])),
    '--restart',
    'none',
  ]
  flags.push(
    '--checkpoint-interval',
    pick(['5ms', '20ms', '60ms']),
    '--serializer',
    pick(['auto', 'auto', 'msgpack', 'v8']),
  )
  flags.push(
    ...pick([
      [],
      [],
      ['--no-chaining'],
      ['--no-incremental'],
      ['--buffer-timeout', 'off'],
      ['--set-parallelism', 'accounts=4,account-rows=4'],
    ]),
  )
  const lmdb = ['--state-backend', 'lmdb']
  flags.push(...pick([[], [], lmdb, [...lmdb, '--state-cache', '30KB'], [...lmdb, '--state-cache', '300KB']]))
  const isOnce = DURING_RESTORE.includes(how)
  const env = { RATE, CRASH_AT: how, CRASH_TIME: String(isOnce ? 1 : pick([1, 2, 3, 4])) }
  const delayMs = random() * 900
  const { child, done } = job.start(flags, { env })

  if (!FAULT_POINTS.includes(how)) {
    const engine = await until(() => child.exitCode !== null || engineOf(child))
    await Promise.race([sleep(delayMs), done])
    const victims = { engine: [engine], supervisor: [child.pid], both: [child.pid, engine] }[how]
    try {
      if (child.exitCode === null) for (const pid of victims) process.kill(pid, 'SIGKILL')
    } catch (error) {
      if (error.code !== 'ESRCH') throw error
    }
    // An engine that dies before it has loaded the job is replaced, whatever the restart strategy.
    if (how === 'engine') await Promise.race([done, sleep(700).then(() => child.kill('SIGKILL'))])
  }
  const { code, stderr } = await done
  if (code === 1) expect(stderr).toMatch(/error: The engine was ended by SIGKILL/)
  expect(stderr).not.toContain('warning')
  rmSync(job.path('crashed'), { force: true })
  return !existsSync(job.path('.streamrun/test/run-1/ended'))
}

it(
  `loses and repeats nothing in ${KILLS} kills, with seed ${SEED}`,
  { timeout: 60_000 + 5000 * KILLS },
  async () => {
    const random = seededRandom(SEED)
    const ways = FAULT_POINTS.flatMap((point, i) => [point, ['engine', 'both', 'supervisor'][i % 3]])
    for (let kills = 0; kills < KILLS;) {
      const [a, b, c] = inventFiles(random)
      const files = {
        'in/a.jsonl': toJsonl(a),
        'in/b.jsonl.gz': gzipSync(toJsonl(b)),
        'in/c.jsonl': toJsonl(c),
      }
      const job = project(JOB, { files, top: TOP })
      let isUnfinished = true
      for (const last = Math.min(kills + KILLS_PER_ROUND, KILLS); isUnfinished && kills < last;) {
        const way = ways[kills % ways.length]
        // A restore can be killed only once there is state to restore.
        if (DURING_RESTORE.includes(way) && job.rows('accounts').length === 0) {
          await job.runUntil(() => job.rows('accounts').length > 0, ['--checkpoint-interval', '20ms'], {
            env: { RATE },
          })
        }
        isUnfinished = await crash(job, way, random)
        if (isUnfinished) kills++
      }
      if (isUnfinished) await job.ok(['job.ts', '-p', '4'])
      checkOutput(job, [...a, ...b, ...c])
      if (process.env.KILLS) console.log(`${kills} kills: every row is there once`)
    }
  },
)
