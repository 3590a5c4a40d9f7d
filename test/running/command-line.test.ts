import { readdirSync } from 'node:fs'
import { describe, expect, it } from 'vitest'
import { jobFolder, rowsOf, runBody, streamrun, WIKI_DIFFS } from '../support/cli.js'

async function planOf(body, flags = [], options = {}) {
  const { stdout, stderr, code } = await streamrun(['plan', 'job.ts', '--format', 'json', ...flags], {
    cwd: jobFolder(body, options),
    ...options,
  })
  expect(code, stderr).toBe(0)
  return JSON.parse(stdout)
}

describe('params', () => {
  const options = `params: {
    maxDuration: param.duration('Longest ride').default(1000), name: param.string('Who'), topN: param.number('How many').optional(),
    trim: param.flag('Trim carts').default(true), noCache: param.flag('Skip the cache'), unit: param.choice(['b', 'kb'], 'Unit').default('b'),
    threads: param.string('Shadows a setting').optional(),
  },`
  const body = 'flow.read(fromArray([params])).write(printSink())'

  it('have their defaults', async () => {
    const rows = await rowsOf(body, ['--name', 'x'], { options })
    expect(rows).toEqual([{ maxDuration: 1000, name: 'x', trim: true, noCache: false, unit: 'b' }])
  })

  it("become flags, which beat the engine's", async () => {
    const flags =
      '--name= --max-duration 1.5m --top-n -3 --no-trim --no-cache --unit kb --threads many'.split(' ')
    const rows = await rowsOf(body, flags, { options })
    expect(rows).toEqual([
      { maxDuration: 90_000, name: '', topN: -3, trim: false, noCache: true, unit: 'kb', threads: 'many' },
    ])
  })

  it('are listed by --help', async () => {
    const { code, stdout } = await runBody(body, ['--help'], { options })
    expect(code).toBe(0)
    expect(stdout).toMatch(
      /--max-duration <duration> +Longest ride[^]*--name <string> +Who \(required\)[^]*--buffer-timeout/,
    )
  })

  it('must be given if required', async () => {
    expect(await runBody(body, [], { options })).toMatchObject({
      code: 2,
      stderr: 'error: This job needs --name (Who).\n',
    })
  })
})

