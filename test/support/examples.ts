import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'vitest'
import { ROOT, streamrun } from './cli.js'
import { folderWith, readParts } from './files.js'

/** Runs one of the example jobs, which must succeed, into the folder `out`. */
export async function runExample(name, flags = [], files = {}) {
  const cwd = folderWith(files)
  const args = [`${ROOT}jobs/${name}.ts`, '--output', 'out', '--report', 'report.json', ...flags]
  const { code, stderr } = await streamrun(args, { cwd })
  expect(code, stderr).toBe(0)
  return {
    stderr,
    report: JSON.parse(readFileSync(join(cwd, 'report.json'), 'utf8')),
    rows: (subfolder = '') => readParts(join(cwd, 'out', subfolder)),
    state: async () => (await streamrun(['state', name], { cwd })).stdout,
  }
}
