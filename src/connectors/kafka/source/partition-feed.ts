// Fetches one partition's committed batches, a little ahead of its reader.
import { FatalError } from '../../../support/errors.js'
import { remind } from '../../../support/warnings.js'
import { nameOf } from '../client/access.js'
import { STALE_NEWS_MS } from '../client/cluster-view.js'
import { leaderIn, PROBE_MS, type Leader } from '../client/cluster.js'
import { check } from '../client/error-codes.js'
import { isFault, KafkaFault, OLDER_EPOCH } from '../client/fault.js'
import { batchesIn, type Batch } from '../wire/batch.js'
import type { Fetched } from '../wire/fetch.js'
import { NO_EPOCH } from '../wire/fields.js'
import { committedOf } from '../wire/transactions.js'
import { extentsOf } from './extent.js'
import { LONG_POLL_MS, type Fetcher } from './fetcher.js'
import {
  cannotGoOn,
  gapAt,
  regressionOf,
  replacementOf,
  truncationOf,
  type Bookmark,
  type Gap,
} from './gaps.js'
import { endOf, type PartitionSplit } from './split.js'

/**
 * How long a partition counts as caught up without a new answer. A silent broker takes far longer to cause an error.
 */
const OVERDUE_MS = 3 * LONG_POLL_MS
/** How long a leader is taken at its word after another broker has confirmed that it leads. */
const CONFIRMED_MS = 5 * PROBE_MS

export interface Delivery {
  batches: Batch[]
  /** The bookmark that follows this delivery, past any transaction markers and aborted records too. */
  next: Bookmark
}

export class PartitionFeed {
  /** Where the partition ended, short of open transactions, when the broker first answered. Infinity until then. */
  firstEnd = Infinity
  private readonly end: number
  private batches: Batch[] = []
  private heldBytes = 0
  private fetchedTo: Bookmark
  private takenTo: Bookmark
  /** The leader that is being read from. Its log is known to continue what has been fetched. */
  private leader: Leader | undefined = undefined
  private readonly openedAt = performance.now()
  /** When the partition last got records. */
  private servedAt = 0
  /** When the broker last said that there are no more records, or -Infinity if there may be more by now. */
  private caughtUpAt = -Infinity
  private expectsRecords = true
  private isClosed = false
  private failure: { error: unknown } | undefined = undefined
  /** Wakes whichever side is waiting: the reader for batches, or the fetch loop for room. Only one waits at a time. */
  private wake = (): void => {}

  constructor(
    private readonly split: PartitionSplit,
    start: Bookmark,
    private readonly fetcher: Fetcher,
  ) {
    this.fetchedTo = this.takenTo = start
    this.end = split.end ?? Infinity
    fetcher.partitions++
    this.pull().catch((error: unknown) => {
      this.failure = { error }
      this.wake()
    })
  }

  get isBehind(): boolean {
    const now = performance.now()
    if (now - this.caughtUpAt > OVERDUE_MS || this.batches.length > 0) return true
    // A deposed leader also says that there are no more records. That shows only after a while, so the silence of a
    // partition that could have another leader begins to count as much later.
    const hasJustFallenSilent = now - Math.max(this.servedAt, this.openedAt) < CONFIRMED_MS
    return this.leader!.hasRivals && (hasJustFallenSilent || now - this.confirmedAt() > CONFIRMED_MS)
  }

  /** The offset at which reading would stop for now, or undefined until the broker has reported it. */
  get knownEnd(): number | undefined {
    return this.split.end ?? this.fetcher.ends.of(this.split)
  }

  /** Returns all that has been fetched since the last call, or undefined if nothing has. */
  take(): Delivery | undefined {
    const { batches, fetchedTo, failure } = this
    if (this.takenTo === fetchedTo) {
      if (failure) throw failure.error
      return undefined
    }
    this.batches = []
    this.heldBytes = 0
    this.takenTo = fetchedTo
    this.wake()
    return { batches, next: fetchedTo }
  }

  /** Resolves for the reader when batches or a failure arrive, and for the fetch loop when batches are taken. */
  changed(): Promise<void> {
    return new Promise((resolve) => (this.wake = resolve))
  }

  close(): void {
    this.isClosed = true
    this.fetcher.partitions--
  }

  private async pull(): Promise<void> {
    const { fetcher, split } = this
    while (!this.isClosed && this.fetchedTo.offset < this.end) {
      if (this.heldBytes >= fetcher.share) {
        this.caughtUpAt = -Infinity
        await this.changed()
        this.expectsRecords = true
      } else this.accept(await fetcher.cluster.retry(`read the topic ${split.topic}`, () => this.fetch()))
    }
  }

