import { describe, expect, it } from 'vitest'
import { rowsOf, runBody } from '../support/cli.js'
import { fromJsonl } from '../support/files.js'

describe('maxDrift', () => {
  const body = (slowRead) => `
    flow.read({ name: 'two', splits: () => [{ id: 'quick' }, { id: 'slow' }], open({ id }, next = 0) {
      const step = (out) => (out.emit({ id, time: next++ }), next < 300 ? 'more' : 'end')
      return { position: () => next, read: id === 'quick' ? (out) => next ? step(out) : new Promise((resolve) => setTimeout(resolve, 200)).then(() => step(out)) : ${slowRead} }
    } }, { timestamp: (r) => r.time, maxDrift: 20, idleAfter: '2s' })
      .process({ onRecord: (r, { emit, watermark }) => emit({ ...r, watermark: Math.max(watermark, -1) }) }).write(printSink(jsonl()))`

  it.each(['1', '2'])('holds a split near the slowest, at -p %s', async (p) => {
    const rows = await rowsOf(
      body(
        '(out) => next ? new Promise((resolve) => setTimeout(resolve, 3)).then(() => step(out)) : step(out)',
      ),
      ['-p', p],
    )
    const quick = rows.filter(({ id, watermark }) => id === 'quick' && watermark > 0)
    expect(rows).toHaveLength(600)
    expect(Math.max(...quick.map(({ time, watermark }) => time - watermark))).toBeLessThanOrEqual(22)
  })

  it('does not wait for a restored one that is to be read later', async () => {
    const rows = await rowsOf(
      `flow.read({ name: 'files', sequential: true, splits: () => [{ id: 'a' }, { id: 'b' }], open: async (_, next = 0) => ({
         position: () => next, read: (out) => next < 100 ? (out.emit(next++), 'more') : 'end' }), rate: 200 },
         { timestamp: (time) => time, maxDrift: 5 })
       .process({ onRecord: (time, { emit, subtask }) => {
         if (subtask.attempt === 1 && ++seen === 160) throw new Error('Once.')
         if (subtask.attempt === 2) emit(time) } }).write(printSink())`,
      ['-p', '1', '--checkpoint-interval', '50ms'],
      { top: 'let seen = 0' },
    )
    expect(rows.at(-1)).toBe(99)
  })

  it('does not wait for one that is silent', async () => {
    const slow = '(out) => next ? new Promise(() => {}) : step(out)'
    const { stdout } = await runBody(
      `${body(slow).replace('emit({ ...r', 'r.time === 299 && process.kill(process.ppid) && emit({ ...r')}`,
      ['-p', '1'],
    )
    expect(fromJsonl(stdout)).toMatchObject([{ id: 'quick', time: 299 }])
  })
})
