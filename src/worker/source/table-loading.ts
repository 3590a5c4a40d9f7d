// Follows one subtask of a table's source until it has given all that its splits held at the start.
import type { SplitReader } from '../../contracts/source.js'
import { PATIENCE_MS } from '../../operators/idle-time.js'
import { labelOf, type TableStep } from '../../plan/plan.js'
import { show, StreamrunError } from '../../support/errors.js'
import type { Thread } from '../thread.js'

/** How many looks, one each `PATIENCE_MS`, a table may take to load before the user is told, even if it gets rows. */
const LOOKS_TO_WARN = 6
const POLL_MS = 20

export class TableLoading {
  /** The ids of the splits that have not loaded, by their index in the source's list. */
  private readonly pending: Map<number, string>
  private timer: NodeJS.Timeout | undefined = undefined
  private looks = 0
  private rowsSeen = 0

  /** `splits` are the subtask's own. Those that are discovered later are not waited for. */
  constructor(
    private readonly table: TableStep,
    splits: Iterable<[index: number, id: string]>,
    private readonly input: { readonly records: number },
    private readonly thread: Thread,
  ) {
    this.pending = new Map(splits)
  }

  /** When to ask the readers again, by `performance.now`. One may catch up while its read is pending, unnoticed. */
  get wakeAt(): number {
    return this.isDone ? Infinity : performance.now() + POLL_MS
  }

  get isDone(): boolean {
    return this.pending.size === 0
  }

  /** Asks the open readers, each given with the index of its split. Called after each turn until `isDone`. */
  update(open: Map<SplitReader<unknown>, number>): void {
    this.timer ??= setInterval(() => this.look(open), PATIENCE_MS)
    for (const [reader, index] of open) if (hasCaughtUp(reader)) this.pending.delete(index)
    if (this.isDone || !this.thread.stop?.drains) return
    this.thread.warn(
      `draining ${this.table.uid}`,
      `Step ${labelOf(this.table)} is still loading, and the stop waits for it, since the timers and calls that it drains may read the table.`,
    )
  }

  noteEnded(index: number): void {
    this.pending.delete(index)
  }

  private look(open: Map<SplitReader<unknown>, number>): void {
    if (this.isDone) return clearInterval(this.timer)
    const { records } = this.input
    const isStuck = records === this.rowsSeen
    this.rowsSeen = records
    if (++this.looks < LOOKS_TO_WARN && !isStuck) return
    const [index, id] = [...this.pending][0]!
    const reader = [...open].find(([, split]) => split === index)?.[0]
    const remedy =
      reader && reader.hasCaughtUp === undefined
        ? 'If that split never ends, its reader must say when it has given what it held at first, with hasCaughtUp.'
        : 'Check that its source can be reached, and is read as fast as it should be.'
    this.thread.warn(
      `loading ${this.table.uid}`,
      `Step ${labelOf(this.table)} is still loading after ${(this.looks * PATIENCE_MS) / 1000} s and ${records} records, and the steps that read it wait. Its split ${id} has not ended or caught up. ${remedy}`,
    )
  }
}

/** Refuses a method in place of the property, since a function would count as true from the start. */
export function hasCaughtUp({ hasCaughtUp = false }: SplitReader<unknown>): boolean {
  if (typeof hasCaughtUp === 'boolean') return hasCaughtUp
  throw new StreamrunError(
    `The reader's hasCaughtUp must be true or false, as in get hasCaughtUp() { return offset >= end }, but is ${show(hasCaughtUp)}.`,
  )
}
