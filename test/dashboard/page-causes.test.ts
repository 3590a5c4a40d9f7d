import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it } from 'vitest'
import { BLOCK, GATED, isRunning, LOADING, watched, writingTo } from '../support/dashboard.js'
import { describeInBrowser } from './pages.js'

const TOP = `import { setTimeout as sleep } from 'node:timers/promises'; ${BLOCK}`
const CHEAP =
  "flow.read(generate((i) => i, { rate: 500 }), { timestamp: (i) => 10 * i }).map((i) => i).uid('cheap')"
const NEVER = '() => new Promise(() => {})'

/** A source that reads 50 records a second, of a queue whose length `lag` gives from the time in ms and the count read. */
const queue = (lag) => `const began = Date.now(); let taken = 0
  flow.read({ name: 'queue', splits: () => [{ id: 'only' }], open: () => ({ position: () => taken,
    async read(out) { await sleep(200); for (let i = 0; i < 10; i++) out.emit(taken++); return 'more' },
    lag: () => (${lag})(Date.now() - began, taken) }) }).uid('slow').write(discardSink())`

describeInBrowser('the cause that the page names', (open) => {
  it.each([
    [
      "a combined window's function",
      `${CHEAP}.keyBy((i) => i % 100).window(tumbling('10s')).sum(() => block(5)).uid('slow').write(discardSink())`,
      /chain of "source-1".* its aggregation, which is combined before the exchange/,
    ],
    [
      'a key function',
      `${CHEAP}.keyBy(() => block(5)).reduce((a) => a).uid('slow').write(discardSink())`,
      /its keyBy function/,
    ],
    ['a slow prepare', `${CHEAP}${writingTo('prepare: () => sleep(2000, 1)')}`, /goes to its prepare\(\)/],
    ['a slow commit', `${CHEAP}${writingTo('commit: () => sleep(2000)')}`, /goes to its commit\(\)/],
    [
      'a commit that blocks the thread, beside a sink that does not',
      `const all = ${CHEAP}; all.write(fileSink('out', jsonl())); all${writingTo('commit: () => block(1000)')}`,
      /goes to its commit\(\)/,
    ],
    [
      'a sink that has asked for a checkpoint, and commits slowly',
      `${CHEAP}${writingTo('write: () => subtask.requestCheckpoint(), commit: () => sleep(2000)')}`,
      /goes to its commit\(\)/,
    ],
    [
      'a write that hangs',
      `${CHEAP}${writingTo(`write: (i) => (i > 100 ? (${NEVER})() : undefined), outageReason: 'The database is away'`)}`,
      /subtask \d has waited \d+ s for one call of its write\(\)\. .* outage: The database is away\./,
    ],
    [
      'a mapAsync whose calls all hang',
      `${CHEAP}.mapAsync(${NEVER}, { concurrency: 2 }).uid('slow').write(discardSink())`,
      /one call of its mapAsync\(\)/,
    ],
    [
      'a source whose lag grows',
      queue('(ms, taken) => Math.round(ms / 2) - taken'),
      /more are waiting .* lag of "slow" \(queue\) has grown from/,
    ],
  ])('is %s', async (_, body, why) => {
    const page = await open((await watched(body, [], { top: TOP })).url)
    await page.shows('bottleneck', new RegExp(`^Step "slow" \\(\\w+\\) is the bottleneck: .*${why.source}`))
    await page
      .locator('.step')
      .filter({ hasText: /^slowBottleneck/ })
      .waitFor()
  })

  it('is none for a source whose lag stays small', async () => {
    const page = await open((await watched(queue('() => 1'), [], { top: TOP })).url)
    await page.shows('bottleneck', 'No bottleneck: the job keeps up with its input')
  })

  it('is a watched source that has no file yet, and not the one that has', async () => {
    const job = await watched(
      `const read = (uid) => flow.read(fileSource(uid, jsonl(), { watch: true }), { timestamp: (r) => r.time }).uid(uid)
       read('first').union(read('second')).keyBy(() => 0).window(tumbling(10)).count().write(discardSink())`,
      [],
      { files: { 'first/a.jsonl': '{"time":1}\n{"time":25}\n', 'second/.keep': '' } },
    )
    const page = await open(job.url)
    await page.shows('time-waits', /Stalled .* the source "second", which has no split to read/)
    expect(await page.textOf('time-waits')).not.toContain('first')
    await page.tab('Subtasks')
    await page.getByText('No split is being read, which holds time back.').waitFor()
    expect(await page.getByText('Holds time back', { exact: true }).count()).toBe(0)

    writeFileSync(join(job.cwd, 'second/b.jsonl'), '{"time":5}\n')
    await page.tab('Overview')
    await page.shows('time-waits', /the split ".*b\.jsonl.*" of "second"/)
  })

  it('is a table that is loading, whose readers are joined to it by dashed lines', async () => {
    const job = await watched(LOADING, [], { top: GATED })
    const page = await open(job.url)
    await page.shows('bottleneck', 'The table "customers" is loading, with 1,200 rows so far.')
    await page.shows('tables', /customers\s*loading1,200enrichrules Broadcastloaded3first, second/)
    await page
      .locator('.step')
      .filter({ hasText: /^customersLoading.*1,200 rows/ })
      .waitFor()
    expect(await page.locator('.read').allTextContents()).toEqual([
      'read by enrich',
      'read by first',
      'read by second',
    ])
    const dashed = await page
      .locator('.drawing path')
      .evaluateAll((paths) => paths.map((path) => getComputedStyle(path).strokeDasharray !== 'none'))
    expect(dashed).toEqual([false, false, false, true, true])

    writeFileSync(join(job.cwd, 'customers'), '')
    await page.shows('tables', /customers\s*loaded1,200/)
    await page.tab('State')
    await page.getByLabel('Step').waitFor()
    expect(await page.locator('#state-step option').allTextContents()).toEqual([
      'All steps',
      'customers',
      'rules',
    ])
  })

  it('is a commit that hangs, which is not healthy, and which only a forced stop ends', async () => {
    const job = await watched(`${CHEAP}${writingTo(`commit: ${NEVER}`)}`)
    await job.when(isRunning)
    const page = await open(job.url)
    await page.shows('stall', /Checkpoint \d+ has waited .* "slow" .* commit\(\)/)
    await page.shows('bottleneck', /^Step "slow" .* one call of its commit\(\)/)
    expect(await page.textOf('status')).toBe('stalled')
    expect(await page.locator('body').textContent()).not.toContain('Healthy')
    expect(await job.send('health')).toMatchObject({
      status: 200,
      json: { status: 'running', isStalled: true },
    })
    expect((await job.send('metrics')).text).toContain('streamrun_stalled{job_name="test"} 1')
    await page.tab('Checkpoints')
    await page.getByText('Overdue').waitFor()

    await page.button('Take savepoint')
    await page.getByText('Taking a savepoint…').waitFor()
    await page.button('Stop')
    await page.button('Stop job')
    await page.shows('stall', /stop has waited .* "slow" .* commit\(\)/i)
    await page.button('Force stop')
    await page.button('Stop by force')
    await page.shows('error', 'stopped by force')
    expect(await page.getByTestId('stall').count()).toBe(0)
    expect((await job.send('health')).json).toEqual({ status: 'failed', isStalled: false })
  })
})
