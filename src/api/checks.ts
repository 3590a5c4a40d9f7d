// Checks on what a job hands to the builder. Jobs are compiled without a type check, so nothing is assumed.
import { types } from 'node:util'
import type { Source } from '../contracts/source.js'
import type { Clock } from '../contracts/time.js'
import { asyncFunctionError } from '../operators/operator.js'
import { show, StreamrunError } from '../support/errors.js'
import { oneOf, positiveNumber, type ValueType } from '../support/value-types.js'

export function check(holds: boolean, method: string, takes: string, given: unknown): void {
  if (!holds) throw new StreamrunError(`${method} takes ${takes}, but got ${show(given)}.`)
}

export function checkNumber(type: ValueType<number>, method: string, given: unknown): void {
  check(typeof given === 'number' && type.read(given) !== undefined, method, type.expected, given)
}

export function checkValue<V>(type: ValueType<V>, method: string, given: unknown): V {
  const value = type.read(given)
  check(value !== undefined, method, type.expected, given)
  return value!
}

export function checkClock(option: string, given: unknown): Clock {
  return checkValue(oneOf(['event', 'processing']), option, given)
}

export function checkName(method: string, given: unknown): void {
  check(typeof given === 'string' && given !== '', method, 'a name that is not empty', given)
}

export function checkFunction(method: string, given: unknown): void {
  check(typeof given === 'function', method, 'a function', given)
  if (types.isAsyncFunction(given)) throw asyncFunctionError(method)
}

export function hasMethods(given: unknown, ...names: string[]): boolean {
  return names.every((name) => typeof (given as Record<string, unknown> | undefined)?.[name] === 'function')
}

export function checkSideOutput(method: string, given: unknown, takes = 'a sideOutput()'): void {
  check(typeof given === 'object' && given !== null && 'name' in given, method, takes, given)
}

export function checkSource(method: string, source: Source<unknown>): void {
  check(hasMethods(source, 'splits', 'open'), method, 'a source, with splits() and open()', source)
  const { rate, onBadRecord = 'fail' } = source
  if (rate !== undefined) checkNumber(positiveNumber, 'rate', rate)
  if (onBadRecord !== 'fail' && onBadRecord !== 'skip') {
    checkSideOutput('onBadRecord', onBadRecord, "'fail', 'skip' or a sideOutput()")
  }
}

/** The methods that transform or end a stream, and so are missing from builders of anything else. */
export const TRANSFORMS = [
  'map',
  'filter',
  'flatMap',
  'mapAsync',
  'lookup',
  'eventTime',
  'keyBy',
  'union',
  'write',
]
export const STREAM_METHODS = [...TRANSFORMS, 'uid', 'name', 'parallelism']

/**
 * Gives a builder methods that only throw, to explain calls that belong to another stage of building. `why` completes a
 * sentence whose subject is the method.
 */
export function explainMissing(builder: { prototype: object }, methods: string[], why: string): void {
  for (const method of methods) {
    Object.defineProperty(builder.prototype, method, {
      value() {
        throw new StreamrunError(`${method}() ${why}`)
      },
    })
  }
}
