import { execFileSync, spawnSync } from 'node:child_process'
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, it } from 'vitest'
import { ROOT, streamrun } from './support/cli.js'
import { folderWith, readParts } from './support/files.js'

const PAGES = ['README.md', ...readdirSync(join(ROOT, 'docs')).map((page) => `docs/${page}`)].filter((page) =>
  page.endsWith('.md'),
)

/** By page and number: `jobs-0.ts`. */
function docExamples() {
  return Object.fromEntries(
    PAGES.flatMap((page) =>
      [...readFileSync(join(ROOT, page), 'utf8').matchAll(/```ts\n([^]*?)```/g)].map(([, code], i) => [
        `${page.replace(/^docs\/|\.md$/g, '')}-${i}.ts`,
        code,
      ]),
    ),
  )
}

/** A project with the packed tarball in it. Its dependencies are linked, so that no registry is needed. */
function project(files) {
  const cwd = folderWith({ 'package.json': '{"type":"module"}', ...files })
  const installed = join(cwd, 'node_modules/streamrun')
  mkdirSync(installed, { recursive: true })
  execFileSync('npm', ['pack', '--ignore-scripts', '--silent', '--pack-destination', cwd], { cwd: ROOT })
  const tarball = readdirSync(cwd).find((name) => name.endsWith('.tgz'))
  execFileSync('tar', ['-xzf', tarball, '--strip-components=1', '-C', installed], { cwd })
  const manifest = JSON.parse(readFileSync(join(installed, 'package.json'), 'utf8'))
  for (const name of [...Object.keys(manifest.dependencies), '@types/node', 'zod', 'vitest']) {
    mkdirSync(dirname(join(cwd, 'node_modules', name)), { recursive: true })
    symlinkSync(join(ROOT, 'node_modules', name), join(cwd, 'node_modules', name))
  }
  return { cwd, bin: join(installed, manifest.bin.streamrun) }
}

