// Attempts to log in, and the rules that name suspicious networks. Read from files or topics, or invented.
import { isIP } from 'node:net'
import type { EventTime, Row } from 'streamrun'
import type { Feed } from '../common/feeds.js'
import { below, random } from '../common/random.js'

const LOGIN = { id: 'string', user: 'string', address: 'string', ok: 'boolean', time: 'timestamp' } as const
const RULE = { name: 'string', prefix: 'string?' } as const

export type Login = Row<typeof LOGIN>

export type Alert = Login & { rule: string }

export const loginTime: EventTime<Login> = {
  timestamp: (login) => login.time,
  maxDelay: '1m',
  idleAfter: '10s',
  advanceWhenIdle: true,
}

export function checkAddress(login: Login): Login {
  if (!isIP(login.address)) throw new Error(`'${login.address}' is not an IP address.`)
  return login
}

const OPENING = Date.UTC(2026, 0, 1)
const LOGIN_EVERY_MS = 500
const DISORDER_MS = 50_000
const USERS = 400
/** This many logins in a row make a burst, which now and then is one user's. */
const BURST = 4
const REPEAT_AFTER = 7

export const LOGINS: Feed<Login> = {
  name: 'logins',
  fields: LOGIN,
  keyOf: (login) => login.user,
  countFor: (logins) => logins,
  invent: (index) =>
    inventLogin(index >= REPEAT_AFTER && random(8 * index) < 0.05 ? index - REPEAT_AFTER : index),
}

/** The last record has no prefix, and so withdraws its rule. */
const INVENTED_RULES = [
  { name: 'botnet', prefix: '203.0.113.' },
  { name: 'office', prefix: '10.0.' },
  { name: 'open proxy', prefix: '198.51.100.' },
  { name: 'office', prefix: undefined },
]

export const RULES: Feed<Row<typeof RULE>> = {
  name: 'rules',
  fields: RULE,
  isTable: true,
  keyOf: (rule) => rule.name,
  countFor: () => INVENTED_RULES.length,
  invent: (index) => INVENTED_RULES[index]!,
}

function inventLogin(index: number): Login {
  const first = index - (index % BURST)
  const isAttack = random(8 * first + 1) < 0.008
  // An attack's logins share their delay, so that the success is the last in time.
  const seed = 8 * (isAttack ? first : index)
  return {
    id: `l${index}`,
    user: `user${below(isAttack ? USERS / 20 : USERS, seed + 2)}`,
    address: inventAddress(seed),
    ok: isAttack ? index === first + BURST - 1 : random(seed + 3) < 0.95,
    time: OPENING + index * LOGIN_EVERY_MS + below(DISORDER_MS, seed + 4),
  }
}

function inventAddress(seed: number): string {
  const chance = random(seed + 5)
  const host = 1 + below(254, seed + 6)
  if (chance < 0.0003) return 'unknown'
  if (chance < 0.001) return `203.0.113.${host}`
  if (chance < 0.0015) return `198.51.100.${host}`
  return `10.${below(8, seed + 7)}.0.${host}`
}
