// What the first release stored still restores, and gives the results of a run that was never interrupted.
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { expect, it } from 'vitest'
import { range } from '../support/checkpoints.js'
import { start, streamrun, until } from '../support/cli.js'
import { fromJsonl, toJsonl } from '../support/files.js'
import { sseServer } from '../support/sse-server.js'
import { fixture, folderFor, isWritingFixtures, pack, unpack } from './archives.js'

const NUMBERS = range(300).map((n) => ({ n }))
const COPIES = ['generate', 'array', 'plain', 'zipped', 'table', 'watched', 'sse']
  .flatMap((uid) => NUMBERS.map(({ n }) => `${uid} ${n}`))
  .sort()
const FILES = ['in', 'copies', 'ledger', 'results']
const FAST = ['--checkpoint-interval', '50ms', '--restart', 'none']

const serveEvents = () =>
  sseServer({ events: NUMBERS.map((row) => JSON.stringify(row)), live: true, port: 18_613 })

function newFolder() {
  return folderFor('job.ts', {
    'in/plain.jsonl': toJsonl(NUMBERS),
    'in/watched.jsonl': toJsonl(NUMBERS),
    'in/zipped.jsonl.gz': gzipSync(toJsonl(NUMBERS)),
    'in/table.csv': `other;n\n${NUMBERS.map(({ n }) => `x;${n}\n`).join('')}`,
  })
}

function linesIn(cwd, name) {
  const folder = join(cwd, name)
  const parts = (existsSync(folder) ? readdirSync(folder) : []).filter((file) => file.startsWith('part-'))
  return parts.flatMap((file) => readFileSync(join(folder, file), 'utf8').trimEnd().split('\n')).sort()
}

/** Two of its sources never end, so it is drained once all has been read. */
async function resultsOf(cwd, flags) {
  const { child, done } = start(['job.ts', ...FAST, ...flags], { cwd })
  const hasReadAll = () =>
    COPIES.filter((line) => line.endsWith(' 299')).every((line) => linesIn(cwd, 'copies').includes(line)) &&
    ['generate 298', 'generate 297'].every((line) => linesIn(cwd, 'copies').includes(line)) &&
    ['read 119', 'read bulk 1999'].every((line) => linesIn(cwd, 'results').includes(line))
  await until(() => child.exitCode !== null || hasReadAll())
  await streamrun(['stop', 'every-kind', '--drain'], { cwd })
  const { code, stderr } = await done
  expect(code, stderr).toBe(0)
  expect(linesIn(cwd, 'copies')).toEqual(COPIES)
  expect(linesIn(cwd, 'ledger')).toEqual(COPIES)
  return `${linesIn(cwd, 'results').join('\n')}\n`
}

if (isWritingFixtures) {
  it('writes the stores', async () => {
    await serveEvents()
    const results = await resultsOf(newFolder(), ['-p', '1'])
    writeFileSync(fixture('results.txt'), results, { flag: 'wx' })

    const cwd = newFolder()
    const at = (name) => join(cwd, name)
    const options = { cwd, env: { WRITING: '1' } }
    const crashed = start(['job.ts', ...FAST, '-p', '2', '--state-backend', 'lmdb'], options)
    await until(() => linesIn(cwd, 'results').includes('read 59') && existsSync(at('bulk.halted')))
    writeFileSync(at('crash'), '')
    expect((await crashed.done).stderr).toContain('ended by SIGKILL')
    pack('state-folder.tar.gz', cwd, ['.streamrun', ...FILES])

    rmSync(at('crash'))
    const copied = linesIn(cwd, 'copies').length
    start(['job.ts', ...FAST, '-p', '2'], options)
    await until(() => linesIn(cwd, 'copies').length > copied + 50)
    expect((await streamrun(['stop', 'every-kind', '--savepoint', 'savepoint'], { cwd })).code).toBe(0)
    pack('savepoint.tar.gz', cwd, ['savepoint', ...FILES])
  })
}

it.each([
  ['state-folder', '-p 3 --state-backend heap'],
  ['state-folder', '-p 2 --state-backend lmdb --state-cache 0B'],
  ['savepoint', '--from savepoint -p 1 --state-backend heap'],
  ['savepoint', '--from savepoint -p 3 --state-backend lmdb'],
])('the %s of format 1 goes on with %s', async (name, flags) => {
  const server = await serveEvents()
  const cwd = folderFor('job.ts')
  unpack(`${name}.tar.gz`, cwd)
  expect(await resultsOf(cwd, flags.split(' '))).toBe(readFileSync(fixture('results.txt'), 'utf8'))
  expect(Number(server.requests[0].lastId)).toBeGreaterThan(0)
  expect(readdirSync(join(cwd, 'copies')).filter((file) => file.startsWith('.'))).toEqual([])
  const left = fromJsonl((await streamrun(['state', 'every-kind'], { cwd })).stdout).map(({ uid }) => uid)
  expect([...new Set(left)].sort()).toEqual(['connect', 'count window', 'crowd', 'large', 'reduce', 'values'])
})
