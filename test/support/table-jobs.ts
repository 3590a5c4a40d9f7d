// What the revenue and fraud jobs must give, computed the slow way, and a run of either that is killed again and again.
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { expect } from 'vitest'
import { LOGINS, RULES } from '../../jobs/logins/logins.js'
import { CUSTOMERS, ORDERS, PAYMENTS, RATES } from '../../jobs/shop/shop.js'
import { engineOf, range, seededRandom } from './checkpoints.js'
import { ROOT, start, streamrun, until } from './cli.js'
import { readParts } from './files.js'
import { groupBy, sorted } from './naive-time.js'

export const MINUTE = 60_000
export const HOUR = 60 * MINUTE

/** The invented records of both jobs, by the name of their input. */
export function invented(count) {
  const feeds = [ORDERS, PAYMENTS, CUSTOMERS, RATES, LOGINS, RULES]
  return Object.fromEntries(
    feeds.map(({ name, countFor, invent }) => [name, range(countFor(count)).map(invent)]),
  )
}

/** Holds for 2026 alone, and so needs no table of time zones. */
function berlinDay(time) {
  const isSummer = time >= Date.UTC(2026, 2, 29, 1) && time < Date.UTC(2026, 9, 25, 1)
  return new Date(time + (isSummer ? 2 : 1) * HOUR).toISOString().slice(0, 10)
}

export function naiveRevenue({ orders, payments, customers, rates }) {
  const paymentsOf = groupBy(payments, ({ orderId }) => orderId)
  const countryOf = Object.fromEntries(customers.map(({ id, country }) => [id, country]))
  const ratesInOrder = rates.toSorted((a, b) => a.time - b.time)
  const [unpaid, unpriced, sums] = [[], [], {}]
  for (const order of orders) {
    const rate = ratesInOrder.findLast(
      ({ currency, time }) => currency === order.currency && time <= order.time,
    )
    const euroCents = rate ? Math.round(order.cents * rate.euros) : null
    const payment = paymentsOf[order.id]?.find(({ time }) => time >= order.time && time <= order.time + HOUR)
    if (!payment) unpaid.push({ ...order, euroCents, isPaid: false })
    if (!rate) unpriced.push({ ...order, euroCents, isPaid: Boolean(payment) })
    if (!payment || !rate) continue
    const [country, day] = [countryOf[order.customerId] ?? 'unknown', berlinDay(payment.time)]
    ;(sums[`${country} ${day}`] ??= { country, day, euroCents: 0, final: true }).euroCents += euroCents
  }
  return { unpaid, unpriced, revenue: Object.values(sums) }
}

/** `rows` returns what a sink has got. The result is the number of early rows. */
export function checkRevenue(rows, expected) {
  expect(sorted(rows('unpaid'))).toEqual(sorted(expected.unpaid))
  expect(sorted(rows('unpriced'))).toEqual(sorted(expected.unpriced))
  const revenue = rows('revenue')
  expect(sorted(revenue.filter(({ final }) => final))).toEqual(sorted(expected.revenue))
  for (const ofDay of Object.values(groupBy(revenue, ({ country, day }) => `${country} ${day}`))) {
    expect(ofDay.map(({ final }) => final)).toEqual(ofDay.map((_, i) => i === ofDay.length - 1))
    // Every order is worth something, so each early row has more than the one before, and none more than the final one.
    const [last, ...early] = ofDay.map(({ euroCents }) => euroCents).reverse()
    early.forEach((cents, i) => expect(cents).toBeLessThan(i ? early[i - 1] : last + 1))
  }
  return revenue.length - expected.revenue.length
}

export function naiveFraud({ logins, rules }) {
  const isValid = ({ address }) => /^\d+\.\d+\.\d+\.\d+$/.test(address)
  const unique = Object.values(groupBy(logins.filter(isValid), ({ id }) => id)).map(([first]) => first)
  const prefixes = Object.entries(Object.fromEntries(rules.map(({ name, prefix }) => [name, prefix])))
  const alerts = unique.flatMap((login) =>
    prefixes
      .filter(([, prefix]) => prefix && login.address.startsWith(prefix))
      .map(([rule]) => ({ ...login, rule })),
  )
  for (const ofUser of Object.values(groupBy(unique, ({ user }) => user))) {
    ofUser.sort((a, b) => a.time - b.time)
    for (let i = 3; i < ofUser.length; i++) {
      const [a, b, c, login] = ofUser.slice(i - 3, i + 1)
      if (!a.ok && !b.ok && !c.ok && login.ok && login.time - a.time <= 5 * MINUTE)
        alerts.push({ ...login, rule: 'three failures' })
    }
  }
  const hours = Object.entries(groupBy(alerts, ({ time }) => time - (time % HOUR)))
  const topTen = hours.map(([start, ofHour]) => ({
    start: Number(start),
    users: Object.entries(groupBy(ofHour, ({ user }) => user))
      .map(([user, { length }]) => ({ user, alerts: length }))
      .sort((a, b) => b.alerts - a.alerts || (a.user < b.user ? -1 : 1))
      .slice(0, 10),
  }))
  return { alerts, topTen, invalid: logins.filter((login) => !isValid(login)) }
}

