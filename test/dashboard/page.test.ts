import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest'
import { findBrowser, launchBrowser, NO_BROWSER } from '../../native-bench/browser.js'
import { describeUnless, jobFolder, streamrun } from '../support/cli.js'
import { BURN, COUNTING, ENDLESS, isRunning, watched } from '../support/dashboard.js'
import { readParts } from '../support/files.js'

const MARKUP = '</script><img src=x onerror=alert(1)><b id=injected>'

describeUnless(!findBrowser() && NO_BROWSER, 'the page', () => {
  let browser
  beforeAll(async () => void (browser = await launchBrowser()), 120_000)
  afterAll(() => browser?.close())

  async function open(url) {
    const page = await browser.newPage()
    const errors = []
    page.setDefaultTimeout(100_000)
    page.on('pageerror', (error) => errors.push(error.message))
    page.on(
      'console',
      (message) => /Content Security Policy/.test(message.text()) && errors.push(message.text()),
    )
    onTestFinished(async () => {
      await page.close()
      expect(errors).toEqual([])
    })
    await page.goto(url)
    return Object.assign(page, {
      shows: (id, text) => page.getByTestId(id).filter({ hasText: text }).waitFor(),
      tab: (name) =>
        page
          .getByRole('link', { name: new RegExp(`^${name}`) })
          .first()
          .click(),
      button: (name) => page.getByRole('button', { name, exact: true }).last().click(),
    })
  }

  it("shows the run's counts", async () => {
    const body =
      'flow.read(generate((i) => i, { count: 12345, rate: 10000 })).filter((i) => i % 3 === 0).write(fileSink("out", jsonl()))'
    const job = await watched(body, ['--report', 'report.json'])
    const page = await open(job.url)
    await page.shows('status', /finished/i)
    const report = JSON.parse(readFileSync(join(job.cwd, 'report.json'), 'utf8'))
    expect([report.recordsIn, readParts(join(job.cwd, 'out')).length]).toEqual([12345, 4115])
    expect(await page.getByTestId('records-in').textContent()).toBe('12,345')
    expect(await page.getByTestId('records-out').textContent()).toBe('4,115')
  })

  it('names a slow step as the bottleneck, and finds its line', async () => {
    const body =
      "flow.read(generate((i) => i)).rebalance().map((i) => i).map((i) => burn(i)).uid('pricing').write(discardSink())"
    const page = await open((await watched(body, ['--threads', '1'], { top: BURN })).url)
    await page.shows('bottleneck', 'Step "pricing" (map) is the bottleneck')
    await page.shows('graph', 'pricing')
    await page.tab('Flame graph')
    await page.button('Record')
    await page.shows('hot-lines', 'job.ts:1')
    expect(await page.getByTestId('flame-graph').textContent()).toContain('burn')
  })

  it('shows attempt 2 after kill -9, and what happened', async () => {
    const job = await watched(ENDLESS)
    const page = await open(job.url)
    await page.shows('attempt', 'Attempt 1')
    await job.when(({ count }) => count > 0, 'api/checkpoints')
    process.kill((await job.get('api/job')).enginePid, 'SIGKILL')
    await page.shows('attempt', 'Attempt 2')
    await page.shows('status', /running/i)
    await page.shows('last-failure', /checkpoint \d+/)
    expect(await page.getByTestId('last-failure').textContent()).toContain('ended by SIGKILL')
  })

  it('takes a savepoint that restores, rescales and stops', async () => {
    const body = `flow.read(generate((i) => ({ key: i % 5 }), { count: 100000, rate: process.env.FAST ? undefined : 200 })).uid('in')${COUNTING}.write(printSink(jsonl()))`
    const job = await watched(body)
    await job.when(isRunning)
    const page = await open(job.url)
    await page.shows('status', /running/i)
    await page.button('Take savepoint')
    const folder = await page.getByTestId('savepoint-folder').textContent()

    await page.button('Rescale')
    await page.getByRole('spinbutton').fill('3')
    await page.keyboard.press('Enter')
    await job.when((view) => view.parallelism === 3 && isRunning(view))
    await page.shows('attempt', 'Attempt 2')
    await page.button('Stop')
    await page.getByRole('dialog').getByRole('button', { name: /^Stop/ }).click()
    await page.shows('status', /stopped/i)

    const { code, stdout } = await streamrun(['job.ts', '--from', folder, '--state-dir', 'other'], {
      cwd: job.cwd,
      env: { FAST: '1' },
    })
    const rows = stdout.trimEnd().split('\n')
    expect([code, rows.length < 100_000]).toEqual([0, true])
    expect(rows.filter((row) => row.endsWith(':20000}'))).toHaveLength(5)
    expect(rows.filter((row) => row.endsWith(':20001}'))).toEqual([])
  })

  it('shows markup in keys, names and errors as text', async () => {
    const body = `const markup = ${JSON.stringify(MARKUP)}
      flow.read(generate(() => ({ key: markup }), { rate: 100 })).uid(markup).process({ onRecord(r, { emit, subtask }) {
        if (subtask.attempt === 1) throw new Error(markup); emit(r) } }).name(markup)${COUNTING}.write(discardSink())`
    const job = await watched(body, ['--text', MARKUP], {
      options: `description: ${JSON.stringify(MARKUP)}, params: { text: param.string('') },`,
    })
    await job.when(({ checkpoints }) => checkpoints.at(-1)?.stateBytes > 0, 'api/checkpoints')
    const page = await open(job.url)
    await page.shows('graph', MARKUP)
    for (const tab of ['Overview', 'Subtasks', 'Failures', 'Settings']) {
      await page.tab(tab)
      await page.getByRole('main').getByText(MARKUP).first().waitFor()
      expect(await page.locator('#injected').count()).toBe(0)
    }
    await page.tab('State')
    await page.getByLabel('Key', { exact: true }).fill(MARKUP)
    await page.button('Look up')
    await page.shows('state-result', MARKUP)
    expect(await page.locator('#injected').count()).toBe(0)
  })

  it('asks for the token that the job was given', async () => {
    const page = await open((await watched(ENDLESS, ['--ui-token', 'a-token-of-sixteen'])).url)
    await page.getByLabel(/token/i).fill('a-token-of-sixteen')
    await page.keyboard.press('Enter')
    await page.shows('status', /running/i)
    expect(page.url()).not.toContain('sixteen')
  })

  it('of --profile stands alone, and shows markup as text', async () => {
    const top = `const named = { [${JSON.stringify(MARKUP)}]: ${BURN.replace('burn', '')} };`
    const file = '<b id=injected>.ts'
    const cwd = jobFolder(
      'flow.read(generate((i) => i, { count: 5000 })).map(Object.values(named)[0]).write(discardSink())',
      {
        top: `import { named } from './${file}'`,
        files: { [file]: `export ${top}` },
      },
    )
    expect((await streamrun(['job.ts', '--profile', 'profile'], { cwd })).code).toBe(0)
    const page = await open(`file://${cwd}/profile/flame-graph.html`)
    await page.shows('hot-lines', `${file}:1`)
    for (const frame of (await page.getByTestId('flame-graph').locator('rect').all()).slice(0, 15))
      await frame.dispatchEvent('mouseover')
    expect(await page.locator('#injected').count()).toBe(0)
  })
})
