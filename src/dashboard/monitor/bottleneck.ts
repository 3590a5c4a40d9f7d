// Names the step that limits the job's pace. The causes are tried from the most certain to the least.
import type { Part } from '../../metrics/step-marks.js'
import { labelOf } from '../../plan/plan.js'
import { downstreamOf } from '../../plan/summary.js'
import type { ChainView, JobView, Stall, StepView, TableView } from '../views.js'
import { backlogsOf, type Backlog } from './lag.js'
import { highest, type RecentSamples } from './recent-samples.js'
import { remedyFor } from './remedies.js'
import { hasJustLoaded, isAwaited, loadingOf } from './tables.js'
import { shareOf, timeSpentIn, totalMs } from './time-spent.js'

/** A chain that is less busy than this has room to spare, unless it holds another back or its source is behind. */
const BUSY = 0.7
const BUSY_WHILE_BEHIND = 0.5
const BACK_PRESSURED = 0.3
/** A chain whose load is at least this share of the highest counts as just as busy. */
const AS_BUSY = 0.85
/** A call that has lasted this long is news in itself, whatever the shares say. */
const LONG_CALL_MS = 5000
/** A source that reads this share of its `rate` is held by that. */
const AT_RATE = 0.9

const CALLED: Partial<Record<Part, string>> = {
  records: 'it',
  key: 'its keyBy function',
  combiner: 'its aggregation',
}

type Verdict = JobView['bottleneck']

export function bottleneckOf(
  chains: ChainView[],
  tables: TableView[],
  samples: RecentSamples,
  stall: Stall | null,
): Verdict {
  const diagnosis = new Diagnosis(chains, samples)
  const stuck = diagnosis.stuckThread() ?? diagnosis.longCall()
  const loading = tables.filter(isAwaited)
  if (loading.length > 0) {
    const sentences = [...loading.map((table) => loadingOf(table, samples)), ...(stuck ? [stuck.text] : [])]
    return { uid: (stuck ?? loading[0]!).uid, text: sentences.join(' ') }
  }
  return (
    stuck ??
    diagnosis.justLoaded(tables) ??
    diagnosis.busyChain() ??
    (stall ? diagnosis.stalled(stall) : (diagnosis.slowSource() ?? diagnosis.noBottleneck()))
  )
}

class Diagnosis {
  private readonly backlogs: Backlog[]
  /** The chain that waits most for later ones. Undefined if none waits much. */
  private readonly held: ChainView | undefined

  constructor(
    private readonly chains: ChainView[],
    private readonly samples: RecentSamples,
  ) {
    this.backlogs = backlogsOf(chains, samples)
    const held = chains.filter(({ backPressured }) => backPressured >= BACK_PRESSURED)
    this.held = held.length > 0 ? highest(held, ({ backPressured }) => backPressured) : undefined
  }

  stuckThread(): Verdict | undefined {
    const stuck = this.samples.silentThreads.find(({ activity }) => activity)
    if (!stuck) return undefined
    const { uid, part } = stuck.activity!
    const called = CALLED[part] ?? `its ${part}()`
    return this.blame(
      uid,
      `thread ${stuck.thread} has been in one call of ${called} for about ${seconds(stuck.ms)}.`,
    )
  }

  longCall(): Verdict | undefined {
    const calls = this.chains.flatMap((chain) => {
      // A slow call does not hold up a mapAsync that has room for others.
      const isFull = chain.busy >= BUSY && chain.recordsInPerSecond === 0
      return this.samples.tasksOf(chain.uid).flatMap(({ now: { steps, index } }) =>
        chain.steps.flatMap(({ uid, kind }) => {
          const call = steps[uid]!.pendingCall
          return call && call.ms >= LONG_CALL_MS && (kind === 'sink' || isFull) ? { ...call, uid, index } : []
        }),
      )
    })
    if (calls.length === 0) return undefined
    const { uid, index, method, ms, outage } = highest(calls, ({ ms }) => ms)
    const why = outage === undefined ? '' : ` It is waiting out an outage: ${outage.replace(/\.$/, '')}.`
    return this.blame(
      uid,
      `subtask ${index} has waited ${seconds(ms)} for one call of its ${method}().${why}`,
    )
  }

  /** The wait for a table counts as back-pressure, and stays in the shares for some seconds after it has loaded. */
  justLoaded(tables: TableView[]): Verdict | undefined {
    const table = this.held && tables.find((table) => hasJustLoaded(table, this.samples))
    return table && { uid: null, text: `The table "${table.uid}" has just loaded. Waiting for readings.` }
  }

  busyChain(): Verdict | undefined {
    const { chains, held } = this
    const afterHeld = held ? this.from(held).slice(1) : []
    const behind = this.backlog?.chain
    const afterBacklog = behind && !this.isAtRate(behind) ? this.from(behind) : []
    return (
      this.busiestOf(afterHeld, BACK_PRESSURED, held) ??
      this.busiestOf(chains, BUSY) ??
      this.busiestOf(afterBacklog, BUSY_WHILE_BEHIND)
    )
  }

