// Runs Python with DuckDB, pyarrow and fastavro, which read and write files independently of streamrun.
import { execFile } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { promisify } from 'node:util'
import { beforeAll } from 'vitest'
import * as venv from '../support/python.js'

const PACKAGES = [
  'backports.zstd==1.9.0; python_version < "3.14"',
  'cramjam==2.15.0',
  'duckdb==2.0.1',
  'fastavro==1.14.0',
  'pyarrow==27.0.0',
]
const PRELUDE = readFileSync(new URL('prelude.py', import.meta.url), 'utf8')

const run = promisify(execFile)
let interpreter

export function describeWithPython(name, tests) {
  venv.describeWithPython(name, () => {
    beforeAll(async () => void (interpreter = await venv.pythonWith(PACKAGES)), venv.INSTALL_MS)
    tests()
  })
}

/** Runs code after prelude.py in the folder `cwd`, and returns what it has passed to `answer`. */
export async function python(cwd, code) {
  const indent = /^\n?( *)/.exec(code)[1]
  const script = PRELUDE + code.replaceAll(`\n${indent}`, '\n')
  const { stdout } = await run(interpreter, ['-c', script], { cwd, maxBuffer: Infinity })
  return stdout === '' ? undefined : JSON.parse(stdout, untagged)
}

function untagged(_, value) {
  if (value?.$bigint) return BigInt(value.$bigint)
  if (value?.$number) return Number(value.$number)
  return value?.$nanos ? { nanos: BigInt(value.$nanos) } : value
}
