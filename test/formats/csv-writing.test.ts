import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { parse } from 'csv-parse/sync'
import fc from 'fast-check'
import { expect, it } from 'vitest'
import { csv } from '../../src/index.js'
import { readFile } from '../connectors/reading.js'
import { ascending, range } from '../support/checkpoints.js'
import { runBody } from '../support/cli.js'

function written(records, options) {
  const printer = csv(options).printer()
  for (const record of records) printer.print(record)
  return (printer.header ?? '') + Buffer.from(printer.take()).toString()
}

const text = fc.string({ unit: fc.constantFrom(...`ab1 ,;|\t"\n\r=+-@'#é😀\ufeff`), maxLength: 4 })

it('typed fields read back equal, and csv-parse finds no formula in them', async () => {
  const fields = { a: 'string', b: 'string?', '=n': 'number', t: 'timestamp?', f: 'boolean?', j: 'json?' }
  const maybe = (values) => fc.option(values, { nil: undefined })
  const record = fc.record(
    {
      a: text,
      b: maybe(text.filter(Boolean)),
      '=n': fc.oneof(
        fc.double({ noNaN: true, noDefaultInfinity: true }),
        fc.integer({ min: -9999, max: 9999 }).map((n) => n / 1000),
      ),
      t: maybe(fc.integer({ min: -1e13, max: 1e14 })),
      f: maybe(fc.boolean()),
      j: maybe(fc.json({ maxDepth: 2 }).map((json) => JSON.parse(json))),
    },
    { noNullPrototype: true },
  )
  const style = fc.record({
    delimiter: fc.constantFrom(undefined, ';', '\t', '|'),
    header: fc.boolean(),
    decimal: fc.constantFrom(undefined, ','),
  })
  await fc.assert(
    fc.asyncProperty(fc.array(record), style, async (records, { delimiter, ...style }) => {
      const file = written(records, { fields, delimiter, ...style })
      const { records: read, bad } = await readFile(
        file,
        csv({ fields, ...style, delimiter: style.header ? undefined : delimiter }),
      )
      expect([read, bad]).toEqual([records, []])
      const cells = parse(file, { delimiter }).flat()
      expect(cells.filter((cell) => /^[=+\-@\t\r]/.test(cell) && !/^-\d[\d.,e+-]*$/.test(cell))).toEqual([])
    }),
  )
})

it('text reads back equal without fields, even if it is empty or like the header', async () => {
  const rows = fc.array(fc.array(fc.oneof(text, fc.constantFrom('', 'a', 'b')), { minLength: 2 }), {
    minLength: 1,
  })
  await fc.assert(
    fc.asyncProperty(rows, fc.boolean(), async (rows, isWide) => {
      const records = rows.map(([a, b]) => (isWide ? { a, b } : { a }))
      const { records: read, bad } = await readFile(written(records), csv())
      expect([read, bad]).toEqual([records, []])
    }),
  )
})

it('formulas get an apostrophe, and negative numbers do not', () => {
  expect(written([{ '@a': '=1+1', b: -5, c: '-2.5', d: '-2+3', e: new Date(0), f: 7n, g: null }])).toBe(
    `"'@a",b,c,d,e,f,g\n"'=1+1",-5,-2.5,"'-2+3",1970-01-01T00:00:00.000Z,7,\n`,
  )
})

it.each([
  [[{ v: NaN }], { v: 'number' }, /field v must be a finite number/],
  [[{}], { v: 'string' }, /field v .* put a \? after its type/],
  [[{ v: '\ud800' }], { v: 'string' }, /field v .* surrogate/],
  [[{ v: 0.5 }], { v: 'timestamp' }, /field v must be whole epoch milliseconds/],
  [[{ v: { w: new Map() } }], { v: 'json' }, /field v\.w is an instance of Map/],
  [[{ v: [1] }], undefined, /field v is \[ 1 \], which a cell cannot hold/],
  [[{ v: 1 }, { v: 1, w: 2 }], undefined, /field w has no column/],
  [[[1, 2]], undefined, /made from an object/],
])('what CSV cannot hold is an error that names the field (%#)', (records, fields, message) => {
  expect(() => written(records, { fields })).toThrow(message)
})

it('every part file has the header, and standard output has it once', async () => {
  const { cwd, code, stdout, stderr } = await runBody(
    `const rows = flow.read(generate((n) => ({ n }), { count: 600, rate: 1000 }))
    rows.write(fileSink('out', csv()))
    rows.write(printSink(csv({ fields: { n: 'number' } })))`,
    ['-p', '3', '--checkpoint-interval', '50ms'],
    { top: `import { csv } from 'streamrun'` },
  )
  expect(code, stderr).toBe(0)
  const numbers = (text) => parse(text, { columns: true }).map(({ n }) => Number(n))
  const parts = readdirSync(join(cwd, 'out')).map((name) => readFileSync(join(cwd, 'out', name), 'utf8'))
  expect(parts.length).toBeGreaterThan(2)
  expect(ascending(parts.flatMap(numbers))).toEqual(range(600))
  expect(ascending(numbers(stdout))).toEqual(range(600))
})
