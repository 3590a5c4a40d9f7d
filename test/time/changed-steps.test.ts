// A window, join or distinct whose measures have changed keeps none of its timers.
import { existsSync, writeFileSync } from 'node:fs'
import { expect, it } from 'vitest'
import { project } from '../support/checkpoints.js'
import { SCRIPTED } from '../support/scripted.js'

it.each([
  ['leftJoin', (to) => `leftJoin(keyed, { from: 1, to: ${to} })`, [{ left: { key: 'b', time: 100 } }]],
  ['window', (size) => `window(tumbling(${size})).count()`, [{ key: 'b', start: 90, end: 120, value: 1 }]],
])('a changed %s starts anew with --allow-dropped-state', async (_, step, expected) => {
  const body = (length) => `const keyed = flow.read(scripted({ 0: ['a@1', 'seen@2', 'go', 'b@100'] }), time())
    .filter(({ key }) => key !== 'seen' || fs.writeFileSync('seen', '')).keyBy(({ key }) => key)
    keyed.${step(length)}.uid('step').write(out)`
  const job = project(body(20), { top: SCRIPTED })
  await job.runUntil(() => existsSync(job.path('seen')))
  job.edit(body(30))
  writeFileSync(job.path('go'), '')
  await job.ok(['job.ts', '--allow-dropped-state'])
  expect(job.rows()).toEqual(expected)
})
