// The stores that releases have written. WRITE_FIXTURES=1 writes those of a new format, and never replaces one.
import { execFileSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { copyFileSync, existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'vitest'
import { ROOT } from '../support/cli.js'
import { folderWith } from '../support/files.js'

export const isWritingFixtures = process.env.WRITE_FIXTURES === '1'

export const fixture = (name) => `${ROOT}test/compatibility/format-1/${name}`

/** A folder in which that file is `job.ts`. */
export function folderFor(job, files) {
  const cwd = folderWith(files)
  copyFileSync(fixture(job), join(cwd, 'job.ts'))
  return cwd
}

export function pack(name, cwd, contents) {
  expect(existsSync(fixture(name)), `${name} is kept for good`).toBe(false)
  const anonymous = ['--owner=0', '--group=0', '--numeric-owner', '--exclude=.control', '--exclude=lock.mdb']
  execFileSync('tar', ['-czf', fixture(name), ...anonymous, ...contents], { cwd })
}

export function unpack(name, cwd) {
  const digest = createHash('sha256')
    .update(readFileSync(fixture(name)))
    .digest('hex')
  expect(readFileSync(fixture('SHA256SUMS'), 'utf8')).toContain(`${digest}  ${name}`)
  execFileSync('tar', ['-xzf', fixture(name)], { cwd })
}
