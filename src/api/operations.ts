// From the arguments of the builder's methods to the graph's operations, with a check of each.
import type { Handlers } from '../contracts/handlers.js'
import type { TableOptions } from '../contracts/table.js'
import type { EventTime } from '../contracts/time.js'
import type { Lateness } from '../contracts/windows.js'
import type { AsyncMapping, JoinOperation, TableSpec, WatermarkStrategy } from '../graph/graph.js'
import type { Windowing, WindowSpec } from '../graph/windows.js'
import { StreamrunError } from '../support/errors.js'
import { checkOptions } from '../support/option-checks.js'
import {
  duration,
  positiveDuration,
  signedDuration,
  trueOrFalse,
  wholeNumberFrom,
} from '../support/value-types.js'
import { check, checkFunction, checkNumber, checkSideOutput, checkValue, hasMethods } from './checks.js'
import type { AsyncOptions, Bounds } from './stream.js'

const DEFAULT_CONCURRENCY = 16
const ALIGNED_KINDS = ['tumbling', 'sliding', 'calendar']
const WINDOW_KINDS = [...ALIGNED_KINDS, 'session', 'countWindow']
const TIME_OPTIONS = ['timestamp', 'maxDelay', 'idleAfter', 'advanceWhenIdle', 'maxDrift', 'maxAhead']

/** Checks the options of an event time, which messages call `subject`. It may have the `others` too. */
export function watermarkStrategyOf(
  subject: string,
  eventTime: EventTime<unknown>,
  ...others: string[]
): WatermarkStrategy {
  checkOptions(subject, eventTime, [...TIME_OPTIONS, ...others])
  const { timestamp, maxDelay = 0, idleAfter, advanceWhenIdle = false, maxDrift, maxAhead } = eventTime
  checkFunction('timestamp', timestamp)
  const advancesWhenIdle = checkValue(trueOrFalse, 'advanceWhenIdle', advanceWhenIdle)
  if (advancesWhenIdle && idleAfter === undefined) {
    throw new StreamrunError(
      "advanceWhenIdle needs to know when a split is idle. Add idleAfter, such as '10s'.",
    )
  }
  return {
    timestampOf: timestamp,
    maxDelayMs: checkValue(duration, 'maxDelay', maxDelay),
    idleAfterMs: idleAfter === undefined ? undefined : checkValue(positiveDuration, 'idleAfter', idleAfter),
    advancesWhenIdle,
    maxDriftMs: maxDrift === undefined ? Infinity : checkValue(positiveDuration, 'maxDrift', maxDrift),
    maxAheadMs: maxAhead === undefined ? Infinity : checkValue(duration, 'maxAhead', maxAhead),
  }
}

export function tableSpecOf(options: TableOptions<unknown, unknown, unknown>): TableSpec {
  checkOptions('table', options, ['key', 'value', 'versions', 'broadcast'])
  const { key, value = (record: unknown): unknown => record, versions, broadcast = false } = options
  checkFunction("table's key", key)
  checkFunction("table's value", value)
  return {
    keyOf: key,
    rowOf: value,
    keepMs: versions === undefined ? undefined : checkValue(duration, 'keep', versions?.keep ?? 0),
    isBroadcast: checkValue(trueOrFalse, 'broadcast', broadcast),
  }
}

export function asyncMappingOf(fn: AsyncMapping['fn'], options: AsyncOptions): AsyncMapping {
  check(typeof fn === 'function', 'mapAsync', 'a function', fn)
  checkOptions('mapAsync', options, ['concurrency', 'ordered', 'timeout', 'retries'])
  const { concurrency = DEFAULT_CONCURRENCY, ordered = true, timeout, retries = 0 } = options
  checkNumber(wholeNumberFrom(1), 'concurrency', concurrency)
  checkNumber(wholeNumberFrom(0), 'retries', retries)
  check(typeof ordered === 'boolean', 'ordered', 'true or false', ordered)
  const timeoutMs = timeout === undefined ? undefined : checkValue(positiveDuration, 'timeout', timeout)
  return { fn, concurrency, ordered, timeoutMs, retries }
}

/** Checks the handlers of a `process` step, and reads their `holdWatermark`. `methods` are the required handlers. */
export function handlingOf<H extends Handlers & { onTimer?: unknown }>(
  handlers: H,
  ...methods: (keyof H & string)[]
): { handlers: H; holdMs: number } {
  const takes = methods.length === 1 ? 'an onRecord function' : `the functions ${methods.join(' and ')}`
  check(hasMethods(handlers, ...methods), 'process', `an object with ${takes}`, handlers)
  // Only names like onX are checked for typos, since the object may have other fields of its own.
  const named = Object.keys(handlers).filter((name) => /^on[A-Z]/.test(name))
  checkOptions('process', Object.fromEntries(named.map((name) => [name, true])), [
    ...methods,
    'onTimer',
    'open',
    'close',
    'holdWatermark',
  ])
  for (const method of methods) checkFunction('process', handlers[method])
  if (handlers.onTimer !== undefined) checkFunction('onTimer', handlers.onTimer)
  return { handlers, holdMs: Math.ceil(checkValue(duration, 'holdWatermark', handlers.holdWatermark ?? 0)) }
}

export function windowingOf(
  method: string,
  windows: WindowSpec,
  options: Lateness<unknown>,
): Omit<Windowing, 'aggregation'> {
  check(
    WINDOW_KINDS.includes(windows?.kind),
    method,
    'tumbling(), sliding(), calendar(), session() or countWindow()',
    windows,
  )
  checkOptions(method, options, ['allowedLateness', 'late', 'early'])
  const { allowedLateness = 0, late, early } = options
  if (late !== undefined) checkSideOutput('late', late)
  const latenessMs = Math.ceil(checkValue(duration, 'allowedLateness', allowedLateness))
  if (latenessMs > 0 && windows.clock !== 'event') {
    throw new StreamrunError('Only windows in event time have late records. Drop allowedLateness.')
  }
  const earlyMs = early === undefined ? undefined : checkValue(positiveDuration, 'early', early)
  if (early !== undefined && !ALIGNED_KINDS.includes(windows.kind)) {
    throw new StreamrunError(
      `Only tumbling, sliding and calendar windows give early results, since the bounds of a ${windows.kind} are not known until it ends. Drop early.`,
    )
  }
  return { windows, latenessMs, earlyMs, late }
}

export function joinOf(kind: JoinOperation['kind'], options: Bounds<unknown>): JoinOperation {
  checkOptions(kind, options, ['from', 'to', 'late'])
  const { from, to, late } = options
  const [fromMs, toMs] = [checkValue(signedDuration, 'from', from), checkValue(signedDuration, 'to', to)]
  check(fromMs <= toMs, kind, 'a from that is no later than its to', { from, to })
  if (late !== undefined) checkSideOutput('late', late)
  return { kind, fromMs, toMs, late }
}
