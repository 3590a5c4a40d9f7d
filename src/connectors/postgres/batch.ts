// Defines what the sink leaves in a checkpoint, and divides it. Later releases must read this, so a change of meaning
// needs a new `version`, and an update to docs/postgres.md.
import { readCell } from './values.js'

/** One subtask's rows for one checkpoint, with all that is needed to write them. It says nothing of the URL. */
export interface Batch extends Rows {
  version: 1
  schema: string
  table: string
  /** The key's columns. There are none if the rows are appended. */
  key: string[]
  receipt: Receipt
  /** How many records were skipped before they could join the batch. */
  skipped: number
}

/** Names a batch. Those of one writer are ordered by `opening`, and then by `number`. */
export interface Receipt {
  /** The id of the writer's row in the table of receipts. */
  writer: string
  /** Which of the writer's openings made the batch. Each attempt opens it once. */
  opening: number
  /** The batch's number within that opening, from 1. */
  number: number
}

export interface Rows {
  groups: Group[]
  /** The order in which the rows came: so many of one group, then so many of another. */
  order: [group: number, count: number][]
}

/** The rows that have the same columns, and do the same. */
export interface Group {
  columns: string[]
  /** Whether the rows are deleted. Their columns are then those of the key. */
  removes: boolean
  /**
   * A line for each row, in UTF-8 and the text format of COPY. With a key, two more cells begin each line: the row's
   * place in the batch, and the index of its group.
   */
  lines: Uint8Array
}

const LINE_FEED = 10

export function countOf({ order }: Rows): number {
  return order.reduce((sum, [, count]) => sum + count, 0)
}

/** Divides rows into the first `count` that came, and the rest. Every group keeps its index. */
export function split({ groups, order }: Rows, count: number): [Rows, Rows] {
  const [head, tail]: [Rows, Rows] = [
    { groups: [], order: [] },
    { groups: [], order: [] },
  ]
  const ends = groups.map(() => 0)
  for (const [group, length] of order) {
    const taken = Math.min(length, count)
    count -= taken
    if (taken > 0) head.order.push([group, taken])
    if (taken < length) tail.order.push([group, length - taken])
    for (let i = 0; i < taken; i++) ends[group] = groups[group]!.lines.indexOf(LINE_FEED, ends[group]) + 1
  }
  head.groups = groups.map((group, i) => ({ ...group, lines: group.lines.subarray(0, ends[i]) }))
  tail.groups = groups.map((group, i) => ({ ...group, lines: group.lines.subarray(ends[i]) }))
  return [head, tail]
}

/** Joins parts of one batch, of which there must be at least one. */
export function joined(parts: readonly Rows[]): Rows {
  return {
    groups: parts[0]!.groups.map((group, i) => ({
      ...group,
      lines: Buffer.concat(parts.map(({ groups }) => groups[i]!.lines)),
    })),
    order: parts.flatMap(({ order }) => order),
  }
}

/** Returns the values of a lone row by column, as text. */
export function valuesOf({ groups, order }: Rows): Record<string, string | null> {
  const { columns, lines } = groups[order[0]![0]]!
  const cells = Buffer.from(lines).toString().slice(0, -1).split('\t').slice(-columns.length)
  return Object.fromEntries(columns.map((name, i) => [name, readCell(cells[i]!)]))
}