describe('wrong usage exits with 2', () => {
  it.each([
    ['-p 0', /--parallelism must be a whole number from 1 to 256, but is '0'/],
    ['-p 1000000', /from 1 to 256/],
    ['--threads 1.5', /--threads must be a whole number/],
    ['--buffer-timeout soon', /--buffer-timeout must be auto, off or a duration/],
    ['--serializer xml', /one of auto, msgpack, json, v8/],
    ['--serializer json --strict-types', /Drop one of the two/],
    ['--set-parallelism diffs', /must be UID=N/],
    ['--set-parallelism nope=2', /names 'nope', but the job's uids are edits/],
    ['--unit mb', /--unit must be one of bytes, kb/],
    ['--rate fast', /--rate must be a number/],
    ['--inptu x', /unknown option '--inptu'\n\(Did you mean --input/],
    ['--input a.json b.json', /b\.json belongs to no flag.*quotes/],
    ['--report /dev/null/report.json', /Cannot write the report/],
  ])('%s', async (flags, message) => {
    expect(await streamrun([WIKI_DIFFS, ...flags.split(' ')])).toEqual({
      code: 2,
      stdout: '',
      stderr: expect.stringMatching(message),
    })
  })

  it.each([
    [[], /Usage: streamrun JOB\.ts/],
    [['-p', '2'], /No job file/],
    [['missing.ts'], /There is no job file missing\.ts/],
    [['plan'], /No job file/],
    [['plan', WIKI_DIFFS, '--format', 'xml'], /text, mermaid, json/],
    [['bench', 'throughput', '--serializer', 'auto,xml'], /--serializer must be one of.*'xml'/],
  ])('%j', async (args, message) => {
    expect(await streamrun(args)).toEqual({ code: 2, stdout: '', stderr: expect.stringMatching(message) })
  })
})

describe('settings', () => {
  const parallelismWith = async (flags, env) =>
    (await planOf('flow.read(fromArray([]))', flags, { options: 'config: { parallelism: 3 },', env }))
      .chains[0].parallelism

  it("come from a flag, else the environment, else the job's config", async () => {
    const env = { STREAMRUN_PARALLELISM: '5' }
    expect([
      await parallelismWith(['-p', '7'], env),
      await parallelismWith([], env),
      await parallelismWith([]),
    ]).toEqual([7, 5, 3])
  })

  it('are named as they were written when they are wrong', async () => {
    const fromEnv = await runBody('', [], { env: { STREAMRUN_BUFFER_TIMEOUT: 'x' } })
    const fromConfig = await runBody('', [], { options: 'config: { paralelism: 2 },' })
    expect(fromEnv.stderr).toContain('STREAMRUN_BUFFER_TIMEOUT must be')
    expect(fromConfig.stderr).toContain('config.paralelism is not a setting')
  })

  it.each(['fresh: true', "from: 'old'", 'allowDroppedState: true'])(
    'of one start may not stand in the job: %s',
    async (setting) => {
      const { code, stderr } = await runBody('', [], { options: `config: { ${setting} },` })
      expect([code, stderr]).toEqual([2, expect.stringContaining('would apply to every start')])
    },
  )

  it('may stand before the job file', async () => {
    expect((await streamrun(['-p', '2', WIKI_DIFFS, '--count', '1'])).code).toBe(0)
  })
})

describe('streamrun plan', () => {
  const body = `flow.read(fileSource('absent', lines())).uid('in').map((l) => l).name('a "b" <c>').keyBy((l) => l).reduce((l) => l)
    .filter(() => true).parallelism(1).write(discardSink()).parallelism(1)`
  const chainsOf = ({ chains }) =>
    chains.map(({ parallelism, steps }) => [parallelism, ...steps.map(({ uid }) => uid)])

  it('chains forward edges of equal parallelism, without opening any input', async () => {
    const plan = await planOf(body, ['-p', '4', '--threads', '9'])
    expect(chainsOf(plan)).toEqual([
      [4, 'in', 'map-1'],
      [4, 'reduce-1'],
      [1, 'filter-1', 'sink-1'],
    ])
    expect(plan.threads).toBe(4)
    expect(plan.exchanges).toEqual([
      { from: 'map-1', to: 'reduce-1', routing: 'hash', channels: 16 },
      { from: 'reduce-1', to: 'filter-1', routing: 'rebalance', channels: 4 },
    ])
  })

  it('chains nothing under --no-chaining', async () => {
    const plan = await planOf(body, ['-p', '2', '--no-chaining'])
    expect([plan.chains.length, plan.calls, plan.exchanges.map(({ channels }) => channels)]).toEqual([
      5,
      [],
      [2, 4, 2, 1],
    ])
  })

  it('prints text, and Mermaid in which names stay text', async () => {
    const cwd = jobFolder(body)
    expect((await streamrun(['plan', 'job.ts', '-p', '2'], { cwd })).stdout).toMatch(
      /2 +2 +reduce-1 +reduce +hash exchange from map-1/,
    )
    const { stdout } = await streamrun(['plan', 'job.ts', '--format', 'mermaid'], { cwd })
    expect(stdout).toContain('s1["map-1 (a #34;b#34; #60;c#62;)"]')
    expect(stdout).toContain('s1 ==>|"hash"| s2')
  })
})

describe('streamrun bench', () => {
  it('throughput sweeps every combination into a table', async () => {
    const { stdout } = await streamrun(
      'bench throughput -p 1,2 --threads 1 --serializer auto,json --duration 50'.split(' '),
    )
    const rows = stdout
      .trimEnd()
      .split('\n')
      .map((row) => row.split(/ +/))
    const rate = expect.stringMatching(/^[1-9][\d,]*$/)
    expect(rows.slice(1)).toEqual(
      ['1', '2'].flatMap((p) => ['auto', 'json'].map((name) => [p, '1', name, 'auto', '1000', rate])),
    )
  })

  it("runs a user's job with its params, says which setting won, and leaves no trace", async () => {
    const cwd = jobFolder(
      `const source = { ...generate((i) => i, { rate: params.pace }), checkpointed: () => writeFileSync('offsets', '') }
       flow.read(source).rebalance().write(fileSink('out', jsonl()))`,
      { top: "import { writeFileSync } from 'node:fs'", options: "params: { pace: param.number('') }," },
    )
    const run = (flags) => streamrun(`bench ${flags} --pace 50 --duration 1s --json`.split(' '), { cwd })
    const [latency, throughput] = await Promise.all([
      run('latency job.ts --rate 1000 -p 1 --buffer-timeout 900,auto'),
      run('throughput job.ts -p 1,2'),
    ])
    expect(JSON.parse(latency.stdout).map(({ bufferTimeout }) => bufferTimeout)).toEqual([900, 'auto'])
    expect(JSON.parse(latency.stdout)[0].recordsPerSecond).toBeGreaterThan(100)
    expect(latency.stderr).toMatch(/^--buffer-timeout auto won, with a p99 of/m)
    expect(JSON.parse(throughput.stdout)).toMatchObject([{ parallelism: 1 }, { parallelism: 2 }])
    expect(throughput.stderr).toMatch(/^--parallelism \d .*won, with \d\d records\/s/m)
    expect(readdirSync(cwd)).toEqual(['job.ts'])
  })

  it('latency counts the time that a record waits in a frame', async () => {
    const { stdout } = await streamrun(
      'bench latency -p 1 --buffer-timeout 150 --rate 100 --duration 600 --json'.split(' '),
    )
    const [{ bufferTimeout, p50Ms, p99Ms, p999Ms }] = JSON.parse(stdout)
    expect(bufferTimeout).toBe(150)
    expect([0 < p50Ms, p50Ms <= p99Ms, p99Ms <= p999Ms, p999Ms >= 50]).toEqual([true, true, true, true])
  })
})
