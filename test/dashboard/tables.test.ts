import { rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, it } from 'vitest'
import { GATED, hasEnded, LOADING, watched } from '../support/dashboard.js'

const top = `${GATED} import { calendar } from 'streamrun';`
const open = (job, gate) => writeFileSync(join(job.cwd, gate), '')
const waitOf = (view, step) => view.timeWaits.find(({ uid }) => uid === step)
const tableLines = async (job) => (await job.send('metrics')).text.match(/^streamrun_table_.*/gm)
const COUNTED = ".keyBy(() => 0).window(tumbling(10)).count().uid('counts').write(discardSink())"

describe('a table', () => {
  it('is named while it loads, and its rows are counted once', async () => {
    const job = await watched(LOADING, ['--threads', '2'], { top })
    const { tables, bottleneck, chains } = await job.when(
      ({ tables, chains }) =>
        tables[0]?.rows === 1200 &&
        tables[1].status === 'loaded' &&
        chains.some((chain) => chain.backPressured > 0.5),
    )
    expect(tables).toEqual([
      {
        uid: 'customers',
        source: 'customers.source',
        status: 'loading',
        rows: 1200,
        isBroadcast: false,
        isVersioned: false,
        readBy: ['enrich'],
      },
      {
        uid: 'rules',
        source: 'rules.source',
        status: 'loaded',
        rows: 3,
        isBroadcast: true,
        isVersioned: false,
        readBy: ['first', 'second'],
      },
    ])
    expect(chains.find(({ uid }) => uid === 'rules').subtasks).toMatchObject([
      { recordsIn: 5 },
      { recordsIn: 5 },
    ])
    expect(bottleneck).toEqual({
      uid: 'customers',
      text: 'The table "customers" is loading, with 1,200 rows so far. Until it has loaded, "enrich" and the steps before it wait.',
    })
    expect(await tableLines(job)).toEqual([
      'streamrun_table_rows{job_name="test",step="customers"} 1200',
      'streamrun_table_rows{job_name="test",step="rules"} 3',
      'streamrun_table_loading{job_name="test",step="customers"} 1',
      'streamrun_table_loading{job_name="test",step="rules"} 0',
    ])

    open(job, 'customers')
    const said = new Set()
    await job.when(({ bottleneck: { text } }) => said.add(text) && text.startsWith('No bottleneck'))
    expect([...said].filter((text) => /later ones|waits \d+%/.test(text))).toEqual([])
    expect(await tableLines(job)).toContain('streamrun_table_loading{job_name="test",step="customers"} 0')

    await job.post('api/rescale', { parallelism: 3 })
    await job.post('api/stop')
    expect((await job.when(hasEnded)).tables.map(({ rows }) => rows)).toEqual([1200, 3])
  })

  it('is incomplete after a stop while it loads, and restored timers wait for it', async () => {
    const body = `const table = flow.table(gated('table', { all: [1] }), { key: (n) => n }).uid('table')
      const input = flow.read(gated('in', { all: [1, 2] }), { timestamp: (n) => n }).uid('in')
      input${COUNTED}
      input.keyBy(() => 0).window(tumbling(10)).count().uid('before').lookup(table, () => 1).write(discardSink())`
    const first = await watched(body, [], { top, files: { table: '' } })
    await first.when(({ timeWaits }) => timeWaits.length === 2)
    await first.post('api/stop')
    first.child.kill('SIGINT')
    await first.done
    rmSync(join(first.cwd, 'table'))

    const job = await watched(body, [], { cwd: first.cwd })
    const view = await job.when(({ timeWaits, tables }) => timeWaits.length === 2 && tables[0].rows === 1)
    expect(waitOf(view, 'before')).toMatchObject({
      text: 'Step "before" (tumbling) fires next at 10. It waits until the table "table" has loaded.',
      isStalled: false,
      source: null,
    })
    await job.when((view) =>
      /"in", which waits until the table "table" has loaded\.$/.test(waitOf(view, 'counts').text),
    )
    await job.post('api/stop')
    expect((await job.when(hasEnded)).tables).toMatchObject([{ status: 'incomplete', rows: 1 }])
    expect(await tableLines(job)).toContain('streamrun_table_loading{job_name="test",step="table"} 0')
  })
})

