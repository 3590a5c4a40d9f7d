import { join } from 'node:path'
import { expect, it } from 'vitest'
import { compileJob } from '../../src/supervisor/compile-job.js'
import { folderWith } from '../support/files.js'

it("a job's top-level constants stay constants, and nothing else becomes one", async () => {
  const source = [
    'export const FIRST: number = Date.now(), second = Date.now()',
    'const fixed = Date.now(); let counted = 0',
    'var old = 1',
    'export const text = `',
    'var inText = 1`',
    'export function step() { return [++counted, ++old, fixed] }',
  ]
  const folder = folderWith({ 'job.ts': `\ufeff${source.join('\r\n')}` })
  const { code } = await compileJob(join(folder, 'job.ts'))
  expect([...code.matchAll(/^const (\w+)=/gm)].map(([, name]) => name)).toEqual(['FIRST', 'fixed', 'text'])
  expect(code).toContain('\nvar inText = 1`')
})

it('a first line that the compiler has shifted is left alone', async () => {
  const source = "let mode = 'a' as const\r\nexport function set() { return (mode = import.meta.url) }"
  const { code } = await compileJob(join(folderWith({ 'job.ts': source }), 'job.ts'))
  expect(code).toMatch(/^var mode = /m)
})
