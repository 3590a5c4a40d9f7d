import { execFile } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { expect, it } from 'vitest'
import { ROOT } from '../support/cli.js'
import { folderWith, readParts } from '../support/files.js'

const blocks = [
  ...readFileSync(join(ROOT, 'docs/walk-through.md'), 'utf8').matchAll(/```(sh|ts)\n([^]*?)```/g),
]
const script = blocks
  .map(([, kind, code]) => (kind === 'sh' ? code : `cat > kb.ts <<'END'\n${code}END\n`))
  .join('')

const sorted = (rows) => rows.map(({ user, total }) => `${user} ${total}`).sort()
const everyRow = (unit) =>
  sorted(Array.from({ length: 100_000 }, (_, i) => ({ user: `user-${i >> 1}`, total: unit * (1 + (i & 1)) })))

it('the walk-through does what it says', { timeout: 240_000 }, async () => {
  const env = { ...process.env, TMPDIR: folderWith() }
  const { stdout, stderr } = await promisify(execFile)('bash', ['-ec', `${script}pwd`], {
    cwd: ROOT,
    env,
    timeout: 200_000,
  })
  const rows = (name) => readParts(join(stdout.trim().split('\n').at(-1), name))

  expect(stderr).toMatch(/Attempt 2 resumes from checkpoint[^]*Attempt 2 begins again from nothing/)
  expect(sorted(rows('once'))).toEqual(everyRow(1024))
  expect(Number(/without: +(\d+)/.exec(stdout)[1])).toBeGreaterThan(100_000)

  const written = [...stdout.matchAll(/^\d+ +\S+Z +([\d,]+)/gm)].map(([, bytes]) =>
    Number(bytes.replaceAll(',', '')),
  )
  expect(written).toHaveLength(6)
  expect(Math.min(...written.slice(3))).toBeLessThan(written[2] / 2)

  const before = rows('bytes').map(({ user, total }) => ({ user, total: total / 1024 }))
  expect(before.length).toBeLessThan(100_000)
  for (const after of ['kb', 'migrated']) expect(sorted([...before, ...rows(after)])).toEqual(everyRow(1))
  expect(stdout).toMatch(/"key":"user-1","value":(1024|2048)}[^]*"key":"user-1","value":2}/)
})
