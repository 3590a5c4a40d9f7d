import { describe, expect, it } from 'vitest'
import { rowsOf } from '../support/cli.js'

const range = (count) => Array.from({ length: count }, (_, i) => i)
const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort()

describe.each(['-p 1', '-p 3', '-p 4 --threads 4 --no-chaining --serializer msgpack'])('with %s', (text) => {
  const flags = text.split(' ')

  it('map, filter, flatMap, process, side outputs and union agree with array methods', async () => {
    const rows = await rowsOf(
      `const small = sideOutput('small')
      const numbers = flow.read(generate((i) => i, { count: 5000 }))
      const split = numbers.map((n) => n * 3).filter((n) => n % 2 === 0).flatMap(function* (n) { yield n; yield -n - 1 })
        .process({ onRecord: (n, { emit, emitTo }) => (n < 0 ? emitTo(small, { n }) : emit(n)) })
      split.union(split.side(small).map(({ n }) => String(n)), numbers, numbers, flow.read(fromArray([null]))).write(printSink())`,
      flags,
    )
    const even = range(5000)
      .map((n) => n * 3)
      .filter((n) => n % 2 === 0)
    expect(sorted(rows)).toEqual(
      sorted([...even, ...even.map((n) => String(-n - 1)), ...range(5000), ...range(5000), null]),
    )
  })

  it('reduce and the three kinds of state follow each key', async () => {
    const rows = await rowsOf(
      `const keyed = flow.read(fromArray(Array.from({ length: 600 }, (_, n) => ({ n })))).keyBy(({ n }) => [n % 5, 'k'])
      const sums = keyed.reduce((sofar, { n }) => { sofar.sum = (sofar.sum ?? sofar.n) + n; return sofar }).map((sofar) => ({ ...sofar }))
      keyed.state({ count: valueState({ initial: { n: 0 } }), recent: listState(), byRest: mapState() })
        .process({ onRecord({ n }, { key, state: { count, recent, byRest }, emit }) {
          if (recent.size === 2) recent.clear()
          recent.add(n)
          byRest.set(n % 3, n)
          emit({ key, count: ++count.get().n, recent: [...recent], byRest: Object.fromEntries(byRest) })
        } })
        .write(printSink())
      sums.write(printSink())`,
      flags,
    )
    const expected = range(600).flatMap((n) => {
      const seen = range(n + 1).filter((m) => m % 5 === n % 5)
      const sum = seen.length > 1 ? seen.reduce((a, b) => a + b) : undefined
      const byRest = Object.fromEntries(seen.map((m) => [m % 3, m]))
      const recent = seen.slice(seen.length % 2 ? -1 : -2)
      return [
        { n: n % 5, sum },
        { key: [n % 5, 'k'], count: seen.length, recent, byRest },
      ]
    })
    expect(sorted(rows)).toEqual(sorted(expected))
  })

  it('keys are compared by value and by type', async () => {
    const rows = await rowsOf(
      `const keys = [0, '0', false, '', null, 0n, [0], -0]
      flow.read(generate((i) => i % 8, { count: 80 })).keyBy((i) => keys[i]).state({ n: valueState({ initial: 0 }) })
        .process({ onRecord(_, { key, state, emit }) { state.n.set(state.n.get() + 1); if (state.n.get() % 10 === 0) emit(typeof key + ':' + key) } })
        .write(printSink())`,
      flags,
    )
    expect(rows.sort()).toEqual([
      'bigint:0',
      'boolean:false',
      'number:0',
      'number:0',
      'object:0',
      'object:null',
      'string:',
      'string:0',
    ])
  })
})

describe('routing', () => {
  const routed = async (routing, count) => {
    const body = `flow.read(generate((i) => i, { count: ${count} })).parallelism(1).${routing}().process({ onRecord: (n, { emit, subtask }) => emit([subtask.index, n]) }).write(printSink())`
    const rows = await rowsOf(body, ['-p', '3'])
    return range(3).map((index) => rows.filter(([subtask]) => subtask === index).map(([, n]) => n))
  }

  it('rebalance deals in turn', async () => {
    expect(await routed('rebalance', 6)).toEqual([
      [0, 3],
      [1, 4],
      [2, 5],
    ])
  })

  it('broadcast reaches every subtask', async () => {
    expect(await routed('broadcast', 4)).toEqual([range(4), range(4), range(4)])
  })

  it('shuffle gives each record to one subtask, and some to each', async () => {
    const shares = await routed('shuffle', 3000)
    expect(sorted(shares.flat())).toEqual(sorted(range(3000)))
    expect(Math.min(...shares.map((share) => share.length))).toBeGreaterThan(700)
  })
})

describe('records', () => {
  it.each(['auto', 'msgpack', 'json', 'v8'])(
    'of a registered class, and of 20 MB, cross threads under %s',
    async (serializer) => {
      const rows = await rowsOf(
        `flow.read(generate((i) => ({ at: new Point(i), text: 'é'.repeat(i < 4 ? 10_000_000 : 1) }), { count: 8 })).keyBy(({ at }) => at.x)
        .process({ onRecord: ({ at, text }, { emit }) => emit([at.twice(), text.length]) }).write(printSink())`,
        ['-p', '4', '--serializer', serializer],
        {
          top: `class Point { constructor(public x: number) {} twice() { return 2 * this.x } }; registerClass('Point', Point);`,
        },
      )
      expect(sorted(rows)).toEqual(sorted(range(8).map((i) => [2 * i, i < 4 ? 10_000_000 : 1])))
    },
  )
})

it('open and close run once in each subtask, around its records, and are awaited', async () => {
  const rows = await rowsOf(
    `const say = (what) => console.log(JSON.stringify(what))
    flow.read(generate((i) => i, { count: 2 })).process({
      async open(subtask) { await sleep(20); say(subtask) },
      onRecord: () => say('record'),
      async close() { await sleep(20); say('closed') },
    })`,
    ['-p', '2', '--threads', '1'],
    { top: `import { setTimeout as sleep } from 'node:timers/promises';` },
  )
  const opened = range(2).map((index) => ({ index, parallelism: 2, attempt: 1 }))
  expect(rows).toEqual([...opened, 'record', 'record', 'closed', 'closed'])
})
