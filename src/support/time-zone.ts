// Tells the offsets of IANA time zones, from the rules that Node ships with.

/** Returns how far a zone's clocks are ahead of UTC at an instant, in milliseconds. */
export type TimeZone = (instant: number) => number

const OFFSET = /GMT([+−-])(\d+):(\d+)(?::(\d+))?$/
const LAST_DATE_MS = 8.64e15

const zones = new Map<string, TimeZone>()

/** Returns the zone with this name, or undefined if there is none. Asking a zone takes microseconds. */
export function timeZoneOf(name: string): TimeZone | undefined {
  const id = name.toLowerCase()
  try {
    if (!zones.has(id))
      zones.set(id, zoneOf(new Intl.DateTimeFormat('en-US', { timeZone: id, timeZoneName: 'longOffset' })))
    return zones.get(id)
  } catch {
    return undefined
  }
}

function zoneOf(formatter: Intl.DateTimeFormat): TimeZone {
  return (instant) => {
    const text = formatter.format(Math.min(Math.max(instant, -LAST_DATE_MS), LAST_DATE_MS))
    const [, sign = '+', hours = 0, minutes = 0, seconds = 0] = OFFSET.exec(text) ?? []
    const ms = ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000
    return sign === '+' ? ms : -ms
  }
}
