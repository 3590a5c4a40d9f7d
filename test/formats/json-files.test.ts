import { deepStrictEqual } from 'node:assert'
import { appendFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import fc from 'fast-check'
import { describe, expect, it, vi } from 'vitest'
import { DocumentReader } from '../../src/connectors/file/document-reader.js'
import { fileSource, json, jsonl } from '../../src/index.js'
import { readFile } from '../connectors/reading.js'
import { folderWith } from '../support/files.js'
import { fuzz, FUZZED } from '../support/fuzz.js'
import { damage, damaged } from './json-texts.js'

/** Reads bytes that come in pieces of these sizes. With `restores`, each piece and record gets a new reader. */
function readInPieces(bytes, sizes, restores) {
  const result = { records: [], bad: [] }
  let reads = 0
  let largestBuffer = 0
  const openAt = (offset) => ({
    read(target, start, end) {
      largestBuffer = Math.max(largestBuffer, target.length)
      const count = bytes.copy(
        target,
        start,
        offset,
        Math.min(offset + Math.min(sizes[reads++ % sizes.length], end - start), bytes.length),
      )
      offset += count
      return count
    },
    mark: () => ({ size: bytes.length }),
    close() {},
  })
  const open = (saved) => new DocumentReader({ path: 'data', start: 0, end: Infinity }, json(), openAt, saved)
  let quota
  const output = {
    get ready() {
      return quota-- > 0
    },
    emit: (record) => result.records.push(record),
    reject: (bad) => result.bad.push(bad),
  }
  try {
    for (let reader = open(), offset = 0; (quota = 1), reader.read(output) === 'more';) {
      const position = reader.position()
      if (restores && position.offset > offset) reader = open(position)
      offset = position.offset
    }
  } catch (error) {
    if (error.name !== 'FatalError' && !/Cannot read/.test(error.message)) throw error
    result.failure = error.message
  }
  return { result, largestBuffer }
}

const sizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1, maxLength: 5 })
const values = fc.array(fc.jsonValue({ maxDepth: 3, stringUnit: fc.constantFrom(...'a"\\[]{},: \né😀') }), {
  maxLength: 6,
})
const file = fc
  .tuple(
    values,
    fc.constantFrom(undefined, 0, 2, '\t'),
    fc.boolean(),
    fc.constantFrom('\n', '\r\n'),
    fc.constantFrom('', '\ufeff'),
  )
  .map(([values, indent, isArray, newline, mark]) => {
    const documents = isArray ? [values] : values.filter((value) => !Array.isArray(value))
    const texts = documents.map((document) => JSON.stringify(document, null, indent))
    return {
      text: mark + texts.join('\n').replaceAll('\n', newline),
      records: texts.map((text) => JSON.parse(text)).flat(isArray ? 1 : 0),
    }
  })

