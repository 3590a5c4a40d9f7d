// The job that wrote the stores beside it, with every kind of state, timer, window, position and pending commit. It is
// also a program written against the first release, so it is never edited.
import { randomUUID } from 'node:crypto'
import { subscribe } from 'node:diagnostics_channel'
import { existsSync, mkdirSync, renameSync, writeFileSync } from 'node:fs'
import process from 'node:process'
import { setTimeout as sleep } from 'node:timers/promises'
import {
  countWindow,
  csv,
  defineJob,
  fileSink,
  fileSource,
  fromArray,
  generate,
  jsonl,
  lines,
  listState,
  mapState,
  registerClass,
  session,
  sideOutput,
  sliding,
  sseSource,
  tumbling,
  valueState,
} from 'streamrun'

/** While the stores are written, every source halts or is slow, and the file `crash` ends the engine. */
const isWriting = process.env.WRITING === '1'
const rate = isWriting ? 10 : undefined
const never = () => new Promise(() => {})

subscribe('streamrun:milestones', (milestone) => {
  if (milestone === 'checkpoint stored' && existsSync('crash')) process.kill(process.pid, 'SIGKILL')
})

class Money {
  constructor(cents) {
    this.cents = cents
  }
}
registerClass('Money', Money)

const AGES = '365000d'
const KEYS = ['a', 'ünï😀', 7, 1.5, true, null, 12345678901234567890n, ['x', 1]]
/** The first two after the cut: one that is late for good, and one for a window that is kept for late records. */
const OVERDUE = { 60: 5, 61: 700 }

function eventAt(n) {
  const at = OVERDUE[n] ?? 10 * n + 200 * Math.floor(n / 24) - (n % 4 === 3 ? 15 : 0)
  return { n, at, key: KEYS[n % KEYS.length] }
}

function scripted(name, recordAt, { count, cut, page }) {
  return {
    name,
    splits: () => [{ id: name }],
    open: (_, { next } = { next: 0 }) => ({
      async read(output) {
        if (isWriting && next === cut) return never(writeFileSync(`${name}.halted`, ''))
        if (isWriting) await sleep(100)
        for (const end = next + page; next < end;) output.emit(recordAt(next++))
        return next < count ? 'more' : 'end'
      },
      position: () => ({ next }),
    }),
  }
}

const ledger = {
  name: 'ledger',
  open() {
    const rows = []
    mkdirSync('ledger', { recursive: true })
    return {
      write: (row) => void rows.push(row),
      prepare: () => ({
        id: randomUUID(),
        bytes: new TextEncoder().encode(`${rows.splice(0).join('\n')}\n`),
      }),
      commit({ id, bytes }) {
        writeFileSync(`ledger/.${id}`, bytes)
        renameSync(`ledger/.${id}`, `ledger/part-${id}`)
      },
    }
  },
}

/** With the types that JSON would lose. */
function show(value) {
  if (typeof value === 'bigint') return `${value}n`
  if (typeof value === 'string') return JSON.stringify(value)
  if (typeof value !== 'object' || value === null) return Object.is(value, -0) ? '-0' : String(value)
  if (Array.isArray(value)) return `[${value.map(show).join()}]`
  if (value instanceof Date) return `Date(${value.getTime()})`
  if (Symbol.iterator in value) return `${value.constructor.name}${show([...value])}`
  const fields = Object.entries(value).map(([name, field]) => `${name}:${show(field)}`)
  return `${value instanceof Money ? 'Money' : ''}{${fields.join()}}`
}

const ascending = (numbers) => [...numbers].sort((a, b) => a - b)

