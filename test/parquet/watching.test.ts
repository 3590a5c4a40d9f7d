// A source that waits for Parquet files, driven through its contract.
import { appendFileSync, renameSync, rmSync, utimesSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterEach, expect, it, vi } from 'vitest'
import { fileSource } from '../../src/index.js'
import { parquet } from '../../src/parquet.js'
import { range } from '../support/checkpoints.js'
import { folderWith } from '../support/files.js'
import { collectWarnings } from '../support/warnings.js'
import { parquetOf, readSome } from './files.js'

const warnings = collectWarnings()
afterEach(() => vi.restoreAllMocks())

const fields = { id: 'number' }
const ids = (first) => range(3, first).map((id) => ({ id }))
const [FIRST, SECOND] = await Promise.all([0, 10].map((first) => parquetOf(fields, [ids(first)])))

async function watching(files) {
  const folder = folderWith(files)
  const source = fileSource(folder, parquet({ fields }), { watch: true })
  const rowsOf = async (splits) => {
    const rows = []
    for (const split of splits) rows.push(...(await readSome(source, { split }, Infinity)).rows)
    return rows
  }
  const replace = (name, bytes) => {
    writeFileSync(join(folder, '.draft'), bytes)
    renameSync(join(folder, '.draft'), join(folder, name))
  }
  return { source, at: (name) => join(folder, name), first: await source.splits(1), rowsOf, replace }
}

it('a file is read once it is whole, and only once', async () => {
  const { source, at, first, rowsOf, replace } = await watching({ a: FIRST, b: '', c: Buffer.alloc(100) })
  expect(await rowsOf(first)).toEqual(ids(0))
  appendFileSync(at('b'), SECOND.subarray(0, -1))
  expect(await source.discover()).toEqual([])
  appendFileSync(at('b'), SECOND.subarray(-1))
  expect(await rowsOf(await source.discover())).toEqual(ids(10))
  utimesSync(at('a'), 1, 1)
  renameSync(at('a'), at('e'))
  renameSync(at('b'), at('d'))
  expect(await source.discover()).toEqual([])
  replace('d', SECOND)
  expect(await source.discover()).toEqual([])
})

it('a file that stays unfinished is warned of, and one of another kind fails the job', async () => {
  const { source, at } = await watching({ a: FIRST.subarray(0, 20) })
  await source.discover()
  vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 6000)
  await source.discover()
  expect(warnings).toEqual([expect.stringContaining('a is not read yet, since it is not whole')])
  writeFileSync(at('b'), 'text')
  await expect(source.discover()).rejects.toThrow('it is not a Parquet file')
})

it('a new file under an old name is read, unless it is a copy', async () => {
  const { source, first, rowsOf, replace } = await watching({ a: FIRST })
  replace('a', FIRST)
  expect(await source.discover()).toEqual([])
  expect(await rowsOf(first)).toEqual(ids(0))
  replace('a', SECOND)
  const found = await source.discover()
  expect([found[0].id, await rowsOf(found)]).toEqual([`${first[0].id} (2)`, ids(10)])
})

it('a file that waits for its turn may be renamed, but neither overwritten nor deleted', async () => {
  const { source, at, first, rowsOf } = await watching({ a: FIRST })
  renameSync(at('a'), at('b'))
  expect(await rowsOf(first)).toEqual(ids(0))
  writeFileSync(at('b'), Buffer.concat([SECOND, SECOND]))
  await expect(source.discover()).rejects.toThrow('it has been overwritten since it was found')
  rmSync(at('b'))
  await expect(rowsOf(first)).rejects.toThrow('it was deleted or replaced before it had been read')
})

it('a restore goes on within a file, forgets one that was read and deleted, and takes in new ones', async () => {
  const { source, at, first } = await watching({ a: FIRST, b: SECOND })
  const saved = [
    (await readSome(source, { split: first[0] }, 9)).at,
    (await readSome(source, { split: first[1] }, 1)).at,
  ]
  rmSync(at('a'))
  renameSync(at('b'), at('c'))
  writeFileSync(at('b'), FIRST)
  const resumed = await source.resume(saved, { parallelism: 1, allowDroppedState: false })
  const rows = await Promise.all(resumed.map(async (at) => (await readSome(source, at, 9)).rows))
  expect(rows).toEqual([ids(0), ids(10).slice(1)])
  expect(new Set(resumed.map(({ split }) => split.id)).size).toBe(2)
  expect(await source.discover()).toEqual([])
})
