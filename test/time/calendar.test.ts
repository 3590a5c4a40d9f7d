// Calendar windows against the system's own tz database, read by zdump, which shares no code with Node's ICU.
import { execFileSync, spawnSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { calendar } from 'streamrun'
import { testOperator } from 'streamrun/testing'
import { expect, it } from 'vitest'
import { range } from '../support/checkpoints.js'
import { describeUnless } from '../support/cli.js'

const [HOUR, DAY] = [3_600_000, 86_400_000]
const ZONES = '/usr/share/zoneinfo'
/** A year long past, on which old and new versions of the database agree. In it Samoa skipped a day. */
const YEAR = 2011

/** Returns the window of each time, as [start, end]. */
async function windowsAt(times, unit, options) {
  let bounds
  await testOperator(
    (input) =>
      input
        .keyBy((i) => i)
        .window(calendar(unit, options))
        .count(),
    async (t) => {
      for (const [i, time] of times.entries()) await t.push(i, time)
      await t.end()
      bounds = t
        .output()
        .toSorted((a, b) => a.key - b.key)
        .map(({ start, end }) => [start, end])
    },
    { restore: false },
  )
  return bounds
}

/** Returns each zone's periods of one offset, from the start of the year `first` to that of `last`. */
function periodsOf(zones, first, last) {
  const text = execFileSync('zdump', ['-i', '-c', `${first},${last}`, ...zones], { encoding: 'utf8' })
  return text
    .trim()
    .split('\n\n')
    .map((ofZone) => periodsIn(ofZone.split('\n').slice(1)))
}

/** Each line has the local date and time right after a change, and the new offset. */
function periodsIn(lines) {
  const msOf = (digits) =>
    1000 *
    digits
      .padEnd(6, '0')
      .match(/../g)
      .reduce((sum, part) => 60 * sum + Number(part), 0)
  const periods = lines.map((line) => {
    const [date, time, shift] = line.split('\t')
    const offset = (shift[0] === '-' ? -1 : 1) * msOf(shift.slice(1))
    return {
      offset,
      from: date === '-' ? -Infinity : Date.parse(date) + msOf(time.replaceAll(':', '')) - offset,
    }
  })
  return periods.map((period, i) => ({ ...period, to: periods[i + 1]?.from ?? Infinity }))
}

/** Whether a date, given as its midnight in UTC, is the first of a window. */
const BEGINS = {
  day: () => true,
  week: (date, weekStart) => date.getUTCDay() === (weekStart === 'sunday' ? 0 : 1),
  month: (date) => date.getUTCDate() === 1,
  quarter: (date) => date.getUTCDate() === 1 && date.getUTCMonth() % 3 === 0,
  year: (date) => date.getUTCDate() === 1 && date.getUTCMonth() === 0,
}

/** Checks the first and last millisecond of each window that lies within a day of one of the times. */
async function expectAgreement(timeZone, periods, around, unit, weekStart) {
  const firstShowing = (midnight) =>
    Math.min(
      ...periods.map(({ from, to, offset }) =>
        midnight - offset < to ? Math.max(from, midnight - offset) : Infinity,
      ),
    )
  const reach = { day: 4, week: 11, month: 35, quarter: 96, year: 370 }[unit]
  const expected = around.flatMap((time) => {
    const midnights = range(2 * reach + 1, Math.floor(time / DAY) - reach).map((day) => day * DAY)
    const starts = [
      ...new Set(midnights.filter((day) => BEGINS[unit](new Date(day), weekStart)).map(firstShowing)),
    ]
    return starts
      .slice(1)
      .map((end, i) => [starts[i], end])
      .filter(([start, end]) => start <= time + DAY && end > time - DAY)
      .flatMap((bounds) => [bounds[0], bounds[1] - 1].map((time) => ({ time, bounds })))
  })
  expect(expected.length).toBeGreaterThanOrEqual(2 * around.length)
  const found = await windowsAt(
    expected.map(({ time }) => time),
    unit,
    { timeZone, weekStart },
  )
  expect(found, `${unit} in ${timeZone}`).toEqual(expected.map(({ bounds }) => bounds))
}

const changesOf = (periods, first, last) =>
  periods.map(({ from }) => from).filter((time) => time >= Date.UTC(first, 0) && time < Date.UTC(last + 1, 0))
const isMissing = spawnSync('zdump', ['--version']).status !== 0 || !existsSync(`${ZONES}/Europe/Berlin`)

describeUnless(isMissing && 'They need zdump and the package tzdata.', 'calendar windows by zdump', () => {
  it(`agree around every zone's changes in ${YEAR}`, async () => {
    const zones = Intl.supportedValuesOf('timeZone').filter((zone) => existsSync(`${ZONES}/${zone}`))
    let changes = 0
    for (const [i, periods] of periodsOf(zones, YEAR - 1, YEAR + 2).entries()) {
      const zone = zones[i]
      changes += changesOf(periods, YEAR, YEAR).length
      await expectAgreement(zone, periods, [Date.UTC(YEAR, 6), ...changesOf(periods, YEAR, YEAR)], 'day')
    }
    expect(zones.length).toBeGreaterThan(350)
    expect(changes).toBeGreaterThan(250)
  })

  it.each([
    ['Europe/Berlin', 1892, 1950],
    ['America/New_York', 1965, 1975],
    ['America/Sao_Paulo', 2015, 2019],
    ['America/Asuncion', 2015, 2018],
    ['America/Havana', 2010, 2015],
    ['America/St_Johns', 2005, 2012],
    ['America/Juneau', 1867, 1867],
    ['Africa/Monrovia', 1972, 1972],
    ['Asia/Kathmandu', 1985, 1986],
    ['Australia/Lord_Howe', 2020, 2021],
    ['Pacific/Apia', 2010, 2012],
    ['Pacific/Kiritimati', 1994, 1995],
  ])('agree in every unit around the changes of %s from %s to %s', async (zone, first, last) => {
    const [periods] = periodsOf([zone], first - 3, last + 4)
    const changes = changesOf(periods, first, last)
    expect(changes).not.toEqual([])
    for (const unit of Object.keys(BEGINS)) await expectAgreement(zone, periods, changes, unit)
    await expectAgreement(zone, periods, changes, 'week', 'sunday')
  })
})

it.each([
  ['a day of 23 hours', 'day', 'Europe/Berlin', '2024-03-31T00:00+01:00', '2024-04-01T00:00+02:00'],
  ['a day of 25 hours', 'day', 'Europe/Berlin', '2024-10-27T00:00+02:00', '2024-10-28T00:00+01:00'],
  ['a day with no midnight', 'day', 'America/Sao_Paulo', '2018-11-04T01:00-02:00', '2018-11-05T00:00-02:00'],
  ['a day with two midnights', 'day', 'America/Havana', '2023-11-05T00:00-04:00', '2023-11-06T00:00-05:00'],
  [
    'the day before the one that Samoa skipped',
    'day',
    'Pacific/Apia',
    '2011-12-29T00:00-10:00',
    '2011-12-31T00:00+14:00',
  ],
  ['the day after it', 'day', 'Pacific/Apia', '2011-12-31T00:00+14:00', '2012-01-01T00:00+14:00'],
  ['the week of 1 January 1970', 'week', undefined, '1969-12-29', '1970-01-05'],
  ['a February of 28 days in 1900', 'month', undefined, '1900-02-01', '1900-03-01'],
  [
    'the last quarter before 1970',
    'quarter',
    'asia/tokyo',
    '1969-10-01T00:00+09:00',
    '1970-01-01T00:00+09:00',
  ],
  ['the year 50', 'year', undefined, '0050-01-01', '0051-01-01'],
  ['a month before the year 0', 'month', undefined, '-000004-02-01', '-000004-03-01'],
])('%s is one window', async (_, unit, timeZone, ...texts) => {
  const [start, end] = texts.map(Date.parse)
  expect(await windowsAt([start, start + 12 * HOUR, end - 0.5], unit, { timeZone })).toEqual(
    Array(3).fill([start, end]),
  )
})

it.each(Object.keys(BEGINS))('a %s holds its record even beyond the range of a Date', async (unit) => {
  const times = [-9e15, 1.7e15, 9e15]
  const bounds = await windowsAt(times, unit, { timeZone: 'Europe/Berlin' })
  expect(bounds.map(([start, end], i) => start <= times[i] && times[i] < end)).toEqual([true, true, true])
})

it('a calendar window in processing time ends at local midnight', () =>
  testOperator(
    (input) => input.windowAll(calendar('day', { timeZone: 'Asia/Kolkata', clock: 'processing' })).count(),
    async (t) => {
      await t.push('a')
      await t.advanceClock(HOUR - 1)
      expect(t.output()).toEqual([])
      await t.advanceClock(1)
      expect(t.output()).toMatchObject([{ end: Date.parse('2024-01-02T00:00+05:30'), value: 1 }])
    },
    { now: Date.parse('2024-01-01T23:00+05:30') },
  ))