const TYPE_CHECKS = `
import { calendar, csv, defineJob, fileSource, json, jsonl, lines, mapState, param, printSink, runJob, sseSource, tumbling, valueState } from 'streamrun'
import { kafkaSink, kafkaSource } from 'streamrun/kafka'
import { testOperator } from 'streamrun/testing'
import type { Connected, Fields, Keyed, State, Stream, Value } from 'streamrun'
import { z } from 'zod'

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false
const is = <Expected>() => <Actual>(_: Actual, ...check: Same<Actual, Expected> extends true ? [] : [never]) => check

// What a library exports needs a name in its declarations.
export const formatOf = <F extends Fields>(fields: F) => jsonl({ fields })
export const rowFormat = jsonl({ fields: { n: 'number' } })
export const policy = fileSource('x', lines()).onBadRecord
export const checkpoints = async () => (await runJob('x')).checkpoints

export default defineJob({
  name: 'types',
  params: { unit: param.choice(['a', 'b'], '').default('a'), rate: param.number('').optional() },
  build(flow, { unit, rate }) {
    is<'a' | 'b'>()(unit)
    is<number | undefined>()(rate)
    flow.read(fileSource('x', lines(), { rate }), { timestamp: Number, maxDelay: rate })
    flow.read(fileSource('x', jsonl({ schema: z.object({ n: z.number() }) }))).map((row) => is<number>()(row.n))
    const rows = flow.read(fileSource('x', jsonl({ fields: { user: 'string', at: 'timestamp?' } })))
    const users = flow.table(fileSource('x', jsonl({ fields: { id: 'string', age: 'number?' } })), { key: (user) => user.id, value: (user) => user.age ?? null })
    rows.lookup(users, (row) => row.user).map(({ right }) => is<number | undefined>()(right))
    // @ts-expect-error the table's keys are strings
    rows.lookup(users, (row) => row.user.length)
    rows.reading(users).process({ onRecord: (_, { rows }) => void is<ReadonlyMap<string, number>>()(rows(users)) })
    const byUser = rows.keyBy((row) => row.user)
    byUser.leftJoin(byUser, { from: 0, to: '1m' }).map(({ left, right }) => [is<string>()(left.user), is<string | undefined>()(right?.user)])
    byUser.inOrder().window(calendar('day'), { early: '1s' }).top(3, (row) => row.user.length).map(({ value }) => is<string>()(value[0]!.user))
    rows.keyBy((row) => row.user).state({ sum: valueState({ initial: 0 }), last: valueState<string>(), by: mapState<number, string>() })
      .process<number>({
        onRecord(row, { key, state, emit }) {
          is<string>()(key)
          is<number | undefined>()(row.at)
          is<number>()(state.sum.get())
          is<string | undefined>()(state.last.get())
          // @ts-expect-error the output is a number
          emit('text')
        },
      })
    const declared = rows.keyBy((row) => row.user).state({ a: valueState({ initial: 0 }), b: valueState({ initial: 0 }) })
    declared.state({ b: valueState({ initial: '' }) }).process({
      onRecord: (_, { state }) => void [is<number>()(state.a.get()), is<string>()(state.b.get())],
    })
    declared.connect(rows.keyBy((row) => row.user)).state({ c: valueState({ initial: '' }) }).state({}).process({
      onLeft: (_, { state }) => void [is<number>()(state.a.get()), is<string>()(state.c.get())],
      // @ts-expect-error no such state was declared
      onRight: (_, { state }) => state.d,
    })
    const named: Keyed<string, unknown, { c: State<Value<string>> }> = declared.state({ c: valueState({ initial: '' }) })
    const generic = <N extends Record<string, State<unknown>>>(keyed: Keyed<string, number>, states: N): Keyed<string, number, N> => keyed.state(states)
    const joined: Connected<string, unknown, unknown> = declared.connect(declared)
    const adding = <S>(keyed: Keyed<string, number, S>) =>
      keyed.state({ last: valueState<number>() }).process({ onRecord: (n, { state }) => state.last.set(n + (state.last.get() ?? 0)) })
    void [named, generic, joined, adding]
    flow.read(fileSource('x', csv())).map((row) => is<Record<string, string>>()(row))
    flow.read(sseSource('x', jsonl({ fields: { n: 'number' } }), { reconnectAfter: '5s' })).map((row) => is<number>()(row.n))
    const nested = { id: 'bigint', at: 'timestamp:us?', 'coupon?': { code: 'string' }, items: [{ tags: ['string?'] }], 'odd?': 'number' } as const
    flow.read(fileSource('x', json({ fields: nested }))).map((row) => {
      is<{ id: bigint; at: number | undefined; coupon: { code: string } | undefined; items: { tags: (string | undefined)[] }[]; 'odd?': number }>()(row)
      // @ts-expect-error there may be no coupon
      return row.coupon.code
    })
    flow.read(fileSource('x', jsonl({ fields: { a: { b: ['number'] } } }))).map((row) => is<number[]>()(row.a.b))
    const kafka = { brokers: 'x' }
    flow.read(kafkaSource('x', lines(), kafka)).map((text) => is<string>()(text))
    rows.map((row) => row.user).write(kafkaSink('y', lines(), kafka))
    flow
      .read(kafkaSource('x', jsonl({ fields: { n: 'number' } }), { ...kafka, messages: true }))
      .map(({ key, value }) => ({ key: is<string | null>()(key), value: is<number | undefined>()(value?.n) }))
    flow
      .read(kafkaSource('x', 'bytes', { ...kafka, messages: 'bytes' }))
      .write(kafkaSink('y', 'bytes', { ...kafka, key: (message) => message.key, value: (message) => message.value }))
    rows.write(kafkaSink('y', jsonl(), { ...kafka, key: (row) => row.user }))
    rows.write(kafkaSink('y', lines(), { ...kafka, value: (row) => row.user }))
    // @ts-expect-error A row is no line of text.
    rows.write(kafkaSink('y', lines(), kafka))
    const counts = rows.keyBy((row) => row.user).window(tumbling('1m')).count()
    counts.map(({ key, value }) => is<[string, number]>()([key, value] as [typeof key, typeof value]))
    counts.write(printSink(csv()))
    void testOperator(
      (left: Stream<number>, right: Stream<string>) => left.keyBy(() => 0).intervalJoin(right.keyBy(() => 0), { from: '-1s', to: 0 }),
      async (t) => {
        await t.input('right').push('text', 1)
        is<string>()(t.output()[0]!.right)
      },
    )
    // @ts-expect-error a key cannot be undefined
    rows.keyBy((row) => row.at)
    // @ts-expect-error lines are strings
    rows.write(printSink(lines()))
  },
})
`