export default defineJob({
  name: 'every-kind',
  build(flow) {
    const outputs = []
    const keep = (uid, stream) => outputs.push(stream.map((row) => `${uid} ${show(row)}`))
    const step = (uid, stream) => keep(uid, stream.uid(uid))

    const all = flow
      .read(scripted('events', eventAt, { count: 120, cut: 60, page: 10 }), {
        timestamp: ({ at }) => at,
        maxDelay: 20,
      })
      .uid('events')
    const punctual = all.filter(({ n }) => !(n in OVERDUE))
    const byKey = (stream) => stream.keyBy(({ key }) => key)
    keep(
      'read',
      all.map(({ n }) => n),
    )

    step(
      'values',
      byKey(punctual)
        .state({
          first: valueState({ version: 3 }),
          list: listState(),
          map: mapState(),
          lasting: valueState({ ttl: AGES }),
          recentValue: valueState({ ttl: 150, ttlClock: 'event' }),
          recentList: listState({ ttl: 400, ttlClock: 'event' }),
          recentMap: mapState({ ttl: 400, ttlClock: 'event' }),
        })
        .process({
          onRecord({ n, at }, { key, state, emit, eventTimers, processingTimers }) {
            if (state.first.get() === undefined) {
              state.first.set({
                plain: {
                  n,
                  half: n / 2,
                  text: 'é'.repeat(40),
                  short: 'ok',
                  key,
                  none: null,
                  unset: undefined,
                },
                numbers: [-0, NaN, -Infinity, 2 ** 53, BigInt(n)],
                objects: [new Date(at), new Money(n), new Map([[n, new Set(['\ud800'])]]), Uint8Array.of(n)],
              })
              state.lasting.set(n)
              processingTimers.set(4e13 + n)
            }
            state.list.add(n)
            state.map.set([n % 3, 'part'], n)
            emit([key, n, state.recentValue.get(), [...state.recentList], [...state.recentMap]])
            state.recentValue.set(n)
            state.recentList.add(n)
            state.recentMap.set(n % 5, n)
            if (n < 60) eventTimers.set(5000 + n)
            if (n >= 16) eventTimers.delete(5000 + n - 16 * (n % 2))
          },
          onTimer(time, { key, state: { first, list, map, lasting }, emit }, clock) {
            const held = clock === 'event' ? [] : [first.get(), [...list], [...map], lasting.get()]
            emit([key, clock, time, ...held])
          },
        }),
    )
    step(
      'reduce',
      byKey(all).reduce((a, b) => ({ ...b, n: a.n + b.n })),
    )

    const window = (uid, windows, options, compute) => {
      const late = sideOutput(`late for ${uid}`)
      const results = compute(byKey(all).window(windows, { ...options, late }))
      step(uid, results)
      keep(late.name, results.side(late))
    }
    const extremes = {
      create: () => ({ least: Infinity, most: -Infinity }),
      add: ({ least, most }, { n }) => ({ least: Math.min(least, n), most: Math.max(most, n) }),
      merge: (a, b) => ({ least: Math.min(a.least, b.least), most: Math.max(a.most, b.most) }),
    }
    window('tumbling', tumbling(200, { offset: 30 }), { allowedLateness: 300 }, (w) => w.count())
    window('sliding', sliding(400, 100), {}, (w) => w.aggregate(extremes))
    window('sessions', session(200), {}, (w) => w.sum(({ n }) => n))
    window('kept sessions', session(100), { allowedLateness: 300 }, (w) => w.aggregate(extremes))
    window('latest', tumbling(5000), {}, (w) => w.reduce((a, b) => (a.n > b.n ? a : b)))
    step(
      'count window',
      byKey(all)
        .window(countWindow(4))
        .sum(({ n }) => n),
    )
    step(
      'wall clock',
      byKey(all)
        .window(tumbling(AGES, { clock: 'processing' }))
        .count(),
    )
    const collected = punctual
      .map(({ n }) => n)
      .windowAll(tumbling(700))
      .collect()
    keep(
      'collect',
      collected.uid('collect').map(({ start, value }) => [start, ascending(value)]),
    )

    const [evens, odds] = [0, 1].map((rest) =>
      punctual
        .filter(({ n }) => n % 2 === rest)
        .map(({ n }) => n)
        .keyBy((n) => Math.floor(n / 2) % 3),
    )
    step('join', evens.intervalJoin(odds, { from: -100, to: 100 }))
    const note = (n, { state, eventTimers }) => (state.seen.add(n), eventTimers.set(9000))
    step(
      'connect',
      evens
        .connect(odds)
        .state({ seen: listState() })
        .process({
          onLeft: note,
          onRight: note,
          onTimer: (_, { key, state, emit }) => emit([key, ascending(state.seen)]),
        }),
    )
    step(
      'calls',
      punctual.mapAsync(async ({ n }) => (isWriting && n > 50 && n % 2 ? never() : 2 * n), {
        ordered: false,
      }),
    )

    // Enough for deltas, and on disk for patches.
    const bulk = flow
      .read(
        scripted('bulk', (n) => n, { count: 2000, cut: 1900, page: 100 }),
        { timestamp: (n) => n },
      )
      .uid('bulk')
    keep(
      'read bulk',
      bulk.filter((n) => n === 1999),
    )
    step(
      'crowd sum',
      bulk
        .keyBy((n) => (7 * n) % 1000)
        .state({ sum: valueState({ initial: 0 }) })
        .process({
          onRecord(n, { state, eventTimers }) {
            state.sum.set(n > 1000 && n % 10 === 0 ? undefined : state.sum.get() + n)
            eventTimers.set(9000)
          },
          onTimer: (_, { key, state, emit }) => emit(key * state.sum.get()),
        })
        .uid('crowd')
        .windowAll(tumbling(10_000))
        .sum((product) => product),
    )
    step(
      'large',
      bulk
        .keyBy(() => 'one')
        .state({ list: listState(), map: mapState(), fired: valueState({ initial: 0 }) })
        .process({
          onRecord(n, { state, eventTimers }) {
            state.list.add(String(n).padStart(30))
            state.map.set(n, String(n).padStart(30))
            eventTimers.set(10_000 + n)
            if (n % 3 > 0) return
            state.map.delete(n - 200)
            eventTimers.delete(10_000 + n - 200)
          },
          onTimer(time, { state: { list, map, fired }, emit }) {
            fired.set(fired.get() + time)
            const weighed = (texts) => texts.reduce((sum, text, i) => sum + i * Number(text), 0)
            if (time === 11_999)
              emit([fired.get(), weighed([...list]), weighed([...map].map(([, text]) => text))])
          },
        }),
    )

    const numbers = jsonl({ fields: { n: 'number' } })
    const sources = {
      generate: generate((n) => ({ n }), { count: 300, rate }),
      array: fromArray(
        Array.from({ length: 300 }, (_, n) => ({ n })),
        { rate },
      ),
      plain: fileSource('in/plain.jsonl', numbers, { rate }),
      zipped: fileSource('in/zipped.jsonl.gz', numbers, { rate }),
      table: fileSource('in/table.csv', csv({ fields: { n: 'number' } }), { rate }),
      watched: fileSource('in/watched.jsonl', numbers, { rate, watch: true }),
      sse: sseSource('http://127.0.0.1:18613/events', numbers, { rate }),
    }
    const [first, ...others] = Object.entries(sources).map(([uid, source]) =>
      flow
        .read(source)
        .uid(uid)
        .map(({ n }) => `${uid} ${n}`),
    )
    const copied = first.union(...others)
    copied.write(fileSink('copies', lines())).uid('copies')
    copied.write(ledger).uid('ledger')
    outputs[0]
      .union(...outputs.slice(1))
      .write(fileSink('results', lines()))
      .uid('results')
  },
})
