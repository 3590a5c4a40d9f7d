// Reads ISO 8601 and RFC 3339: calendar, ordinal and week dates, with or without separators.
import { fractionOf, HOUR_MS, midnightOf, MINUTE_MS, ordinalDayOf, timeOfDay, weekDayOf } from './calendar.js'
import { instantOf } from './zones.js'

const DATE = String.raw`(\d{4}|[+-]\d{6})(-?)(?:(\d\d)\2(\d\d)|(\d{3})|W(\d\d)(?:\2(\d))?)`
/** After a space, only hours and minutes make a time, since 12.30 would otherwise be a fraction of an hour. */
const TIME = String.raw`(?:T| (?=\d\d:))(\d\d)(?:(:?)(\d\d)(?:\9(\d\d))?)?(?:[.,](\d+))? ?(.*)`
/** Java and XML Schema may give a zone to a date alone. */
const DATE_ZONE = String.raw`(?<=-\d\d)(Z|[+-]\d\d:\d\d)`
const DATE_AND_TIME = new RegExp(`^${DATE}(?:${TIME}|${DATE_ZONE})?$`, 'i')
const MONTH = /^(\d{4})-(\d\d)$/
/** Any other digits alone are more likely an id or an epoch time than a date. */
const UNLIKELY_DATE = /^(?!(?:19|20)\d{6}$)[+-]?\d+$/

/** Returns epoch milliseconds, or NaN for any other text. */
export function readIso8601(text: string): number {
  const match = DATE_AND_TIME.exec(text)
  if (!match) return readMonth(text)
  const [, year, , month, day, ordinal, week, weekDay = 1, ...time] = match
  const [hour, , minute, second, fraction, zone = '', dateZone = ''] = time
  let midnight: number
  if (month) midnight = midnightOf(Number(year), Number(month), Number(day))
  else if (ordinal) midnight = ordinalDayOf(Number(year), Number(ordinal))
  else midnight = weekDayOf(Number(year), Number(week), Number(weekDay))
  if (hour === undefined) return UNLIKELY_DATE.test(text) ? NaN : instantOf(midnight, dateZone)
  const fractionMs = fractionOf(fraction, second ? 1000 : minute ? MINUTE_MS : HOUR_MS)
  return instantOf(
    midnight + timeOfDay(Number(hour), Number(minute ?? 0), Number(second ?? 0), fractionMs),
    zone,
  )
}

function readMonth(text: string): number {
  const [, year, month] = MONTH.exec(text) ?? []
  return midnightOf(Number(year), Number(month), 1)
}
