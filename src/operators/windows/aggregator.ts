// Puts all that a window can compute behind one interface. An accumulator is undefined before its first record.
import { compareValues } from '../../codec/compare.js'
import { copyOf } from '../../codec/copy.js'
import type { Aggregate } from '../../contracts/windows.js'
import type { Aggregation } from '../../graph/windows.js'
import { show, StreamrunError } from '../../support/errors.js'
import { assertSync } from '../operator.js'

/**
 * A window's aggregation. `add`, `merge` and `result` may change or keep their arguments, so the caller first copies
 * any accumulator that it still needs.
 */
export interface Aggregator<A = unknown> {
  add(sofar: A | undefined, record: unknown): A
  merge(earlier: A, later: A): A
  copy(accumulator: A): A
  result(accumulator: A): unknown
}

const itself = <V>(value: V): V => value

const NUMBERS = { merge: (a: number, b: number) => a + b, copy: itself, result: itself }

const COUNT: Aggregator<number> = { ...NUMBERS, add: (count = 0) => count + 1 }

const COLLECT: Aggregator<unknown[]> = {
  add(records = [], record) {
    records.push(record)
    return records
  },
  merge(earlier, later) {
    for (const record of later) earlier.push(record)
    return earlier
  },
  copy: (records) => records.slice(),
  result: itself,
}

/** `input` tells which of two connected streams the current record has come from. */
export function aggregatorOf(aggregation: Aggregation, input = { isRight: false }): Aggregator {
  switch (aggregation.kind) {
    case 'count':
      return COUNT
    case 'collect':
      return COLLECT
    case 'sum':
      return summing(aggregation.field)
    case 'min':
    case 'max':
      return choosing(aggregation.kind, aggregation.field)
    case 'top':
      return ranking(aggregation.count, aggregation.by)
    case 'cogroup':
      return cogrouping(input)
    case 'reduce':
      return reducing(aggregation.fn)
    case 'aggregate':
      return aggregating(aggregation.aggregate)
  }
}

function summing(field: (record: unknown) => unknown): Aggregator<number> {
  return { ...NUMBERS, add: (sum = 0, record) => sum + aNumber('sum', field(record), record) }
}

function choosing(kind: 'min' | 'max', field: (record: unknown) => unknown): Aggregator<number> {
  const merge = (a: number, b: number): number => Math[kind](a, b)
  const none = Math[kind]()
  return {
    ...NUMBERS,
    merge,
    add: (sofar = none, record) => merge(sofar, aNumber(kind, field(record), record)),
  }
}

type Ranked = [score: number, record: unknown]

/** Keeps the `count` best records, best first. Ties go by the records' contents, which no restart or rescale changes. */
function ranking(count: number, by: (record: unknown) => unknown): Aggregator<Ranked[]> {
  const byRank = ([a, one]: Ranked, [b, other]: Ranked): number =>
    a === b ? compareValues(one, other) : b - a
  return {
    add(best = [], record) {
      const score = aNumber('top', by(record), record)
      if (best.length === count && score < best[count - 1]![0]) return best
      const entry: Ranked = [score, record]
      let [low, high] = [0, best.length]
      while (low < high) {
        const middle = (low + high) >> 1
        if (byRank(best[middle]!, entry) > 0) high = middle
        else low = middle + 1
      }
      best.splice(low, 0, entry)
      if (best.length > count) best.pop()
      return best
    },
    merge: (earlier, later) => earlier.concat(later).sort(byRank).slice(0, count),
    copy: (best) => best.slice(),
    result: (best) => best.map(([, record]) => record),
  }
}

function cogrouping(input: { isRight: boolean }): Aggregator<{ left: unknown[]; right: unknown[] }> {
  return {
    add(sides = { left: [], right: [] }, record) {
      sides[input.isRight ? 'right' : 'left'].push(record)
      return sides
    },
    merge: (earlier, later) => ({
      left: COLLECT.merge(earlier.left, later.left),
      right: COLLECT.merge(earlier.right, later.right),
    }),
    copy: ({ left, right }) => ({ left: left.slice(), right: right.slice() }),
    result: itself,
  }
}

function aNumber(method: string, value: unknown, record: unknown): number {
  if (typeof value === 'number' && !Number.isNaN(value)) return value
  throw new StreamrunError(
    `${method}'s function gave ${show(assertSync(value, method))} for ${show(record)}. Return a number, or filter such records out first.`,
  )
}

function reducing(fn: (sofar: unknown, record: unknown) => unknown): Aggregator {
  const merge = (sofar: unknown, record: unknown): unknown => returned('reduce', fn(sofar, record))
  return {
    add: (sofar, record) => {
      if (record === undefined)
        throw new StreamrunError('A record is undefined, which cannot be reduced. Filter it out first.')
      return sofar === undefined ? record : merge(sofar, record)
    },
    merge,
    copy: copyOf,
    result: itself,
  }
}

function aggregating(aggregate: Aggregate<unknown, unknown, unknown>): Aggregator {
  return {
    add: (sofar = returned('create', aggregate.create()), record) =>
      returned('add', aggregate.add(sofar, record)),
    merge: (earlier, later) => returned('merge', aggregate.merge!(earlier, later)),
    copy: copyOf,
    result: (accumulator) =>
      aggregate.result ? assertSync(aggregate.result(accumulator), 'result') : accumulator,
  }
}

function returned(method: string, accumulator: unknown): unknown {
  if (accumulator !== undefined) return assertSync(accumulator, method)
  throw new StreamrunError(`The window's ${method} function returned undefined. Return the accumulator.`)
}
