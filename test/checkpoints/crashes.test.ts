// Kills a job again and again, and compares its output with a naive computation. `npm run soak` sets KILLS.
import { existsSync, readdirSync, rmSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { gzipSync } from 'node:zlib'
import { expect, it } from 'vitest'
import { MILESTONES } from '../../src/model/milestones.js'
import { ascending, engineOf, project, range, seededRandom } from '../support/checkpoints.js'
import { until } from '../support/cli.js'
import { toJsonl } from '../support/files.js'

const KILLS = Number(process.env.KILLS ?? 2 * MILESTONES.length)
const SEED = Number(process.env.SEED ?? 1)
const KILLS_PER_ROUND = 25
const FILE_RECORDS = 6000
const GENERATED = 20_000
const RATE = '3000'
const DURING_RESTORE = ['checkpoint read', 'state restored', 'sink recovered']

/** Every kind of state, changed in place, cleared and filled again; two exchanges in a row; and three sinks. */
const JOB = `const rate = Number(process.env.RATE) || undefined
  const accounts = flow.read(fileSource('in', jsonl(), { rate })).uid('files')
    .keyBy((event) => event.key)
    .state({ sum: valueState({ initial: { n: 0 } }), recent: listState(), tags: mapState() })
    .process({ onRecord({ id, amount }, { key, state: { sum, recent, tags }, emit }) {
      if (amount === 0) { sum.clear(); recent.clear(); tags.clear() }
      else {
        sum.get().n += amount
        if (recent.size === 3) recent.clear()
        recent.add(amount)
        const tag = tags.get(['tag', amount % 3])
        if (!tag) tags.set(['tag', amount % 3], { seen: 1 })
        else if (++tag.seen === 3) tags.delete(['tag', amount % 3])
      }
      emit({ id, key, sum: amount && sum.get().n, recent: [...recent], tags: [...tags].map(([[, tag], { seen }]) => [tag, seen]) })
    } }).uid('accounts')
  accounts.write(fileSink('accounts', jsonl())).uid('account-rows')
  const ids = accounts.map(({ id }) => id).union(flow.read(generate((i) => -1 - i, { count: ${GENERATED}, rate })).uid('numbers'))
  ids.write(fileSink('ids', jsonl())).uid('id-rows').parallelism(2)
  ids.map((id) => ({ bucket: Math.abs(id) % 7, count: 1 })).keyBy(({ bucket }) => bucket)
    .reduce((sofar, { bucket }) => ({ bucket, count: sofar.count + 1 })).uid('buckets')
    .write(fileSink('buckets', jsonl())).uid('bucket-rows')`

/** Each key is in one file, so that its order is defined. */
function inventFiles(random) {
  return range(3).map((file) =>
    range(FILE_RECORDS, file * FILE_RECORDS).map((id) => ({
      id,
      key: `${file}-${Math.floor(random() ** 2 * 2000)}`,
      amount: Math.floor(random() * 12),
    })),
  )
}

function naiveAccounts(events) {
  const histories = new Map()
  return events.map(({ id, key, amount }) => {
    const history = amount === 0 ? [] : [...(histories.get(key) ?? []), amount]
    histories.set(key, history)
    const tags = new Map()
    for (const tag of history.map((amount) => amount % 3)) {
      if (tags.get(tag) === 2) tags.delete(tag)
      else tags.set(tag, (tags.get(tag) ?? 0) + 1)
    }
    const recent = history.slice(3 * Math.floor((history.length - 1) / 3))
    return { id, key, sum: history.reduce((a, b) => a + b, 0), recent, tags: [...tags] }
  })
}

function groupBy(rows, keyOf) {
  const groups = {}
  for (const row of rows) (groups[keyOf(row)] ??= []).push(row)
  return groups
}

function checkOutput(job, events) {
  const byKey = (rows) => groupBy(rows, ({ key }) => key)
  expect(byKey(job.rows('accounts'))).toEqual(byKey(naiveAccounts(events)))
  const ids = [...range(GENERATED, -GENERATED), ...events.map(({ id }) => id)]
  expect(ascending(job.rows('ids'))).toEqual(ids)
  const counts = Object.entries(groupBy(ids, (id) => Math.abs(id) % 7)).map(([bucket, { length }]) => [
    bucket,
    range(length, 1).map((count) => ({ bucket: Number(bucket), count })),
  ])
  expect(groupBy(job.rows('buckets'), ({ bucket }) => bucket)).toEqual(Object.fromEntries(counts))
  for (const folder of ['accounts', 'ids', 'buckets']) {
    expect(readdirSync(job.path(folder)).filter((name) => !name.startsWith('part-'))).toEqual([])
  }
}

/** Runs one command until it is killed, and says whether it was; if not, the job has finished. */
async function crash(job, how, random) {
  const pick = (choices) => choices[Math.floor(random() * choices.length)]
  const flags = [
    '-p',
    String(pick([1, 2, 3, 5, 8])),
    '--threads',
    String(pick([1, 2, 3])),
    '--restart',
    'none',
  ]
  flags.push(
    '--checkpoint-interval',
    pick(['5ms', '20ms', '60ms']),
    '--serializer',
    pick(['auto', 'auto', 'msgpack', 'v8']),
  )
  flags.push(
    ...pick([
      [],
      [],
      ['--no-chaining'],
      ['--no-incremental'],
      ['--buffer-timeout', 'off'],
      ['--set-parallelism', 'accounts=4,account-rows=4'],
    ]),
  )
  const isOnce = DURING_RESTORE.includes(how)
  const env = { RATE, CRASH_AT: how, CRASH_TIME: String(isOnce ? 1 : pick([1, 2, 3, 4])) }
  const delayMs = random() * 900
  const { child, done } = job.start(flags, { env })

  if (!MILESTONES.includes(how)) {
    const engine = await until(() => child.exitCode !== null || engineOf(child))
    await Promise.race([sleep(delayMs), done])
    const victims = { engine: [engine], supervisor: [child.pid], both: [child.pid, engine] }[how]
    try {
      if (child.exitCode === null) for (const pid of victims) process.kill(pid, 'SIGKILL')
    } catch (error) {
      if (error.code !== 'ESRCH') throw error
    }
    // An engine that dies before it has loaded the job is replaced, whatever the restart strategy.
    if (how === 'engine') await Promise.race([done, sleep(700).then(() => child.kill('SIGKILL'))])
  }
  const { code, stderr } = await done
  if (code === 1) expect(stderr).toMatch(/error: The engine was ended by SIGKILL/)
  expect(stderr).not.toContain('warning')
  rmSync(job.path('crashed'), { force: true })
  return !existsSync(job.path('.streamrun/test/run-1/ended'))
}

it(
  `loses and repeats nothing in ${KILLS} kills, with seed ${SEED}`,
  { timeout: 60_000 + 5000 * KILLS },
  async () => {
    const random = seededRandom(SEED)
    const ways = MILESTONES.flatMap((milestone, i) => [milestone, ['engine', 'both', 'supervisor'][i % 3]])
    for (let kills = 0; kills < KILLS;) {
      const [a, b, c] = inventFiles(random)
      const files = {
        'in/a.jsonl': toJsonl(a),
        'in/b.jsonl.gz': gzipSync(toJsonl(b)),
        'in/c.jsonl': toJsonl(c),
      }
      const job = project(JOB, { files })
      let isUnfinished = true
      for (const last = Math.min(kills + KILLS_PER_ROUND, KILLS); isUnfinished && kills < last;) {
        const way = ways[kills % ways.length]
        // A restore can be killed only once there is state to restore.
        if (DURING_RESTORE.includes(way) && job.rows('accounts').length === 0) {
          await job.runUntil(() => job.rows('accounts').length > 0, ['--checkpoint-interval', '20ms'], {
            env: { RATE },
          })
        }
        isUnfinished = await crash(job, way, random)
        if (isUnfinished) kills++
      }
      if (isUnfinished) await job.ok(['job.ts', '-p', '4'])
      checkOutput(job, [...a, ...b, ...c])
      if (process.env.KILLS) console.log(`${kills} kills: every row is there once`)
    }
  },
)