export function checkFraud(rows, expected, unreadableTexts = []) {
  expect(sorted(rows('alerts'))).toEqual(sorted(expected.alerts))
  expect(sorted(rows('top-ten'))).toEqual(sorted(expected.topTen))
  expect(sorted(rows('invalid').map(({ record }) => record))).toEqual(sorted(expected.invalid))
  expect(sorted(rows('unreadable').map(({ text }) => text))).toEqual(sorted(unreadableTexts))
}

export const KILLS = 20
/** How many orders and logins `checkUnderKills` expects in the input. */
export const KILLED_COUNT = 20_000
/** The share of the input over which the kills are spread. The rest is room for a kill that comes late. */
const KILLED_SHARE = 0.7

/** Kills both jobs, which read the input that `flags` name, and compares what they have written in the end. */
export async function checkUnderKills(cwd, flags, unreadableTexts) {
  const input = invented(KILLED_COUNT)
  const [revenue, fraud] = [naiveRevenue(input), naiveFraud(input)]
  const [revenueRows, fraudRows] = await Promise.all([
    runWithKills('revenue', cwd, flags, 'unpaid', revenue.unpaid.length),
    runWithKills('fraud', cwd, flags, 'alerts', fraud.alerts.length),
  ])
  expect(checkRevenue(revenueRows, revenue)).toBeGreaterThan(0)
  checkFraud(fraudRows, fraud, unreadableTexts)
}

/** Progress is the share of its `total` rows that the sink `gauge` has committed. */
async function runWithKills(job, cwd, flags, gauge, total) {
  const random = seededRandom(`${job} ${process.env.SEED ?? 1}`)
  const pick = (choices) => choices[Math.floor(random() * choices.length)]
  const command = [`${ROOT}jobs/${job}.ts`, '--output', job, '--rate', '1000', ...flags]
  const rows = (sink) => readParts(join(cwd, job, sink))
  const progress = () => rows(gauge).length / total
  const stored = () => storedIn(cwd, job)

  const progressAtKills = []
  for (let kill = 0, parallelism = 0; kill < KILLS; kill++) {
    parallelism = pick([1, 2, 3, 5].filter((other) => other !== parallelism))
    const goal = (KILLED_SHARE * kill) / (KILLS - 1)
    const storedBefore = stored()
    const { child, done, output } = start(
      [
        ...command,
        ...[
          '-p',
          `${parallelism}`,
          '--threads',
          pick(['1', '1', '1', '2']),
          '--state-backend',
          pick(['heap', 'lmdb']),
        ],
        ...['--checkpoint-interval', pick(['10ms', '50ms'])],
      ],
      { cwd },
    )
    await until(() => child.exitCode !== null || (stored() > storedBefore && progress() >= goal))
    await sleep(random() * 100)
    expect(child.exitCode, output.stderr).toBe(null)
    for (const pid of [child.pid, engineOf(child)]) killIfAlive(pid)
    expect((await done).stderr).not.toMatch(/warning|error/)
    expect(child.signalCode).toBe('SIGKILL')
    progressAtKills.push(progress())
  }
  expect(progressAtKills.at(-1)).toBeLessThan(1)
  expect(new Set(progressAtKills).size).toBeGreaterThan(KILLS / 4)

  const { code, stderr } = await streamrun([...command, '-p', '4'], { cwd })
  expect(code, stderr).toBe(0)
  return rows
}

/** The id of the newest checkpoint of the job's first run. */
export function storedIn(cwd, job) {
  const latest = join(cwd, '.streamrun', job, 'run-1/latest.json')
  return existsSync(latest) ? JSON.parse(readFileSync(latest, 'utf8')).stored : 0
}

/** An engine ends itself once its supervisor is gone, and may be quicker than the kill. */
export function killIfAlive(pid) {
  try {
    process.kill(pid, 'SIGKILL')
  } catch (error) {
    if (error.code !== 'ESRCH') throw error
  }
}
