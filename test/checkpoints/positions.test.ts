// Sources are cut off and resumed through their contract, as the engine would do it.
import {
  appendFileSync,
  cpSync,
  mkdirSync,
  renameSync,
  rmSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { csv, fileSource, fromArray, generate, jsonl, lines } from '../../src/index.js'
import { ascending, range } from '../support/checkpoints.js'
import { folderWith } from '../support/files.js'

/** Reads `quotaOf(i)` records from each split, and gives where they then stand. */
async function readSome(
  source,
  saved,
  { parallelism = 1, quotaOf = () => Infinity, allowDroppedState = false, into = [] } = {},
) {
  const splits = saved
    ? await source.resume(structuredClone(saved), { parallelism, allowDroppedState })
    : (await source.splits(parallelism)).map((split) => ({ split }))
  const positions = []
  for (const [i, { split, position }] of splits.entries()) {
    let quota = quotaOf(i)
    const take = (record) => (quota--, into.push(record))
    const output = {
      get ready() {
        return quota > 0
      },
      emit: take,
      reject: (bad) => take(bad.position),
    }
    const reader = await source.open(split, position)
    while (quota > 0 && (await reader.read(output)) === 'more');
    positions.push({ split, position: reader.position() })
    await reader.close?.()
  }
  return positions
}

const sessions = (mostRecords) =>
  fc.array(fc.tuple(fc.integer({ min: 1, max: 9 }), fc.array(fc.nat(mostRecords), { minLength: 1 })), {
    maxLength: 6,
  })

async function readInSessions(source, cuts) {
  const into = []
  let saved
  for (const [parallelism, quotas] of cuts) {
    saved = await readSome(source, saved, { parallelism, into, quotaOf: (i) => quotas[i % quotas.length] })
  }
  saved = await readSome(source, saved, { parallelism: 2, into })
  // Once more, as after a crash at the very end.
  await readSome(source, saved, { parallelism: 3, into })
  return into
}

describe('cut off anywhere, and resumed at any parallelism', () => {
  it('generate gives each index once', async () => {
    await fc.assert(
      fc.asyncProperty(fc.nat(300), sessions(20), async (count, cuts) => {
        expect(
          ascending(
            await readInSessions(
              generate((i) => i, { count }),
              cuts,
            ),
          ),
        ).toEqual(range(count))
      }),
    )
  })

  it('generate keeps every subtask busy after a rescale', async () => {
    const source = generate((i) => i)
    const saved = await readSome(source, undefined, { quotaOf: () => 10 })
    const into = []
    await readSome(source, saved, { parallelism: 4, quotaOf: () => 2, into })
    expect(into).toEqual([10, 14, 11, 15, 12, 16, 13, 17])
  })

  it('fromArray keeps its order', async () => {
    await fc.assert(
      fc.asyncProperty(sessions(20), async (cuts) => {
        expect(await readInSessions(fromArray(range(50)), cuts)).toEqual(range(50))
      }),
    )
  })

  const LINES = 9000
  const isBad = (n) => n % 1000 === 999
  const text = range(LINES)
    .map((n) => (isBad(n) ? '{' : `{"n":${n},"pad":"${'é'.repeat(n % 90)}"}`))
    .join('\r\n')
  const expected = range(LINES).map((n) => (isBad(n) ? `line ${n + 1}` : n))
  it.each([
    ['a plain file', text, {}],
    ['a gzipped file', gzipSync(`\ufeff${text}`), {}],
    ['a file that begins with NULs', '\0'.repeat(70_000) + text, {}],
    ['a file in UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le'), {}],
    ['a file that subtasks share', text, { ordered: false }],
  ])('%s gives each line once, with its number', async (_, content, options) => {
    const source = fileSource(
      join(folderWith({ data: content }), 'data'),
      jsonl({ fields: { n: 'number' } }),
      options,
    )
    await fc.assert(
      fc.asyncProperty(sessions(3000), async (cuts) => {
        const read = (await readInSessions(source, cuts)).map((record) => record.n ?? record)
        const inOrder = (all) => (options.ordered === false ? all.toSorted() : all)
        expect(inOrder(read).join()).toBe(inOrder(expected).join())
      }),
      { numRuns: Math.ceil(fc.readConfigureGlobal().numRuns / 20) },
    )
  })
})

