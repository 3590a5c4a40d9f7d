import { execFileSync } from 'node:child_process'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { describe, expect, it } from 'vitest'
import { inventEdit } from '../../jobs/wiki/edits.js'
import { BIN, streamrun, WIKI_DIFFS } from '../support/cli.js'
import { folderWith, fromJsonl, readParts, toJsonl } from '../support/files.js'

const EDITS = Array.from({ length: 30_000 }, (_, i) => {
  const { user, delta } = inventEdit(i)
  return { comment: i % 7 ? null : 'a "quoted" wörd', user: i % 11 ? user : `Ж ${user.slice(0, 3)}\\`, delta }
})

/** Each user's totals, in order. */
function byUser(rows) {
  const totals = new Map()
  for (const { user, total } of rows) totals.set(user, [...(totals.get(user) ?? []), total])
  return totals
}

function naiveRows(edits) {
  const sums = new Map()
  return edits.map(({ user, delta }) => ({
    user,
    total: sums.set(user, (sums.get(user) ?? 0) + delta).get(user),
  }))
}

async function printedRows(flags, options) {
  const { code, stdout, stderr } = await streamrun([WIKI_DIFFS, '--output', '-', ...flags], options)
  expect(code, stderr).toBe(0)
  return fromJsonl(stdout)
}

describe('wiki-diffs', () => {
  it.each([
    '-p 1',
    '-p 3',
    '-p 8',
    '-p 8 --threads 8',
    '-p 5 --threads 3 --no-chaining',
    '-p 3 --set-parallelism diffs=7 --set-parallelism edits=1',
    '-p 256',
    '-p 8 --strict-types',
    '-p 8 --serializer msgpack',
    '-p 8 --serializer json',
    '-p 8 --serializer v8',
    '-p 8 --buffer-timeout 0',
    '-p 8 --buffer-timeout 1',
    '-p 8 --buffer-timeout 1h',
    '-p 8 --buffer-timeout off',
  ])("gives each user's totals in the file's order with %s", async (flags) => {
    const cwd = folderWith({ 'edits.gz': gzipSync(toJsonl(EDITS)) })
    const args = [
      WIKI_DIFFS,
      '--input',
      'edits.gz',
      '--output',
      'out',
      '--report',
      'report.json',
      ...flags.split(' '),
    ]
    const { code, stdout, stderr } = await streamrun(args, { cwd })
    expect([code, stdout], stderr).toEqual([0, ''])
    const rows = readParts(join(cwd, 'out'))
    // An edge that changes parallelism deals rows out in turn, and so does not keep their order.
    const arrange = flags.includes('diffs=') ? (all) => all.map(JSON.stringify).sort() : byUser
    expect(arrange(rows)).toEqual(arrange(naiveRows(EDITS)))
    expect(readdirSync(join(cwd, 'out')).filter((name) => name.startsWith('.'))).toEqual([])
    const report = JSON.parse(readFileSync(join(cwd, 'report.json'), 'utf8'))
    expect(report).toMatchObject({
      status: 'finished',
      attempts: 1,
      recordsIn: 30_000,
      recordsOut: 30_000,
      badRecords: 0,
    })
  })

  const EVENTS = [
    { user: 'a', length: { old: 10, new: 2058 } },
    { user: 'a', type: 'log' },
    { user: 'b', length: { new: 512 } },
    { user: 'a', length: { old: null, new: 1024 } },
    { user: 'a', length: { old: 7, new: null } },
    { user: 'b', delta: -1024 },
  ]

  it('reads both shapes from stdin, and prints kilobytes', async () => {
    const rows = await printedRows(['--input', '-', '--unit', 'kb'], { stdin: toJsonl(EVENTS) })
    expect(Object.fromEntries(byUser(rows))).toEqual({ a: [2, 3], b: [0.5, -0.5] })
  })

  it('reads a capture of the feed', async () => {
    const feed = EVENTS.map((event) => `event: message\nid: [1]\ndata: ${JSON.stringify(event)}\n\n`).join('')
    const rows = await printedRows(['--input', '-'], { stdin: `:ok\n\n${feed}` })
    expect(Object.fromEntries(byUser(rows))).toEqual({ a: [2048, 3072], b: [512, -512] })
  })

  it.each([
    '{"delta":1}',
    '{"usr":"a","dleta":1}',
    '{"user":"a","length":7}',
    '{"user":"a","length":{"new":"7"}}',
    '{"user":true,"delta":1}',
  ])('takes %s for a bad record', async (stdin) => {
    const { code, stderr } = await streamrun([WIKI_DIFFS, '--input', '-'], { stdin })
    expect([code, stderr]).toEqual([1, expect.stringContaining('standard input, line 1: the field')])
  })

  it('refuses a URL as its output', async () => {
    const { stderr } = await streamrun([WIKI_DIFFS, '--output', 's3://bucket/out'], { cwd: folderWith() })
    expect(stderr).toContain('s3:// URLs are not supported')
  })

  it('does not take an empty path for none', async () => {
    expect((await streamrun([WIKI_DIFFS, '--input', ''])).stderr).toMatch(/fileSource takes a path/)
  })

  it.each([3, 12])('reads a pipe that the shell hands over as descriptor %i', (fd) => {
    const command = `"$0" "$1" "$2" --input /dev/fd/${fd} --output - ${fd}< <(echo '{"user":"a","delta":1}')`
    const options = { cwd: folderWith(), encoding: 'utf8', stdio: 'pipe', timeout: 60_000 }
    expect(execFileSync('bash', ['-c', command, process.execPath, BIN, WIKI_DIFFS], options)).toBe(
      '{"user":"a","total":1}\n',
    )
  })

  it('with no flags, shows the top editors of its own generator', async () => {
    const { code, stdout, stderr } = await streamrun([WIKI_DIFFS])
    const last = new Map(
      naiveRows(Array.from({ length: 1e6 }, (_, i) => inventEdit(i))).map((row) => [row.user, row.total]),
    )
    const top = [...last].sort(([, a], [, b]) => b - a).slice(0, 10)
    const shown = [...stdout.matchAll(/^ +\d+ +(\w+) +([\d,]+)/gm)].map(([, user, total]) => [
      user,
      +total.replaceAll(',', ''),
    ])
    expect([code, shown]).toEqual([0, top])
    expect(stderr).toMatch(/wiki-diffs finished.*\n +records in +1,000,000/)
  })

  it('adds to its output folder, and never overwrites', async () => {
    const cwd = folderWith({ 'out/notes.txt': 'mine' })
    for (let run = 0; run < 2; run++)
      await streamrun([WIKI_DIFFS, '--count', '1', '--output', 'out', '-p', '8'], { cwd })
    expect(readdirSync(join(cwd, 'out'))).toHaveLength(3)
    expect(readParts(join(cwd, 'out'))).toHaveLength(2)
  })
})
