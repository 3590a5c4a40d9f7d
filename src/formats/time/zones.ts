// Reads the zone that ends a time: an offset, an abbreviation, or an IANA name.
import { timeZoneOf } from '../../support/time-zone.js'
import { DAY_MS, HOUR_MS, MINUTE_MS } from './calendar.js'

/**
 * Go adds the zone's name to an offset, and JavaScript and mail a comment. Beside an offset, neither matters. But PM, and
 * the BC that PostgreSQL puts there, would.
 */
const OFFSET =
  /^(UTC?|GMT|Z)? ?([+−-])(\d\d?)(?::?([0-5]\d)(?::?([0-5]\d))?|:)?(?: (?!(?:BCE?|[AP]M)$)[a-z]{1,5}| [+-]\d+)?$/i
const COMMENT = / \([^()]*\)$| m=[+-][\d.]+$/
/** Java, Temporal and RFC 9557 add a zone's name and other notes in brackets. */
const ANNOTATED = /^([^[]*)\[!?([^[\]]+)\](?:\[[^[\]]+\])*$/
const IANA_NAME = /^[a-z]+(?:\/[\w+-]+){1,2}$/i

/**
 * The hours east of UTC of the abbreviations that have one usual meaning. CST, IST and BST each have several, and
 * guessing would be hours off in silence.
 */
// prettier-ignore
const ABBREVIATIONS = new Map(Object.entries({
  Z: 0, UT: 0, UTC: 0, GMT: 0, WET: 0, WEST: 1, CET: 1, CEST: 2, EET: 2, EEST: 3, MSK: 3, HKT: 8, SGT: 8, JST: 9, KST: 9,
  AEST: 10, AEDT: 11, NZST: 12, NZDT: 13, HST: -10, AKST: -9, AKDT: -8, PST: -8, PDT: -7, MST: -7, MDT: -6, CDT: -5,
  EST: -5, EDT: -4,
}))

/** Returns the instant at which clocks in `zone` show `local`, or NaN if that is no zone. Without one, it is UTC. */
export function instantOf(local: number, zone: string): number {
  if (zone === '' || zone === 'Z') return local
  const [, bare = zone.replace(COMMENT, ''), annotation] = ANNOTATED.exec(zone) ?? []
  const name = (bare.trim() || annotation) ?? ''
  const hours = ABBREVIATIONS.get(name.toUpperCase())
  if (hours !== undefined) return local - hours * HOUR_MS
  return IANA_NAME.test(name) ? inNamedZone(local, name) : local - offsetOf(name)
}

function offsetOf(text: string): number {
  const [, prefix, sign, hours = '', minutes = 0, seconds = 0] = OFFSET.exec(text) ?? []
  // Only GMT+2 and its like have an hour of one digit.
  if (hours.length < (prefix ? 1 : 2) || Number(hours) > 23) return NaN
  const ms = Number(hours) * HOUR_MS + Number(minutes) * MINUTE_MS + Number(seconds) * 1000
  return sign === '+' ? ms : -ms
}

/** A time that occurs twice is the earlier, and one that was skipped goes by the offset before, as in Java and Temporal. */
function inNamedZone(local: number, name: string): number {
  const offsetAt = timeZoneOf(name)
  if (!offsetAt || Number.isNaN(new Date(Math.abs(local) + DAY_MS).getTime())) return NaN
  const [before, after] = [offsetAt(local - DAY_MS), offsetAt(local + DAY_MS)]
  const isAfter = after !== before && offsetAt(local - before) !== before && offsetAt(local - after) === after
  return local - (isAfter ? after : before)
}