describe('a CSV file, cut off anywhere and resumed', () => {
  const ROWS = 6000
  const noteOf = (n) => (n % 3 === 0 ? `é "${n}"\r\n\n${'x;\n'.repeat(n % 50)}` : 'x'.repeat(1 + (n % 200)))
  // Only the first row shows the decimal mark and the order of day and month.
  const rowOf = (n) => (n === 0 ? '0,5;13/02/2024' : '1,234;01/02/2024')
  let text = 'sep=;\r\nOrders\r\n\r\nNote;Amount;Day;N\r\n'
  let line = 5
  const expected = range(ROWS).map((n) => {
    const isBad = n % 500 === 498
    const row = `"${noteOf(n).replaceAll('"', '""')}";${rowOf(n)};${isBad ? 'bad' : n}\r\n`
    const first = line
    text += row
    line += row.split('\n').length - 1
    const record = { n, note: noteOf(n), amount: n ? 1.234 : 0.5, day: Date.UTC(2024, 1, n ? 1 : 13) }
    return isBad ? `line ${first}` : record
  })

  it.each([
    ['plain', text],
    ['gzipped', gzipSync(text)],
    ['in UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le')],
  ])('%s, keeps its header, its spellings and its rows whole', async (_, content) => {
    const format = csv({ fields: { n: 'number', note: 'string', amount: 'number', day: 'timestamp' } })
    const source = fileSource(join(folderWith({ data: content }), 'data'), format, { ordered: false })
    // Only the plain file is divided, and so read in another order.
    const textOf = (rows) =>
      content === text
        ? rows
            .map((row) => JSON.stringify(row))
            .sort()
            .join()
        : JSON.stringify(rows)
    await fc.assert(
      fc.asyncProperty(sessions(2000), async (cuts) => {
        expect(textOf(await readInSessions(source, cuts)) === textOf(expected)).toBe(true)
      }),
      { numRuns: Math.ceil(fc.readConfigureGlobal().numRuns / 30) },
    )
  })
})