it('the packed package gives types to the examples in the docs, and catches wrong ones', () => {
  const compilerOptions = {
    strict: true,
    noEmit: true,
    declaration: true,
    exactOptionalPropertyTypes: true,
    module: 'nodenext',
    target: 'es2022',
    types: ['node'],
  }
  const examples = docExamples()
  const { cwd } = project({
    ...examples,
    'types.ts': TYPE_CHECKS,
    'tsconfig.json': JSON.stringify({ compilerOptions }),
    'bare.json': JSON.stringify({
      compilerOptions: { ...compilerOptions, types: [] },
      files: ['README-0.ts'],
    }),
  })
  // The second shows that the package's types need none of Node's.
  for (const config of ['tsconfig.json', 'bare.json']) {
    const tsc = [join(ROOT, 'node_modules/typescript/bin/tsc'), '-p', config]
    const { status, stdout } = spawnSync(process.execPath, tsc, { cwd, encoding: 'utf8' })
    expect([status, stdout]).toEqual([0, ''])
  }
  expect(Object.keys(examples).length).toBeGreaterThan(4)
})

it('the packed package runs the jobs in the docs', async () => {
  const installed = project({
    ...docExamples(),
    'edits.jsonl': '{"user":"a","delta":2}\n{"user":"a","delta":3}\n',
  })

  expect((await streamrun(['README-0.ts', '--input', '*.jsonl'], installed)).code).toBe(0)
  expect(readParts(join(installed.cwd, 'out')).map(({ delta }) => delta)).toEqual([2, 5])

  const orders = (await streamrun(['connectors-1.ts'], installed)).stdout.trim().split('\n')
  expect(orders.sort()).toEqual(
    ['north', 'south'].flatMap((shop) => [0, 1, 2].map((page) => `${shop}-order-${page}`)),
  )

  const views = (await streamrun(['time-0.ts'], installed)).stdout
  expect(views).toContain('{"key":"/","start":0,"end":120000,"value":3}')
  expect(views).toContain('{"page":"/","at":2000}')

  expect((await streamrun(['jobs-0.ts'], installed)).stdout).toContain('{"sensor":0,"peak":99}')
})

it("the packed package runs the docs' test under vitest, with no build step", () => {
  const { cwd } = project({ 'words.test.ts': docExamples()['testing-0.ts'] })
  const vitest = [join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run', '--reporter', 'json']
  const { stdout } = spawnSync(process.execPath, vitest, { cwd, encoding: 'utf8' })
  expect(JSON.parse(stdout)).toMatchObject({ success: true, numPassedTests: 1 })
})

it('every link in the docs leads to a file, and to a heading that it has', () => {
  const anchorsOf = (file) =>
    [...readFileSync(file, 'utf8').matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    )
  const broken = PAGES.flatMap((page) =>
    [...readFileSync(join(ROOT, page), 'utf8').matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)].flatMap(
      ([link, path, anchor]) => {
        const file = path ? join(ROOT, dirname(page), path) : join(ROOT, page)
        return existsSync(file) && (!anchor || anchorsOf(file).includes(anchor)) ? [] : `${page}: ${link}`
      },
    ),
  )
  expect(broken).toEqual([])
})
