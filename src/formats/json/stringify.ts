// Wraps JSON.stringify, to write bigints as their digits, and to refuse values that it would drop or print as `{}`.
import { hasHiddenFields } from '../../codec/classes.js'
import { fieldError, kindOf, pathTo } from '../../codec/field-error.js'
import { FatalError, messageOf } from '../../support/errors.js'

export function stringify(record: unknown): string {
  const refuse = (value: unknown): FatalError =>
    fieldError(
      pathTo(value, record) ?? [],
      `is ${value instanceof Date ? 'an invalid Date' : kindOf(value)}, which JSON cannot hold. Turn it into plain data before the sink.`,
    )
  if (record === undefined) throw refuse(record)
  // Node 20 cannot put raw text into JSON. So a bigint goes in as a string, behind a mark that nobody can foresee.
  let mark: string | undefined
  try {
    const text = JSON.stringify(record, function (this: Record<string, unknown>, name, value: unknown) {
      if (value === null && this[name] instanceof Date) throw refuse(this[name])
      if (isLostInJson(value)) throw refuse(value)
      return typeof value === 'bigint' ? `${(mark ??= crypto.randomUUID())}${value}` : value
    })
    return mark === undefined ? text : text.replaceAll(new RegExp(`"${mark}(-?\\d+)"`, 'g'), '$1')
  } catch (error) {
    if (error instanceof FatalError) throw error
    const remedy = /call stack/.test(messageOf(error)) ? 'Flatten it' : 'Make it plain data first'
    throw fieldError([], `cannot be written as JSON. ${remedy}. ${messageOf(error)}`)
  }
}

/** Whether a class's instances hold data that JSON would lose, cached by prototype. */
const hidesData = new WeakMap<object, boolean>()

/** Whether JSON would lose the value or its content. For a value with `toJSON`, pass what that returned. */
function isLostInJson(value: unknown): boolean {
  if (typeof value !== 'object') return ['function', 'symbol'].includes(typeof value)
  const prototype = value && (Object.getPrototypeOf(value) as object | null)
  if (prototype === null || prototype === Object.prototype || Array.isArray(value)) return false
  if (!hidesData.has(prototype)) {
    const isTypedArray = ArrayBuffer.isView(value) && !(value instanceof DataView)
    hidesData.set(
      prototype,
      !isTypedArray && (Symbol.toStringTag in prototype || hasHiddenFields(prototype.constructor)),
    )
  }
  return hidesData.get(prototype)!
}