describe('the wait for event time', () => {
  it('is put down to a quiet table, for its lookup and for the window after that', async () => {
    const job = await watched(
      `const rates = flow.table(gated('rates', { only: [0, 5] }), { key: () => 'EUR', versions: { timestamp: (n) => n } }).uid('rates')
       flow.read(generate((i) => i, { rate: 100 }), { timestamp: (i) => i }).uid('in').lookup(rates, () => 'EUR').uid('convert')${COUNTED}`,
      [],
      { top, files: { rates: '' } },
    )
    const view = await job.when(
      ({ timeWaits }) => timeWaits.length === 2 && timeWaits.every((wait) => wait.isStalled),
    )
    const cause = `the split "only" of "rates.source", which is silent. To go on without it, give the versions of the table "rates" an idleAfter.`
    expect(view.timeWaits.map(({ source, text }) => [source, text])).toEqual([
      [
        'rates.source',
        `Step "convert" (lookup) holds records until its table's watermark has passed them; that stands at 5. Furthest behind is ${cause}`,
      ],
      [
        'rates.source',
        `Step "counts" (tumbling) fires next at 10; its watermark is 5 ms short of that. Furthest behind is the lookup "convert", whose records wait for ${cause}`,
      ],
    ])
    expect(view.tables).toMatchObject([{ status: 'loaded', rows: 1, isVersioned: true }])
  })

  it('is put down to an eventTime step, and not to the source before it', async () => {
    const job = await watched(
      `const time = { timestamp: (n) => n }
       const count = (uid, stream) => stream.keyBy(() => 0).window(tumbling(1e9)).count().uid(uid).write(discardSink())
       count('lively', flow.read(generate((i) => i, { rate: 100 }), { timestamp: () => -1 }).eventTime(time).uid('a'))
       count('uneven', flow.read(gated('b', { ahead: [1, 25], behind: [3] }), { timestamp: (n) => 2e9 + n }).eventTime(time).uid('b'))
       count('quiet', flow.read(gated('c', { only: [3] })).eventTime(time).uid('c'))
       count('idle', flow.read(gated('d', { only: [3] })).eventTime({ ...time, idleAfter: 100, advanceWhenIdle: true }))
       count('idle source', flow.read(gated('e', { only: [3] }), { ...time, idleAfter: 100, advanceWhenIdle: true }))`,
      [],
      { top },
    )
    const accountsOf = ({ timeWaits }) =>
      Object.fromEntries(
        timeWaits.map(({ uid, text, isStalled, source }) => [
          uid,
          [text.split('of that. ')[1], isStalled, source],
        ]),
      )
    await expect
      .poll(async () => accountsOf(await job.get('api/job')), { timeout: 100_000, interval: 250 })
      .toEqual({
        lively: ['Furthest behind is the step "a" (eventTime), which gives event time.', false, null],
        uneven: [
          'Furthest behind is the step "b" (eventTime), where 2 subtasks get no records. To go on without it, give eventTime an idleAfter, or put rebalance() before it.',
          true,
          null,
        ],
        quiet: ['Furthest behind is the step "c" (eventTime), which gets no records.', true, null],
        idle: ['Its input is idle, so time goes on by the clock.', false, null],
        'idle source': ['Its input is idle, so time goes on by the clock.', false, null],
      })
  })
})

it('looks a key up in tables, calendar windows and outer joins', async () => {
  const noon = Date.parse('2024-03-31T12:00:00Z')
  const job = await watched(
    `const key = () => 'a', time = { timestamp: (n) => n }
     const plain = flow.table(fromArray([1, 2]), { key }).uid('plain')
     const copied = flow.table(fromArray([3]), { key, broadcast: true }).uid('copied')
     const versioned = flow.table(gated('rates', { only: [${noon - 2}, ${noon - 1}] }), { key, value: (n) => ${noon} - n, versions: { ...time, keep: '1d' } }).uid('versioned')
     const input = flow.read(gated('in', { only: [${noon}] }), time)
     input.lookup(plain, key).lookup(copied, key).lookup(versioned, key).uid('waits').write(discardSink())
     input.keyBy(key).window(calendar('day', { timeZone: 'Europe/Berlin' })).count().uid('days').write(discardSink())
     input.keyBy(key).outerJoin(input.filter(() => false).keyBy(key), { from: 0, to: 999 }).uid('join').write(discardSink())`,
    [],
    { top, files: { rates: '' } },
  )
  await job.when(({ timeWaits }) => timeWaits.length === 3)
  await job.post('api/stop')
  const { entries } = (await job.lookUp({ key: 'a' })).json
  const found = (step, name) => entries.filter(({ uid, state }) => uid === step && state.startsWith(name))
  expect(found('plain', 'rows')).toMatchObject([{ valueText: '2' }])
  expect(found('copied', 'rows')).toMatchObject([{ valueText: '3' }])
  expect(found('versioned', 'versions')).toMatchObject([
    { valueText: JSON.stringify([noon - 2, 2, noon - 1, 1]) },
  ])
  expect(found('waits', '$waiting timers')).toMatchObject([{ timers: [noon] }])
  // Berlin's clocks went forward on that day.
  expect(found('days', 'count of calendar')).toMatchObject([
    {
      spans: [
        {
          kind: 'window',
          start: Date.parse('2024-03-30T23:00Z'),
          end: Date.parse('2024-03-31T22:00Z'),
          valueText: '1',
        },
      ],
    },
  ])
  expect(found('join', 'left of outerJoin')).toMatchObject([
    { spans: [{ kind: 'slice', start: noon, end: noon + 1000 }] },
  ])
  expect(found('join', '$lone left timers')).toMatchObject([{ timers: [noon] }])
})
