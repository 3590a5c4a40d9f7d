import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { describe, expect, it } from 'vitest'
import { jobText, streamrun, useOneThread } from '../support/cli.js'
import { folderWith, fromJsonl } from '../support/files.js'

useOneThread()

const printing = (value, top) => jobText(`flow.read(fromArray([${value}])).write(printSink())`, { top })

async function printedBy(folder, file) {
  const { code, stdout, stderr } = await streamrun([join(folder, file)])
  expect(code, stderr).toBe(0)
  return fromJsonl(stdout)[0]
}

describe('a job file', () => {
  it.each([
    ['job.ts', {}],
    ['job.ts', { 'package.json': '{"type":"commonjs"}' }],
    ['job.js', { 'package.json': '{"type":"module"}' }],
    ['a #1 folder %20 é/job.mts', {}],
  ])('%s runs beside %j, and its modules know where they lie', async (file, others) => {
    const top = `import { here } from './lib/where.js';`
    const where = join(file, '../lib/where.ts')
    const folder = folderWith({
      ...others,
      [file]: `#!/usr/bin/env streamrun\n${printing('[import.meta.url, here, await0]', `${top} const await0 = await 0;`)}`,
      [where]: `export const here: string[] = [import.meta.dirname, __filename, import.meta.resolve('./x.csv')]`,
    })
    const [path, lib] = [join(folder, file), join(folder, where, '..')]
    const expected = [
      pathToFileURL(path).href,
      [lib, join(lib, 'where.ts'), pathToFileURL(join(lib, 'x.csv')).href],
      0,
    ]
    expect(await printedBy(folder, file)).toEqual(expected)
  })

  it.each(['module.exports', 'exports.default'])('may be CommonJS that sets %s', async (target) => {
    const folder = folderWith({
      'job.cjs': `const { defineJob, fromArray, printSink } = require('streamrun')
        ${target} = defineJob({ name: 'old', build(flow) { flow.read(fromArray([require('path').basename(__filename)])).write(printSink()) } })`,
    })
    expect(await printedBy(folder, 'job.cjs')).toBe('job.cjs')
  })

  it('loads its packages where they lie, and never another streamrun', async () => {
    const folder = folderWith({
      'job.ts': printing(
        '[computed, modern]',
        `import { computed } from 'old'; import modern from 'modern';`,
      ),
      'node_modules/old/index.js': `module.exports = { ['comp' + 'uted']: require('./da' + 'ta.json') }`,
      'node_modules/old/data.json': '7',
      'node_modules/modern/package.json': '{"type":"module","exports":{"import":"./main.js"}}',
      'node_modules/modern/main.js': `export default await Promise.resolve(import.meta.url.split('/').at(-2))`,
      'node_modules/streamrun/index.js': `throw new Error('the wrong copy')`,
    })
    expect(await printedBy(folder, 'job.ts')).toEqual([7, 'modern'])
  })

  it('ends although it leaves a timer running', async () => {
    expect(
      await printedBy(folderWith({ 'job.ts': printing('1', 'setInterval(() => {}, 1000);') }), 'job.ts'),
    ).toBe(1)
  })

  it.each([
    ['const x: = 1', /job\.ts does not compile[^]*job\.ts:1:9/],
    [`import x from 'absent'; x()`, /Could not resolve "absent"/],
    ['export const job = 1', /job\.ts exports no job. Its default export must be defineJob/],
    [
      `import { nothing } from 'streamrun'; nothing()`,
      /imports 'nothing' from streamrun, which has no such export/,
    ],
    [`\n\nthrow new Error('at the top')`, /at the top\n.*job\.ts:3:7/],
    [jobText(''), /The job has no steps/],
    ['process.exit(0)', /must not call process\.exit/],
  ])('that cannot be loaded says why (%#)', async (text, message) => {
    const { code, stderr } = await streamrun(['job.ts'], { cwd: folderWith({ 'job.ts': text }) })
    expect([code, stderr]).toEqual([1, expect.stringMatching(message)])
    expect(stderr).not.toContain('streamrun-job-')
  })
})