  private async fetch(): Promise<Fetched | undefined> {
    if (this.isClosed) return undefined
    const { fetcher, split, servedAt } = this
    const { topic, partition } = split
    try {
      const layout = await fetcher.cluster.layoutOf(topic)
      this.failAt(replacementOf(split, layout))
      const leader = leaderIn(layout, split)
      if (leader.epoch !== this.leader?.epoch) await this.checkLogOf(leader)
      this.leader = leader
      const [{ topicId }, { offset }] = [layout, this.fetchedTo]
      const request = { topic, topicId, partition, offset, leaderEpoch: leader.epoch, servedAt }
      const fetched = await fetcher.fetch(leader.address, request, this.expectsRecords)
      check(fetched?.errorCode ?? 0)
      return fetched
    } catch (fault) {
      this.caughtUpAt = -Infinity
      throw isFault(fault, 'OFFSET_OUT_OF_RANGE') ? await this.explain(fault) : fault
    }
  }

  /** Throws unless a new leader has all that has been fetched, and all that a bounded read is yet to fetch. */
  private async checkLogOf(leader: Leader): Promise<void> {
    const { fetcher, split, fetchedTo } = this
    this.caughtUpAt = -Infinity
    const regression = regressionOf(fetchedTo, leader)
    if (regression) throw new KafkaFault(OLDER_EPOCH, `in ${split.id}, ${regression.why}`, true)
    for (const bookmark of [fetchedTo, endOf(split)])
      if (bookmark) this.failAt(await truncationOf(fetcher.cluster, split, bookmark, leader))
  }

  /**
   * Turns OFFSET_OUT_OF_RANGE into a fatal error if the offset is really gone, and else into a retriable fault. The
   * answer may have come from a former leader, so the current leader is asked.
   */
  private async explain(fault: KafkaFault): Promise<KafkaFault> {
    const { fetcher, split } = this
    fetcher.cluster.forget()
    this.failAt(replacementOf(split, await fetcher.cluster.layoutOf(split.topic)))
    this.failAt(gapAt(this.fetchedTo.offset, (await extentsOf(fetcher.cluster, [split])).get(split.id)!))
    return new KafkaFault(fault.type, fault.message, true)
  }

  private failAt(gap: Gap | undefined): void {
    if (gap) throw new FatalError(cannotGoOn(this.split.id, gap))
  }

  private accept(fetched: Fetched | undefined): void {
    const { end, split } = this
    const batches = fetched ? batchesIn(fetched.bytes) : []
    const flawed = batches.find((batch) => batch.flaw)
    if (flawed) throw damaged(split, flawed, flawed.flaw!)
    const last = batches.at(-1)
    if (last) {
      const committed = committedOf(batches, fetched!.aborted).filter((batch) => batch.baseOffset < end)
      this.batches = this.batches.concat(committed)
      // The batches are views, which keep the whole answer alive.
      if (committed.length > 0) this.heldBytes += fetched!.bytes.length
      // A broker that keeps no epochs may leave anything in a batch's.
      const epoch = Math.max(Math.min(last.leaderEpoch, this.leader!.epoch), NO_EPOCH)
      this.fetchedTo = { offset: Math.min(last.nextOffset, end), epoch }
      this.servedAt = performance.now()
      this.wake()
    }
    if (fetched) this.fetcher.ends.note(split.id, fetched.stableOffset)
    if (fetched && this.firstEnd === Infinity) this.firstEnd = fetched.stableOffset
    const isCaughtUp = fetched !== undefined && this.fetchedTo.offset >= fetched.stableOffset
    this.caughtUpAt = isCaughtUp ? performance.now() : -Infinity
    this.expectsRecords = last !== undefined && !isCaughtUp
    if (isCaughtUp) this.warnIfUnconfirmed()
  }

  private confirmedAt(): number {
    return this.fetcher.cluster.metadata.view.confirmedAt(this.leader!.address)
  }

  private warnIfUnconfirmed(): void {
    const { address, hasRivals } = this.leader!
    const since = hasRivals ? Math.max(this.confirmedAt(), this.servedAt, this.openedAt) : Infinity
    if (performance.now() - since < STALE_NEWS_MS) return
    remind(
      'kafka unconfirmed',
      `${nameOf(address)} has no new records in ${this.split.id}, but no other broker answers to confirm that it still leads that partition. Check that all brokers can be reached from here.`,
    )
  }
}

export function damaged({ id }: PartitionSplit, batch: Batch, why: string): FatalError {
  return new FatalError(
    `Cannot read ${id}, the batch at offset ${batch.baseOffset}: ${why}. Check it with Kafka's kafka-dump-log tool.`,
  )
}