describe('between two runs', () => {
  /** `done.txt` has been read, `part.txt` in part, and `unread.txt` not at all. */
  async function interrupted(pack = (text) => text) {
    const folder = folderWith({
      'in/done.txt': pack('d1\n'),
      'in/part.txt': pack('p1\np2\np3\n'),
      'in/unread.txt': pack('u1\n'),
    })
    const saved = await readSome(fileSource(join(folder, 'in'), lines()), undefined, {
      quotaOf: (i) => [9, 2, 0][i],
    })
    const rest = async ({ input = 'in', ...options } = {}) => {
      const into = []
      await readSome(fileSource(join(folder, input), lines()), saved, { into, ...options })
      return into
    }
    return { at: (name) => join(folder, name), rest }
  }

  it.each([
    ['plain', (text) => text],
    ['gzipped', gzipSync],
  ])('%s files may grow, and new ones come', async (_, pack) => {
    const { at, rest } = await interrupted(pack)
    appendFileSync(at('in/done.txt'), pack('d2\n'))
    writeFileSync(at('in/a.txt'), pack('a1\n'))
    expect(await rest()).toEqual(['a1', 'd2', 'p3', 'u1'])
  })

  it('what was added to a finished gzipped file is read, even after a checkpoint that came first', async () => {
    const path = join(folderWith({ data: gzipSync('a\n') }), 'data')
    const source = fileSource(path, lines())
    const finished = await readSome(source)
    appendFileSync(path, gzipSync('b\n'))
    const into = []
    await readSome(source, await readSome(source, finished, { quotaOf: () => 0 }), { into })
    expect(into).toEqual(['b'])
  })

  it('a file that was read to its end, or not begun, may go', async () => {
    const { at, rest } = await interrupted()
    rmSync(at('in/done.txt'))
    rmSync(at('in/unread.txt'))
    expect(await rest()).toEqual(['p3'])
  })

  it('a line that has not been read may be mended', async () => {
    const { at, rest } = await interrupted()
    writeFileSync(at('in/part.txt'), 'p1\np2\nmended\n')
    expect(await rest()).toEqual(['mended', 'u1'])
  })

  it('a file may be renamed, and another take its place', async () => {
    const { at, rest } = await interrupted()
    renameSync(at('in/part.txt'), at('in/part.txt.1'))
    writeFileSync(at('in/part.txt'), 'p1\np2\nnew\n')
    expect(await rest()).toEqual(['p1', 'p2', 'new', 'p3', 'u1'])
  })

  it('a file may be copied and truncated', async () => {
    const { at, rest } = await interrupted()
    cpSync(at('in/part.txt'), at('in/part.txt.1'))
    writeFileSync(at('in/part.txt'), 'new\n')
    expect(await rest()).toEqual(['new', 'p3', 'u1'])
  })

  it('a file that version 1.0 had begun under two names goes on from the further place', async () => {
    const folder = folderWith({ 'b.log': '1\n2\n3\n' })
    symlinkSync('b.log', join(folder, 'a.log'))
    const begun = (name, count) =>
      readSome(fileSource(join(folder, name), lines()), undefined, { quotaOf: () => count })
    const into = []
    await readSome(
      fileSource(folder, lines()),
      [...(await begun('a.log', 2)), ...(await begun('b.log', 1))],
      { into },
    )
    expect(into).toEqual(['3'])
  })

  it('a file that is replaced while it waits for its turn, or shrinks while it is read, is an error', async () => {
    const path = join(folderWith({ data: 'a\nb\n' }), 'data')
    const source = fileSource(path, lines())
    const [{ split, position }] = await readSome(source, undefined, { quotaOf: () => 1 })
    const reader = source.open(split, position)
    writeFileSync(path, 'c\n')
    expect(() => source.open(split, position)).toThrow(/Cannot resume reading/)
    expect(() => reader.read({ ready: true })).toThrow(/shrunk while it was being read/)
  })

  it('the files may move to another folder', async () => {
    const { at, rest } = await interrupted()
    mkdirSync(at('archive'))
    cpSync(at('in'), at('archive/in'), { recursive: true })
    expect(await rest({ input: 'archive' })).toEqual(['p3', 'u1'])
  })

  it.each([
    [
      'has lost its unread end',
      (path) => truncateSync(path, 7),
      /part\.txt: it has shrunk to 7 bytes, from 9/,
      ['p', 'u1'],
    ],
    ['has shrunk', (path) => truncateSync(path, 3), /part\.txt: it has shrunk to 3 bytes/, ['p1', 'u1']],
    [
      'was replaced',
      (path) => writeFileSync(path, 'x1\np2\np3\n'),
      /part\.txt: it has been replaced/,
      ['x1', 'p2', 'p3', 'u1'],
    ],
    ['is gone', (path) => rmSync(path), /part\.txt: it was read in part/, ['u1']],
  ])('a begun file that %s is an error, unless that is allowed', async (_, change, message, allowed) => {
    const { at, rest } = await interrupted()
    change(at('in/part.txt'))
    await expect(rest()).rejects.toThrow(new RegExp(`${message.source}.*--allow-dropped-state.*--fresh`))
    expect(await rest({ allowDroppedState: true })).toEqual(allowed)
  })

  it('a gzipped file that was replaced is an error', async () => {
    const { at, rest } = await interrupted(gzipSync)
    writeFileSync(at('in/part.txt'), gzipSync('p1\np2\nanother line\n'))
    await expect(rest()).rejects.toThrow(/has been replaced/)
  })
})
