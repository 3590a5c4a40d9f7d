// Turns a record's times back into the units that its fields declare, so that what a format writes, it reads back.
import { isScalar, isTime, type Field } from '../fields.js'
import { epochCount } from '../time/epoch.js'

type Convert = (value: unknown) => unknown

/** Returns a function that makes a converted copy of a record, or undefined if all of its times are milliseconds. */
export function timesInUnits(fields: Field[]): Convert | undefined {
  const converts = fields.flatMap((field) => {
    const convert = converterOf(field)
    return convert ? [{ name: field.name, convert }] : []
  })
  if (converts.length === 0) return undefined
  return (object) => {
    if (typeof object !== 'object' || object === null || Array.isArray(object)) return object
    const copy: Record<string, unknown> = { ...object }
    for (const { name, convert } of converts) if (Object.hasOwn(copy, name)) copy[name] = convert(copy[name])
    return copy
  }
}

function converterOf(field: Field): Convert | undefined {
  if (isScalar(field)) {
    const { type } = field
    if (!isTime(type) || type === 'timestamp') return undefined
    return (ms) => (Number.isFinite(ms) ? epochCount(ms as number, type) : ms)
  }
  if (field.type === 'object') return timesInUnits(field.fields)
  const convert = converterOf(field.item)
  return convert && ((items) => (Array.isArray(items) ? items.map(convert) : items))
}
