import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { describe, expect, it } from 'vitest'
import { runJob } from '../../dist/lib/index.js'
import { jobFolder, WIKI_DIFFS } from '../support/cli.js'
import { folderWith, readParts } from '../support/files.js'

describe('runJob', () => {
  it('runs jobs side by side, and resolves to their reports', async () => {
    const outputs = [folderWith(), folderWith()]
    const reports = await Promise.all([
      runJob(WIKI_DIFFS, {
        stateDir: folderWith(),
        parallelism: 3,
        bufferTimeout: '5ms',
        params: { count: 100, output: outputs[0] },
      }),
      runJob(pathToFileURL(WIKI_DIFFS), {
        stateDir: folderWith(),
        setParallelism: { diffs: 1 },
        params: { count: 7, output: outputs[1] },
      }),
    ])
    expect(reports).toMatchObject(
      [100, 7].map((recordsIn) => ({ job: 'wiki-diffs', status: 'finished', recordsIn })),
    )
    expect(outputs.map((output) => readParts(output).length)).toEqual([100, 7])
  })

  it("rejects with the job's error", async () => {
    const folder = jobFolder(
      `flow.read(fromArray([1])).map(() => { throw Object.assign(new RangeError('far'), { code: 'E_FAR' }) })`,
    )
    const { name, code, message, stack } = await runJob(join(folder, 'job.ts'), {
      stateDir: folderWith(),
      restart: 'fixed:1:0',
    }).catch((error) => error)
    expect({ name, code, message, stack }).toEqual({
      name: 'RangeError',
      code: 'E_FAR',
      message: expect.stringContaining('far'),
      stack: expect.stringContaining('job.ts:3'),
    })
  })

  it('rejects a wrong option or param', async () => {
    await expect(runJob(WIKI_DIFFS, { threads: 0 })).rejects.toThrow('The option threads must be')
    await expect(runJob(WIKI_DIFFS, { params: { cuont: 1 } })).rejects.toThrow('params.cuont is not a param')
  })

  it.each([0, 1500])('stops at a signal that comes after %i ms, and commits what was read', async (ms) => {
    const output = folderWith()
    const signal = ms === 0 ? AbortSignal.abort() : AbortSignal.timeout(ms)
    const report = await runJob(WIKI_DIFFS, {
      signal,
      stateDir: folderWith(),
      params: { count: 1e12, rate: 1000, output },
    })
    expect([report.status, readParts(output).length]).toEqual(['stopped', report.recordsIn])
  })
})
