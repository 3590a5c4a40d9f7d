// Runs Python with DuckDB, pyarrow and fastavro, which read and write files independently of streamrun.
import { execFile, spawnSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { beforeAll } from 'vitest'
import { CACHE } from '../../native-bench/jars.js'
import { describeUnless } from '../support/cli.js'

const REQUIREMENTS = fileURLToPath(new URL('requirements.txt', import.meta.url))
const PRELUDE = readFileSync(new URL('prelude.py', import.meta.url), 'utf8')
const INSTALL_MS = 600_000

const run = promisify(execFile)
const probe = spawnSync('python3', [
  '-c',
  'import ensurepip, sys; assert sys.version_info >= (3, 11); print(sys.version)',
])
const problem = probe.status === 0 ? undefined : 'They need python3, 3.11 or later, with its venv module.'
const version = createHash('sha256')
  .update(`${readFileSync(REQUIREMENTS)}${probe.stdout}`)
  .digest('hex')
const VENV = join(CACHE, `python-${version.slice(0, 12)}`)

/** Several test files may install at once, so each does so apart, and the first to finish wins. */
async function install() {
  if (existsSync(VENV)) return
  mkdirSync(CACHE, { recursive: true })
  const draft = mkdtempSync(`${VENV}-`)
  try {
    await run('python3', ['-m', 'venv', draft])
    await run(join(draft, 'bin/python'), [
      '-m',
      'pip',
      'install',
      '--quiet',
      '--only-binary',
      ':all:',
      '-r',
      REQUIREMENTS,
    ])
    if (!existsSync(VENV)) renameSync(draft, VENV)
  } finally {
    rmSync(draft, { recursive: true, force: true })
  }
}

export function describeWithPython(name, tests) {
  describeUnless(problem, name, () => {
    beforeAll(install, INSTALL_MS)
    tests()
  })
}

/** Runs code after prelude.py in the folder `cwd`, and returns what it has passed to `answer`. */
export async function python(cwd, code) {
  const indent = /^\n?( *)/.exec(code)[1]
  const script = PRELUDE + code.replaceAll(`\n${indent}`, '\n')
  const { stdout } = await run(join(VENV, 'bin/python'), ['-c', script], { cwd, maxBuffer: Infinity })
  return stdout === '' ? undefined : JSON.parse(stdout, untagged)
}

function untagged(_, value) {
  if (value?.$bigint) return BigInt(value.$bigint)
  if (value?.$number) return Number(value.$number)
  return value?.$nanos ? { nanos: BigInt(value.$nanos) } : value
}