describe('json()', () => {
  it(
    'reads what JSON.parse does, however the bytes arrive and wherever it is restored (fuzzed)',
    FUZZED,
    async () => {
      await fuzz(
        fc.property(file, sizes, fc.boolean(), ({ text, records }, sizes, restores) => {
          deepStrictEqual(readInPieces(Buffer.from(text), sizes, restores).result, { records, bad: [] })
        }),
      )
    },
  )

  it('notices all damage to an array, and alike however the bytes arrive (fuzzed)', FUZZED, async () => {
    await fuzz(
      fc.property(values, fc.constantFrom(undefined, 2), damage, sizes, (values, indent, damage, sizes) => {
        const text = `[${damaged(JSON.stringify(values, null, indent).slice(1), damage)}`
        const { result } = readInPieces(Buffer.from(text), [Infinity], false)
        deepStrictEqual(readInPieces(Buffer.from(text), sizes, true).result, result)
        if (result.failure || result.bad.length > 0 || /NaN|Infinity/.test(text)) return
        // A bracket more may end the array, and leave documents after it.
        const closed = [...text.matchAll(/\]/g)].map(({ index }) => text.slice(0, index + 1)).find(isJson)
        deepStrictEqual(result.records.slice(0, JSON.parse(closed).length), JSON.parse(closed))
      }),
    )
  })

  it('holds no more than a block of an array on one line', () => {
    const records = Array.from({ length: 100_000 }, (_, n) => ({ n }))
    expect(readInPieces(Buffer.from(JSON.stringify(records)), [Infinity], false)).toEqual({
      result: { records, bad: [] },
      largestBuffer: 65_536,
    })
  })

  it.each([(text) => text, gzipSync, (text) => Buffer.from(`\ufeff${text}`, 'utf16le')])(
    'reads joined files, with fields (%#)',
    async (save) => {
      const { records, bad } = await readFile(
        save('[{"n":1,"x":NaN}][ ]\n\ufeff[{"n":2}]{"n":3}{\n"n":4}'),
        json({ fields: { n: 'number' } }),
        { ordered: false },
        4,
      )
      expect([records, bad]).toEqual([[1, 2, 3, 4].map((n) => ({ n })), []])
    },
  )

  const lines = (second) =>
    `[\n  {"n":1},\n  ${second}\n  {\n    "n": 3,\n    "a": [\n      {"n":0}\n    ]\n  }\n]\n`

  it.each([
    ['{"n":tru},', /not one whole JSON value/],
    ['{"n":"x"},', /must be a number/],
    ['{"n":2,', /bracket, brace or comma is missing/],
    ['{"n":2,"a":[1},', /do not match/],
    ['{"n":2,"a":"x},', /string in it is not closed/],
    ['"n":2,"m":{"n":0}},', /field outside any object/],
    ['// a note', /does not begin as a JSON value does/],
    [Buffer.from('{"n":2,"a":"\xe9"},', 'latin1'), /encoding option/],
  ])('makes one bad record of %s, and loses no other', async (second, reason) => {
    const content = Buffer.from(lines(second.toString('latin1')), 'latin1')
    const { records, bad } = await readFile(content, json({ fields: { n: 'number' } }))
    expect(records).toEqual([{ n: 1 }, { n: 3 }])
    expect(bad).toMatchObject([{ position: 'line 3, item 2', reason: expect.stringMatching(reason) }])
    expect(String(second)).toContain(bad[0].text)
  })

  it.each([
    ['[{"n":1},{"n":', 'line 1, item 2', /the file ends inside it/],
    ['[{"n":1},12', 'line 1, item 2', /the file ends inside it/],
    ['[{"n":1},\n', 'line 2, item 2', /ends before its array is closed/],
    ['[{"n":1},]', 'line 1, item 2', /comma stands before the end/],
    ['[\n{"n":1}\n{"n":2}\n]', 'line 3, item 2', /comma is missing before it/],
    ['{\n"n":1\n}\n{"n":', 'line 4', /the file ends inside it/],
  ])('reports the end of %j', async (text, position, reason) => {
    const { records, bad } = await readFile(text, json())
    expect([records, bad]).toMatchObject([[{ n: 1 }], [{ position, reason: expect.stringMatching(reason) }]])
  })

  it('fails where nothing shows how far the damage goes', async () => {
    await expect(readFile('[{"n":1},{"n":2,{"n":3}]', json())).rejects.toThrow(
      /line 1, item 2\. .* cannot be skipped/,
    )
  })

  it('skips a record that is over the limit', async () => {
    const { records, bad } = await readFile(
      lines(`{"a":[\n"${'x'.repeat(65 * 2 ** 20)}"]},\n  {"n":null},`),
      json({ fields: { n: 'number' } }),
    )
    expect(records).toEqual([{ n: 1 }, { n: 3 }])
    expect(bad).toMatchObject([
      { position: 'line 3, item 2', reason: expect.stringContaining('limit of 64 MiB') },
      { position: 'line 5, item 3' },
    ])
  })

  it('follows a watched file as it grows', async () => {
    const path = join(folderWith({ 'a.json': '[{"n":1},{"n"' }), 'a.json')
    const source = fileSource(path, json(), { watch: true })
    const reader = await source.open((await source.splits(1))[0])
    const records = []
    const output = { ready: true, emit: (record) => records.push(record), reject: (bad) => records.push(bad) }
    const reading = (async () => {
      while (records.length < 2) await reader.read(output)
    })()
    await vi.waitFor(() => expect(records).toEqual([{ n: 1 }]), 20_000)
    appendFileSync(path, ':2}]')
    await vi.waitFor(() => expect(records).toEqual([{ n: 1 }, { n: 2 }]), 20_000)
    await reader.close()
    reading.catch(() => {})
  })
})

describe('jsonl()', () => {
  it.each(['[\n  {"n":1}\n]', '{\n  "n": 1\n}', '[{"n":1},\n{"n":2}]', '[{"n":1}]', '{"n":1}{"n":2}'])(
    'names json() for %j',
    async (text) => {
      expect((await readFile(text, jsonl({ fields: { n: 'number' } }))).bad[0].reason).toContain(
        'read it with json()',
      )
    },
  )

  it('does not name it for a line that is merely bad', async () => {
    expect((await readFile('{"n":', jsonl())).bad[0].reason).not.toContain('json()')
  })

  it('takes an array on one line for one record', async () => {
    expect((await readFile('[{"n":1},{"n":2}]', jsonl())).records).toEqual([[{ n: 1 }, { n: 2 }]])
  })
})

function isJson(text) {
  try {
    JSON.parse(text)
    return true
  } catch {
    return false
  }
}
