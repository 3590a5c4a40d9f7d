// Feeds a chain from the splits that were dealt to one subtask of a source.
import { fromSaved, toSavedValue } from '../checkpoint/splits.js'
import { show, StreamrunError } from '../model/errors.js'
import type { Source, SplitReader } from '../model/source.js'
import type { Host } from '../operators/operator.js'
import { labelOf } from '../plan/plan.js'
import type { SourceShare } from './assignment.js'
import type { Feed } from './feed.js'
import { Pacer } from './pacer.js'
import { ChainOutput } from './source-output.js'
import type { Stage } from './stage.js'
import type { Thread } from './thread.js'

type Reader = SplitReader<unknown>
type Positions = { split: number; position: unknown }[]

export class SourceFeed implements Feed {
  wakeAt = Infinity
  /** Between two turns is always a place for a barrier. */
  readonly atBarrier = true
  private readonly host: Host
  private readonly output: ChainOutput
  private readonly pacer: Pacer | undefined
  /** Splits are named by their place in the share's list. */
  private readonly unopened: number[]
  /** Splits that are being opened, read or closed. */
  private active = 0
  private isClosed = false
  private readonly open = new Map<Reader, number>()
  /** The last positions of the splits that were closed since the last barrier. */
  private readonly closedAt: Positions = []
  /** Open readers with no call pending, in the order of their turns. */
  private readonly idle: Reader[] = []

  constructor(
    private readonly source: Source<unknown>,
    private readonly share: SourceShare,
    private readonly stage: Stage,
    private readonly thread: Thread,
  ) {
    const host = (this.host = stage.host)
    const { index, parallelism } = host.subtask
    this.unopened = [...share.splits.keys()].filter((i) => i % parallelism === index)
    this.output = new ChainOutput(host, source.onBadRecord ?? 'fail')
    this.pacer = source.rate === undefined ? undefined : new Pacer(source.rate, index, share.readers)
  }

  get records(): number {
    return this.output.taken
  }

  get ended(): boolean {
    return this.thread.stopping || this.active + this.unopened.length === 0
  }

  pump(limit: number): boolean {
    this.wakeAt = Infinity
    if (this.ended) return false
    try {
      while (this.unopened.length > 0 && !(this.source.sequential && this.active > 0)) this.openNext()
      return this.idle.length > 0 && this.readNext(limit)
    } catch (error) {
      throw this.host.fail(error)
    }
  }

  positions(): Positions {
    return [...this.closedAt.splice(0), ...[...this.open].map(([reader, split]) => positionOf(reader, split))]
  }

  async close(): Promise<void> {
    this.isClosed = true
    this.output.close(this.thread.stopping)
    // All at once, since from now on a pending read may move its position past records that go nowhere.
    await Promise.all([...this.open.keys()].map(async (reader) => this.closeReader(reader)))
  }

  private openNext(): void {
    this.active++
    const index = this.unopened.shift()!
    const { split, position } = fromSaved(this.share.splits[index]!)
    this.after(this.source.open(split, position), (reader) => {
      if (typeof reader?.read !== 'function') {
        throw new StreamrunError(
          `The source's open must return an object with read(), but gave ${show(reader)}.`,
        )
      }
      if (this.isClosed) return this.after(reader.close?.(), () => {})
      if (!reader.position)
        this.thread.report({ type: 'cannot replay', step: labelOf(this.stage.step), split: split.id })
      this.open.set(reader, index)
      this.idle.push(reader)
    })
  }

  private readNext(limit: number): boolean {
    const { output, pacer } = this
    const allowed = pacer ? pacer.allowance(performance.now(), output.taken, limit) : limit
    if (allowed === 0) {
      this.wakeAt = pacer!.resumeAt
      return false
    }
    output.quota = output.taken + allowed
    const reader = this.idle.shift()!
    this.after(reader.read(output), (status) => {
      if (status === 'more') this.idle.push(reader)
      else if (status === 'end') this.after(this.closeReader(reader), () => this.splitEnded())
      else
        throw new StreamrunError(`The source's read must return 'more' or 'end', but gave ${show(status)}.`)
    })
    return true
  }

  private closeReader(reader: Reader): void | Promise<void> {
    const split = this.open.get(reader)
    if (split === undefined) return
    this.open.delete(reader)
    this.closedAt.push(positionOf(reader, split))
    return reader.close?.()
  }

  private splitEnded(): void {
    if (--this.active + this.unopened.length === 0) Atomics.sub(this.share.readers, 0, 1)
  }

  /** Goes on at once with a plain result, and later with a promised one. */
  private after<T>(result: T | Promise<T>, next: (value: T) => void): void {
    if (!(result instanceof Promise)) return next(result)
    result.then(next).then(
      () => this.host.wake(),
      // Closing a reader at a stop may well make its pending read fail.
      (error: unknown) => this.thread.stopping || this.host.fail(error),
    )
  }
}

function positionOf(reader: Reader, split: number): Positions[number] {
  return { split, position: toSavedValue('A position', reader.position?.()) }
}
