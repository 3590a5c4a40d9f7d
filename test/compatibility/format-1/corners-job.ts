// What job.ts does not store: params, default uids, divided files, rare encodings and rare patches. Never edited.
import { Buffer } from 'node:buffer'
import { writeFileSync } from 'node:fs'
import process from 'node:process'
import { setTimeout as sleep } from 'node:timers/promises'
import { isDeepStrictEqual } from 'node:util'
import {
  csv,
  defineJob,
  fileSink,
  fileSource,
  generate,
  jsonl,
  listState,
  param,
  registerClass,
  sideOutput,
  tumbling,
  valueState,
} from 'streamrun'

const isWriting = process.env.WRITING === '1'
const rate = isWriting ? 20 : undefined
const never = () => new Promise(() => {})

class Token {
  secret = 1
}
registerClass('Token', Token)

const oddities = () => [
  [undefined, -0, NaN, 2n ** 70n, '\ufeff\ud800', new Date(5), new Token()],
  [new Set([1]), new Map([[1, 2]]), Buffer.from('ab'), Float64Array.of(0.5), Uint8Array.of(1).buffer],
  Object.assign(Object.create(null), { bare: 1 }),
  Object.assign(new Array(3), { 1: 'sparse' }),
  JSON.parse('{"__proto__":1,"__keys__":2}'),
]
const shapes = () => Array.from({ length: 70 }, (_, i) => ({ [`field${i}`]: i }))
const LONG_KEY = 'k'.repeat(3000)
const [CUT, COUNT] = [1501, 1600]

/** One split falls silent for good, far ahead. The other halts at the cut, and goes on only after a restore. */
const ticks = {
  name: 'ticks',
  splits: () => [{ id: 'ahead' }, { id: 'steady' }],
  open: ({ id }, { next, odd } = { next: 0, odd: oddities() }) => ({
    async read(output) {
      if (!isDeepStrictEqual(odd, oddities())) throw new Error('The position has changed.')
      if (id === 'ahead') {
        if (next++ === 0) output.emit(100_000)
        return never()
      }
      if (isWriting && next === CUT) return never(writeFileSync('halted', ''))
      // The last record before the cut comes alone, so that it makes patches rather than a new base.
      const isLast = next === CUT - 1
      if (isWriting) await sleep(isLast ? 1000 : 100)
      const end = isLast ? CUT : Math.min(next + 100, COUNT)
      while (next < end) output.emit(next++)
      return next < COUNT ? 'more' : 'end'
    },
    position: () => ({ next, odd }),
  }),
}

export default defineJob({
  name: 'corners',
  params: {
    text: param.string('').default('é'),
    number: param.number('').default(1.5),
    flag: param.flag(''),
    duration: param.duration('').default(90_000),
    absent: param.string('').optional(),
    secret: param.secret('').default(isWriting ? 'old' : 'new'),
  },
  build(flow) {
    const dated = flow.read(ticks, { timestamp: (n) => n })
    const steady = dated.filter((n) => n < COUNT)
    const states = steady
      .keyBy(() => LONG_KEY)
      .state({
        odd: valueState(),
        expired: valueState({ ttl: isWriting ? '1d' : '5s' }),
        recent: listState({ ttl: 800, ttlClock: 'event' }),
        touched: listState(),
      })
      .process({
        onRecord(n, { state, emit }) {
          if (n === 0) state.odd.set([oddities(), shapes()])
          if (n === 0) state.expired.set(true)
          state.recent.add(String(n).padStart(100))
          state.touched.add({ n, padding: 'x'.repeat(100) })
          if (n % 100 === 0) for (const item of state.touched) if (item.n++ >= 0) break
          if (n < COUNT - 1) return
          const [recent, touched] = [[...state.recent].map(Number), [...state.touched].map(({ n }) => n)]
          const isIntact = isDeepStrictEqual(state.odd.get(), [oddities(), shapes()])
          emit(['states', { isIntact, expired: state.expired.get() ?? null, recent, touched }])
        },
      })
    const windows = steady
      .windowAll(tumbling(2000))
      .count()
      .map(({ value }) => ['window', value])
    const reduced = steady
      .keyBy(() => 0)
      .reduce((a, b) => a + b)
      .filter((sum) => sum === (COUNT * (COUNT - 1)) / 2)
      .map((sum) => ['reduced', sum])

    const bad = sideOutput('bad')
    const options = { rate, ordered: false, onBadRecord: bad }
    const lines = flow.read(fileSource('lines', jsonl({ fields: { n: 'number' } }), options))
    const fields = { n: 'number', price: 'number', day: 'timestamp' }
    const rows = flow.read(fileSource('table.csv', csv({ fields }), { rate }))
    const generated = flow.read(generate((n) => ['generated', n], { count: 400, rate }))

    states
      .union(
        windows,
        reduced,
        generated,
        lines.map(({ n }) => ['line', n]),
        lines.side(bad).map(({ position }) => ['bad', position]),
        rows.map(({ n, price, day }) => ['row', [n, price, day]]),
      )
      .write(fileSink('out', jsonl()))
  },
})
