// Answers "why is my window silent": what each step waits for, and what keeps it waiting.
import { labelOf } from '../../plan/plan.js'
import { showTime } from '../../support/time.js'
import type { SourceView, TableView, TimeWait } from '../views.js'
import type { RecentSamples } from './recent-samples.js'
import { tablePausing } from './tables.js'
import { TimeHolders, type Holder } from './time-holders.js'

const UNITS = Object.entries({ d: 86_400_000, h: 3_600_000, min: 60_000, s: 1000 })
const SILENCE = 'No split is giving records, and time moves only with those.'

type Account = Omit<TimeWait, 'uid'>

export function timeWaitsOf(samples: RecentSamples, sources: SourceView[], tables: TableView[]): TimeWait[] {
  const holders = new TimeHolders(samples, sources, tables)
  return samples.summary.chains.flatMap(({ steps }): TimeWait | [] => {
    const head = steps[0]!
    const { uid } = head
    const waitOf = (what: string, { text, ...account }: Account): TimeWait => ({
      uid,
      text: `Step ${labelOf(head)} ${what} ${text}`.trimEnd(),
      ...account,
    })
    const versions = holders.tableOf(uid)
    if (versions) {
      const where = Number.isFinite(versions.time)
        ? `that stands at ${timeOf(versions.time)}`
        : 'there is none yet'
      return waitOf(`holds records until its table's watermark has passed them; ${where}.`, blame([versions]))
    }

    const awaited = Math.min(...samples.tasksOf(uid).map(({ now }) => now.awaitedTime))
    if (awaited === Infinity) return []
    const table = tablePausing(uid, tables, samples.summary)
    if (table)
      return waitOf(
        `fires next at ${timeOf(awaited)}.`,
        passing(`It waits until the table "${table.uid}" has loaded.`),
      )
    const watermark = holders.watermarkOf(uid)
    if (watermark >= awaited) return waitOf(`is firing what was due at ${timeOf(awaited)}.`, passing(''))
    const where =
      watermark === -Infinity
        ? 'it has no watermark yet'
        : `its watermark is ${gapOf(awaited - watermark)} short of that`
    return waitOf(`fires next at ${timeOf(awaited)}; ${where}.`, whyShortOf(awaited, uid, holders, samples))
  })
}

function whyShortOf(awaited: number, uid: string, holders: TimeHolders, samples: RecentSamples): Account {
  const [chains, all] = [holders.chainsTo(uid), holders.before(uid)]
  if (all.length === 0) {
    const advances = chains
      .flatMap((head) => samples.tasksOf(head.uid))
      .some(({ now }) => now.advancesWhenIdle && !now.isFinished && holders.timeAt(now.uid) > -Infinity)
    return advances
      ? passing('Its input is idle, so time goes on by the clock.')
      : { text: SILENCE, isStalled: true, source: null }
  }
  if (all[0]!.time < awaited) return blame(all)
  const last = chains.findLast((head) => holders.timeAt(head.uid) >= awaited)
  const ahead = chains.some(({ kind }) => kind === 'eventTime')
    ? 'The steps that give event time are'
    : 'The sources are'
  return passing(
    `${ahead} past that, but ${last ? `the chain of ${labelOf(last)} has` : 'they have'} not passed it on yet.`,
  )
}

/** Blames the first of the holders, which is furthest behind. */
function blame(holders: Holder[]): Account {
  const { name, time, source, isSilent, remedy, holdsMore } = holders[0]!
  const furthest = `Furthest behind is ${name}.`
  if (!isSilent) return { text: furthest, isStalled: false, source }
  const wouldHelp = holdsMore || holders.some((other) => !other.isSilent || other.time > time)
  const otherwise = source === null ? furthest : SILENCE
  const text = wouldHelp && remedy ? `${furthest} To go on without it, ${remedy}.` : otherwise
  return { text, isStalled: true, source }
}

/** Makes the account of a wait that ends by itself, and that no source causes. */
function passing(text: string): Account {
  return { text, isStalled: false, source: null }
}

/** Formats an event time as a date alone, or as a number if it is not a likely date. */
function timeOf(time: number): string {
  return showTime(time).replace(/^\d+ \((.*)T(.*?)(\.000)?Z\)$/, '$1 $2 UTC')
}

function gapOf(ms: number): string {
  const [unit, size] = UNITS.find(([, size]) => ms >= 2 * size) ?? ['ms', 1]
  return `${Math.round(ms / size)} ${unit}`
}
