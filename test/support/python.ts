// Python packages for tests that need an independent implementation. They are installed once, into a cached venv.
import { execFile, spawnSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { existsSync } from 'node:fs'
import { mkdir, mkdtemp, rename, rm } from 'node:fs/promises'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { CACHE } from '../../native-bench/jars.js'
import { describeUnless } from './cli.js'

/** The first use downloads the packages. */
export const INSTALL_MS = 400_000

const run = promisify(execFile)
const hasPython =
  spawnSync('python3', ['-c', 'import ensurepip, sys; assert sys.version_info >= (3, 11)']).status === 0

export const describeWithPython = (name, tests) =>
  describeUnless(hasPython ? undefined : 'They need Python 3.11 or later, with its venv module.', name, tests)

/** Returns the path of a Python that has the packages, each of which is a requirement as pip takes it. */
export async function pythonWith(packages: string[]): Promise<string> {
  const folder = join(
    CACHE,
    `python-${createHash('sha256').update(packages.join()).digest('hex').slice(0, 12)}`,
  )
  if (!existsSync(folder)) {
    await mkdir(CACHE, { recursive: true })
    const scratch = await mkdtemp(`${folder}-`)
    try {
      await run('python3', ['-m', 'venv', scratch])
      await run(join(scratch, 'bin/python'), [
        '-m',
        'pip',
        'install',
        '--quiet',
        '--only-binary=:all:',
        ...packages,
      ])
      // A venv's interpreter finds its packages from its own path, so it survives the move.
      await rename(scratch, folder)
    } catch (error) {
      // Another process may have been quicker.
      if (!existsSync(folder)) throw error
    } finally {
      await rm(scratch, { recursive: true, force: true })
    }
  }
  return join(folder, 'bin/python')
}