  stalled({ uid }: Stall): Verdict {
    return uid === null
      ? { uid, text: 'The job is stalled, and no step is busy.' }
      : this.blame(uid, 'the job is stalled, and waits for it.')
  }

  slowSource(): Verdict | undefined {
    const chain = this.backlog?.chain
    if (!chain || chain.backPressured >= BACK_PRESSURED || !this.hasReadings) return undefined
    const reads = `it reads ${Math.round(chain.recordsInPerSecond).toLocaleString('en-US')} records a second`
    return this.blame(
      chain.uid,
      this.isAtRate(chain)
        ? `${reads}, which is all that its rate allows. Raise that.`
        : `${reads}, though more are waiting and the job has room for them. Have it fetch more at once, or give it more splits.`,
    )
  }

  noBottleneck(): Verdict {
    return { uid: null, text: this.whyNone() }
  }

  private whyNone(): string {
    const { chains, samples, held } = this
    const [silent] = samples.silentThreads
    if (silent)
      return `Thread ${silent.thread} has not reported for about ${seconds(silent.ms)}, and is in no step. It may be saving state, or be blocked by a timer or callback of the job's.`
    if (!this.hasReadings || this.backlogs.some(({ isUncertain }) => isUncertain))
      return 'Waiting for readings.'
    if (held) return this.withLag(`No step is busy, but ${waitOf(held)} for later ones.`)
    const sources = chains.filter(({ steps }) => steps[0]!.kind === 'source')
    // Without a lag, a source that is slow cannot be told from one that has nothing to read.
    const keepsUp =
      this.backlogs.length === 0 &&
      sources.every(({ uid }) => samples.lagsOf(uid).lags.length > 0) &&
      sources.some(({ recordsInPerSecond }) => recordsInPerSecond > 0)
    const { busy } = highest(chains, ({ busy }) => busy)
    return `No bottleneck: the job ${keepsUp ? 'keeps up with' : 'waits for'} its input, and its busiest subtask is ${percent(busy)} busy.`
  }

  /** Blames the step with most time in the busiest of the suspects, if that is at least `threshold` busy. */
  private busiestOf(suspects: ChainView[], threshold: number, held?: ChainView): Verdict | undefined {
    const least = Math.max(threshold, ...suspects.map(({ busy }) => AS_BUSY * busy))
    // A chain that waits for its turn on a thread is busy too, so among equals the time that steps took decides.
    const candidates = suspects
      .filter(({ busy }) => busy >= least)
      .flatMap((chain) => {
        const all = timeSpentIn(chain.uid, this.samples)
        return all.map(({ uid }) => ({ uid, chain, all, own: all.filter((spent) => spent.uid === uid) }))
      })
    if (candidates.length === 0) return undefined
    const { uid, chain, all, own } = highest(candidates, ({ own }) => totalMs(own))
    const busy = `${percent(chain.busy)} busy`
    const share = percent(shareOf(all, (activity) => activity.uid === uid))
    const where = chain.steps.some((step) => step.uid === uid)
      ? 'a chain that'
      : `the chain of "${chain.uid}", which`
    const isAlone = chain.steps.length === 1 && chain.uid === uid
    const why = isAlone || totalMs(all) === 0 ? `it is ${busy}` : `it takes ${share} of ${where} is ${busy}`
    const effect = held ? `, and ${waitOf(held)}` : ''
    return this.blame(uid, `${why}${effect}. ${remedyFor(this.step(uid), own, chain, this.samples)}`)
  }

  private get hasReadings(): boolean {
    return this.samples.spans().some(({ ms }) => ms < Infinity)
  }

  private get backlog(): Backlog | undefined {
    return this.backlogs.find(({ isUncertain }) => !isUncertain)
  }

  private isAtRate({ uid, recordsInPerSecond }: ChainView): boolean {
    const rate = this.samples.tasksOf(uid)[0]?.now.source?.rate
    return rate !== undefined && recordsInPerSecond >= AT_RATE * rate
  }

  /** Returns a chain, and then all that its records can reach. */
  private from({ uid }: ChainView): ChainView[] {
    const reached = downstreamOf(uid, this.samples.summary)
    return this.chains.filter((chain) => reached.has(chain.uid))
  }

  private step(uid: string): StepView {
    return this.chains.flatMap(({ steps }) => steps).find((step) => step.uid === uid)!
  }

  private blame(uid: string, why: string): Verdict {
    return { uid, text: this.withLag(`Step ${labelOf(this.step(uid))} is the bottleneck: ${why}`) }
  }

  private withLag(text: string): string {
    return this.backlog ? `${text} ${this.backlog.text}` : text
  }
}

function waitOf({ uid, backPressured }: ChainView): string {
  return `"${uid}" waits ${percent(backPressured)} of the time`
}

function percent(share: number): string {
  return `${Math.round(100 * share)}%`
}

function seconds(ms: number): string {
  return `${Math.round(ms / 1000)} s`
}
