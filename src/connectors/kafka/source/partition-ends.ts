// Where partitions end, for their lag. A reader that is held back fetches seldom, so its last answer may be old.
import type { Cluster } from '../client/cluster.js'
import { offsetsAt } from '../client/offsets.js'
import { idOf, type TopicPartition } from '../client/requests.js'

const FRESH_MS = 3000

export class PartitionEnds {
  private readonly ends = new Map<string, { offset: number; heardAt: number }>()
  private readonly stale = new Map<string, TopicPartition>()

  constructor(private readonly cluster: Cluster) {}

  note(id: string, offset: number): void {
    this.ends.set(id, { offset, heardAt: performance.now() })
  }

  /** As last heard. All that are found to be old in one turn are asked for together. */
  of(place: TopicPartition): number | undefined {
    const id = idOf(place)
    const end = this.ends.get(id)
    if (end && performance.now() - end.heardAt > FRESH_MS) {
      if (this.stale.size === 0) setImmediate(() => void this.refresh())
      this.stale.set(id, place)
    }
    return end?.offset
  }

  private async refresh(): Promise<void> {
    // Trouble with a broker is for the fetches to find and to tell of.
    const offsets = await offsetsAt(this.cluster, [...this.stale.values()], 'latest').catch(() => [])
    for (const [id, offset] of offsets) this.note(id, offset)
    this.stale.clear()
  }
}
