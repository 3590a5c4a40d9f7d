// Finds what a step's watermark waits for: a split, a step that gives event time, a table's versions or its loading.
import { SAMPLE_EVERY_MS } from '../../metrics/samples.js'
import { labelOf } from '../../plan/plan.js'
import type { PlanSummary } from '../../plan/summary.js'
import type { SourceView, SplitView, TableView } from '../views.js'
import type { RecentSamples, TaskSpan } from './recent-samples.js'
import { tablePausing } from './tables.js'

/** A subtask that has had no record for this long is silent. The samples of a span cover a little more. */
const SILENT_MS = 4 * SAMPLE_EVERY_MS

export type Head = PlanSummary['chains'][number]['steps'][number]

/** Something that a watermark waits for. */
export interface Holder {
  /** How far the holder has let event time go. */
  time: number
  /** The words that complete "Furthest behind is". */
  name: string
  /** The uid of the source that the holder belongs to. Null if no source is the cause. */
  source: string | null
  isSilent: boolean
  /** How to go on without the holder, if it is silent and there is a way. */
  remedy: string | undefined
  /** Whether the holder keeps back records, or parts of its own, that are further ahead than `time`. */
  holdsMore: boolean
}

export class TimeHolders {
  constructor(
    private readonly samples: RecentSamples,
    private readonly sources: SourceView[],
    private readonly tables: TableView[],
  ) {}

  /** Returns the chains whose watermarks reach a step, in order. An `eventTime` step hides all before it. */
  chainsTo(uid: string): Head[] {
    const { chains, calls, exchanges } = this.samples.summary
    const heads = chains.map(({ steps }) => steps[0]!)
    const origins = new Set(heads.filter(({ kind }) => kind === 'eventTime').map(({ uid }) => uid))
    const found = new Set([uid])
    for (const step of found)
      for (const { from, to } of [...calls, ...exchanges])
        if (to === step && !origins.has(to)) found.add(from)
    return heads.filter((head) => found.has(head.uid))
  }

  /** Returns all that the step's watermark waits for, furthest behind first. */
  before(uid: string): Holder[] {
    const watermark = this.watermarkOf(uid)
    const holders = this.chainsTo(uid).flatMap((head) => {
      if (head.kind === 'source')
        return this.unlessPaused(head, this.inSource(head.uid, "that source's event time"))
      if (head.kind === 'eventTime') return this.unlessPaused(head, this.inEventTime(head))
      return this.inLookup(head, watermark)
    })
    return inOrder(holders)
  }

  /** Returns the table for whose versions a lookup has records waiting, if it has. Its `time` is the table's. */
  tableOf(lookup: string): Holder | undefined {
    const { samples } = this
    if (!samples.tasksOf(lookup).some(({ now }) => now.awaitsVersions)) return undefined
    const table = this.tables.find(({ readBy }) => readBy.includes(lookup))!
    const time = Math.min(...samples.tasksOf(table.uid).map(({ now }) => now.table!.completeBefore!))
    if (table.status === 'loading') return loading(table, time)
    const [split] = inOrder(this.inSource(table.source, `the versions of the table "${table.uid}"`))
    return split && { ...split, time, holdsMore: true }
  }

  /** Returns the watermark that a chain has been given, or that a source has reached. */
  watermarkOf(uid: string): number {
    return Math.min(...this.samples.tasksOf(uid).map(({ now }) => now.watermark))
  }

  /** Returns how far event time has come at a chain. Only an `eventTime` step does not take that from its input. */
  timeAt(uid: string): number {
    const given = this.samples.tasksOf(uid)[0]?.now.eventTime
    if (!given) return this.watermarkOf(uid)
    return given.lowest < Infinity ? given.lowest : given.highest
  }

  private unlessPaused({ uid }: Head, holders: Holder[]): Holder[] {
    const table = tablePausing(uid, this.tables, this.samples.summary)
    if (!table) return holders
    const name = `"${uid}", which waits until the table "${table.uid}" has loaded`
    return holders.map(({ time }) => ({ ...loading(table, time), name }))
  }

  /** `owner` names what would take the `idleAfter`. */
  private inSource(source: string, owner: string): Holder[] {
    if (!this.samples.tasksOf(source).some(({ now }) => now.source!.isAwaited)) return []
    const { splits } = this.sources.find(({ uid }) => uid === source)!
    const shared = { source, remedy: `give ${owner} an idleAfter`, holdsMore: false }
    if (splits.length === 0) {
      const name = `the source "${source}", which has no split to read`
      return [{ ...shared, name, time: this.watermarkOf(source), isSilent: true }]
    }
    return splits
      .filter(({ status }) => status !== 'idle')
      .map((split) => ({
        ...shared,
        name: `the split "${split.id}" of "${source}"${clauseOn(split)}`,
        time: split.watermark ?? -Infinity,
        isSilent: split.status === 'silent',
      }))
  }

  private inEventTime(head: Head): Holder[] {
    const tasks = this.samples.tasksOf(head.uid).filter(({ now }) => !now.isFinished)
    if (tasks.length === 0) return []
    const { before, now } = tasks[0]!
    const { lowest, highest, canIdle } = now.eventTime!
    if (lowest === Infinity) return []
    const step = `the step ${labelOf(head)}`
    const shared = { time: lowest, source: null, remedy: undefined, holdsMore: false }
    const silent = tasks.filter(hasFallenSilent)
    // Time that has moved meanwhile does not wait for a silent subtask.
    if (silent.length > 0 && !canIdle && lowest < highest && lowest === before.eventTime!.lowest) {
      const which =
        silent.length === 1
          ? `whose subtask ${silent[0]!.now.index} gets`
          : `where ${silent.length} subtasks get`
      const remedy = 'give eventTime an idleAfter, or put rebalance() before it'
      return [{ ...shared, name: `${step}, ${which} no records`, isSilent: true, remedy, holdsMore: true }]
    }
    const isSilent = silent.length === tasks.length && !canIdle
    return [
      { ...shared, name: `${step}, which ${isSilent ? 'gets no records' : 'gives event time'}`, isSilent },
    ]
  }

  /**
   * A lookup passes time on up to its oldest record. That record's timestamp is not sampled, but is at least the table's
   * time, and at least the `watermark` of a later step.
   */
  private inLookup({ uid }: Head, watermark: number): Holder[] {
    const table = this.tableOf(uid)
    if (!table) return []
    const time = Math.max(table.time, watermark)
    const name = `the lookup "${uid}", whose records wait for ${table.name}`
    return time < this.watermarkOf(uid) ? [{ ...table, name, time }] : []
  }
}

function loading({ uid }: TableView, time: number): Holder {
  const name = `the table "${uid}", which is loading`
  return { time, name, source: null, isSilent: false, remedy: undefined, holdsMore: false }
}

function inOrder(holders: Holder[]): Holder[] {
  return holders.sort((a, b) => a.time - b.time || Number(b.isSilent) - Number(a.isSilent))
}

function clauseOn({ status }: SplitView): string {
  if (status === 'unopened') return ', which waits for its turn to be read'
  return status === 'silent' ? ', which is silent' : ''
}

/** A subtask that is back-pressured takes no records either, though it may have some. */
function hasFallenSilent({ before, now, ms }: TaskSpan): boolean {
  const isHeld = now.backPressuredMs > before.backPressuredMs
  return ms >= SILENT_MS && ms < Infinity && now.recordsIn === before.recordsIn && !isHeld
}
