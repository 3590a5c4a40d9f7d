// The example jobs from file to Kafka to Kafka. WIKI_EDITS names a file of flat edits to use instead of invented ones.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { gunzipSync } from 'node:zlib'
import { expect, it } from 'vitest'
import { inventEdit } from '../../jobs/wiki/edits.js'
import { engineOf, range, seededRandom } from '../support/checkpoints.js'
import { ROOT, start, streamrun, until } from '../support/cli.js'
import { folderWith, fromJsonl, toJsonl } from '../support/files.js'
import { describeWithJava, killAtRequest, SHORT_SESSION, useKafka } from '../support/kafka.js'
import { groupBy } from '../support/naive-time.js'
import { sseServer } from '../support/sse-server.js'

const KILLS = Number(process.env.KILLS ?? 16)
const SEED = Number(process.env.SEED ?? 1)
const IN_A_TRANSACTION = [
  ['after', 'AddPartitionsToTxn'],
  ['after', 'Produce'],
  ['before', 'EndTxn'],
  ['after', 'EndTxn'],
]

function editsText() {
  const file = process.env.WIKI_EDITS
  if (!file) return toJsonl(range(40_000).map(inventEdit))
  return (file.endsWith('.gz') ? gunzipSync(readFileSync(file)) : readFileSync(file)).toString()
}

function naiveTotals(edits) {
  const sums = new Map()
  return edits.map(({ user, delta }) => ({
    user,
    total: sums.set(user, (sums.get(user) ?? 0) + delta).get(user),
  }))
}

const byUser = (rows) => groupBy(rows, ({ user }) => `user ${user}`)

describeWithJava('the Kafka jobs', () => {
  const kafka = useKafka(() => ({ configure: (defaults) => ({ ...defaults, ...SHORT_SESSION }) }))
  const command = (job, flags) => [`${ROOT}jobs/${job}.ts`, '--brokers', kafka.broker.address, ...flags]

  async function ok(job, flags, options) {
    const result = await streamrun(command(job, flags), options)
    expect(result.code, result.stderr).toBe(0)
    return result
  }

  /** Its flags say how fast it reads, so that it is still at work after all its kills. */
  function victim(job, flags, cwd, random) {
    const pick = (choices) => choices[Math.floor(random() * choices.length)]
    const launch = (env = {}, more = []) => {
      const engine = [
        '-p',
        pick(['1', '2', '3', '5']),
        '--checkpoint-interval',
        pick(['10ms', '40ms', '150ms']),
      ]
      return start(command(job, [...flags, ...engine, ...more]), { cwd, env })
    }
    const stored = () => {
      try {
        return JSON.parse(readFileSync(join(cwd, '.streamrun', job, 'run-1/latest.json'), 'utf8')).stored
      } catch {
        return 0
      }
    }
    let running = launch()
    const progress = async () => {
      const before = stored()
      await until(() => running.child.exitCode !== null || stored() > before)
      expect(running.child.exitCode, running.output.stderr).toBe(null)
    }
    return {
      progress,
      get running() {
        return running
      },
      /** At any moment, restores included; and then, in the next command, in the middle of a transaction. */
      async killTwice() {
        if (random() < 0.7) await progress().then(() => sleep(random() ** 2 * 100))
        else await sleep(300 + random() * 700)
        const { child, done } = running
        const engine = engineOf(child)
        for (const pid of [engine, child.pid].filter(Boolean)) process.kill(pid, 'SIGKILL')
        await done
        const [when, api] = pick(IN_A_TRANSACTION)
        const { stderr } = await launch(killAtRequest(when, api, pick([1, 2, 3, 5])), ['--restart', 'none'])
          .done
        expect(stderr).toContain('ended by SIGKILL')
        running = launch()
      },
    }
  }

  it(
    `lose and repeat nothing in ${KILLS} kills, two broker restarts and a rescale, with seed ${SEED}`,
    { timeout: 180_000 + 5000 * KILLS },
    async () => {
      const text = editsText()
      const edits = fromJsonl(text)
      const cwd = folderWith({ 'edits.jsonl': text })
      const rate = (rounds) => ['--rate', `${Math.floor(edits.length / (rounds + 6))}`]
      const [fillRounds, sumRounds] = [Math.ceil(KILLS / 8), Math.ceil((3 * KILLS) / 8)]
      const random = seededRandom(SEED)
      const restartBroker = async (signal) => {
        await kafka.broker.halt(signal)
        await kafka.broker.start()
      }

      const fill = victim(
        'wiki-to-kafka',
        ['--input', 'edits.jsonl', '--topic', 'edits', ...rate(fillRounds)],
        cwd,
        random,
      )
      for (let i = 0; i < fillRounds; i++) await fill.killTwice()
      await fill.progress()
      await restartBroker('SIGTERM')
      expect(await fill.running.done).toMatchObject({ code: 0 })
      expect(await kafka.ask('leaders', { topic: 'edits' })).toHaveLength(8)

      const flags = ['--topic', 'edits', '--output-topic', 'totals', '--create-topic', '--bounded']
      const sum = victim('wiki-diffs', [...flags, ...rate(sumRounds)], cwd, random)
      for (let i = 0; i < sumRounds; i++) {
        await sum.killTwice()
        if (i !== Math.floor(sumRounds / 2)) continue
        await sum.progress()
        expect(await streamrun(['rescale', 'wiki-diffs', '-p', '4'], { cwd })).toMatchObject({ code: 0 })
        await sum.progress()
        await restartBroker('SIGKILL')
        await sum.progress()
        expect(sum.running.output.stderr).toContain('Waiting for Kafka')
      }
      expect(await sum.running.done).toMatchObject({ code: 0 })

      const written = await kafka.consume('totals')
      const rows = written.map(({ value }) => JSON.parse(value))
      expect(byUser(rows)).toEqual(byUser(naiveTotals(edits)))
      expect(written.map(({ key }) => key)).toEqual(rows.map(({ user }) => user))
      const aborted = (await kafka.values('totals', { isolation: 'read_uncommitted' })).length - rows.length
      expect(aborted).toBeGreaterThan(0)
      const total = rows.reduce((sum, row) => sum + row.total, 0)
      console.log(`${rows.length} rows, whose totals add up to ${total}; ${aborted} more were aborted.`)
    },
  )

  it('give task-durations the same longest tasks from a topic as from its generator', async () => {
    const longest = ({ stdout }) =>
      Object.fromEntries(fromJsonl(stdout).map((row) => [row.priority, row.micros]))
    await ok('tasks-to-kafka', ['--count', '20000'])
    const direct = await streamrun([`${ROOT}jobs/task-durations.ts`, '--count', '20000'])
    expect(Object.keys(longest(direct))).toHaveLength(12)
    expect(longest(await ok('task-durations', ['--bounded']))).toEqual(longest(direct))
  })

  it('copy rows of the trace as they are', async () => {
    const rows = ['0,,7,1,,0,+a=,2,9,,,,', '9223372036854775807,,7,1,5,4,"b,c",2,9,0.1,,,0']
    await ok('tasks-to-kafka', ['--topic', 'rows', '--input', '-'], { stdin: `${rows.join('\r\n')}\r\n` })
    expect(await kafka.consume('rows')).toMatchObject(rows.map((value) => ({ key: '7/1', value })))
  })

  it('follow a live feed through cut connections and a kill, without its canaries', async () => {
    const edits = range(2000).map(inventEdit)
    const events = edits.flatMap(({ user, delta }, i) => {
      const event = {
        meta: { id: `${i}`, domain: 'example.org' },
        user,
        length: { old: 500, new: 500 + delta },
      }
      return [
        event,
        ...(i % 100
          ? []
          : [
              { ...event, meta: { domain: 'canary' } },
              { type: 'log', user },
            ]),
      ]
    })
    const server = await sseServer({ live: true, cut: { seed: 1, maxBytes: 20_000 } })
    const cwd = folderWith()
    const flags = ['--live', '--url', server.url, '--topic', 'live', '--checkpoint-interval', '20ms']
    const { child, done } = start(command('wiki-to-kafka', flags), { cwd })
    server.push(...events.slice(0, 1000).map((event) => JSON.stringify(event)))
    await until(async () => (await kafka.values('live')).length > 0)
    child.kill('SIGKILL')
    await done
    server.push(...events.slice(1000).map((event) => JSON.stringify(event)))
    server.end()
    await ok('wiki-to-kafka', flags, { cwd })
    const { stdout } = await ok('wiki-diffs', ['--topic', 'live', '--bounded', '--output', '-'])
    expect(byUser(fromJsonl(stdout))).toEqual(byUser(naiveTotals(edits)))
    expect(server.cuts).toBeGreaterThan(10)
  })

  it.runIf(process.env.SSE_CAPTURE)('follow a replay of the capture that SSE_CAPTURE names', async () => {
    const cut = { seed: 1, maxBytes: 10_000 }
    const { url } = await sseServer({ capture: process.env.SSE_CAPTURE, renumber: true, cut })
    await ok('wiki-to-kafka', ['--live', '--url', url, '--topic', 'capture'])
    const rows = fromJsonl(
      (await ok('wiki-diffs', ['--topic', 'capture', '--bounded', '--output', '-'])).stdout,
    )
    const lasts = Object.values(byUser(rows)).map((all) => all.at(-1).total)
    expect([rows.length, lasts.length, lasts.reduce((a, b) => a + b)]).toEqual([138, 60, 152_201])
  })
})
