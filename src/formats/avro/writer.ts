// Makes a function that checks plain data against an Avro type, and writes it.
import type { Longs } from '../messages/longs.js'
import { memberOf } from '../messages/members.js'
import { fitsFloat, hasMembers, Misfit } from '../messages/misfit.js'
import { conversionOf } from './conversions.js'
import { defaultOf } from './defaults.js'
import type { AvroOutput } from './output.js'
import { describe, type AvroType, type RecordType } from './schema.js'

/** Appends the value, or returns why it does not fit. Part of it may have been appended by then. */
export type WriteDatum = (value: unknown, output: AvroOutput) => Misfit | void

/** Every long can be written from a bigint, so defaults are made that way, in which none is refused as inexact. */
const DEFAULTS_AS: Longs = 'bigint'

export function writerOf(type: AvroType, records = new Map<RecordType, WriteDatum>()): WriteDatum {
  const write = storedWriterOf(type, records)
  const conversion = conversionOf(type, 'number')
  if (!conversion) return write
  return (value, output) => {
    const stored = conversion.write(value)
    return stored === undefined ? new Misfit(value, conversion.expected) : write(stored, output)
  }
}

function storedWriterOf(type: AvroType, records: Map<RecordType, WriteDatum>): WriteDatum {
  switch (type.kind) {
    case 'null':
      return (value) => (value === null ? undefined : new Misfit(value, 'null'))
    case 'boolean':
      return (value, output) =>
        typeof value === 'boolean' ? output.byte(Number(value)) : new Misfit(value, 'a boolean')
    case 'int':
      return (value, output) =>
        typeof value === 'number' && value === (value | 0)
          ? output.long(value)
          : new Misfit(value, 'an integer of 32 bits')
    case 'long':
      // Every long has a conversion, which has checked it.
      return (value, output) => output.long(value as number | bigint)
    case 'float':
      return (value, output) =>
        fitsFloat(value) ? output.float(value) : new Misfit(value, "a number in a float's range")
    case 'double':
      return (value, output) =>
        typeof value === 'number' ? output.double(value) : new Misfit(value, 'a number')
    case 'string':
      return writeString
    case 'bytes':
      return (value, output) => {
        if (!(value instanceof Uint8Array)) return new Misfit(value, 'bytes')
        output.long(value.length)
        return output.append(value)
      }
    case 'fixed':
      return (value, output) =>
        value instanceof Uint8Array && value.length === type.size
          ? output.append(value)
          : new Misfit(value, `${type.size} bytes`)
    case 'enum': {
      const indexes = new Map<unknown, number>(type.symbols.map((symbol, index) => [symbol, index]))
      const expected = `one of ${type.symbols.join(', ')}`
      return (value, output) =>
        indexes.has(value) ? output.long(indexes.get(value)!) : new Misfit(value, expected)
    }
    case 'array':
      return arrayWriter(writerOf(type.items, records))
    case 'map':
      return mapWriter(writerOf(type.items, records))
    case 'union':
      return unionWriter(type.branches, records, describe(type))
    case 'record':
      return records.get(type) ?? recordWriter(type, records)
  }
}

function writeString(value: unknown, output: AvroOutput): Misfit | void {
  if (typeof value !== 'string') return new Misfit(value, 'a string')
  return value.isWellFormed()
    ? output.string(value)
    : new Misfit(value, 'a string without half of a surrogate pair')
}

function arrayWriter(writeItem: WriteDatum): WriteDatum {
  return (value, output) => {
    if (!Array.isArray(value)) return new Misfit(value, 'an array')
    if (value.length > 0) output.long(value.length)
    for (let index = 0; index < value.length; index++) {
      const misfit = writeItem(value[index], output)
      if (misfit) return misfit.within(index)
    }
    return output.long(0)
  }
}

function mapWriter(writeItem: WriteDatum): WriteDatum {
  return (value, output) => {
    if (!hasMembers(value)) return new Misfit(value, 'a plain object')
    const keys = Object.keys(value)
    if (keys.length > 0) output.long(keys.length)
    for (const key of keys) {
      const misfit = writeString(key, output) ?? writeItem(value[key], output)
      if (misfit) return misfit.within(key)
    }
    return output.long(0)
  }
}

function recordWriter(type: RecordType, records: Map<RecordType, WriteDatum>): WriteDatum {
  const write: WriteDatum = (value, output) => {
    if (!hasMembers(value)) return new Misfit(value, `an object, for the ${describe(type)}`)
    for (const field of fields) {
      const given = memberOf(value, field.name)
      const misfit = field.write(given === undefined ? field.default : given, output)
      if (misfit) return misfit.within(field.name)
    }
    return undefined
  }
  // The writer is noted before its fields' are made, since they may refer to it.
  records.set(type, write)
  const fields = type.fields.map((field) => ({
    name: field.name,
    default: defaultOf(field, DEFAULTS_AS),
    write: writerOf(field.type, records),
  }))
  return write
}

/** A value takes the first branch that holds all of it, or failing that the first that it fits at all. */
function unionWriter(types: AvroType[], records: Map<RecordType, WriteDatum>, expected: string): WriteDatum {
  const hasRivals = types.filter(({ kind }) => kind !== 'null').length > 1
  const branches = types.map((type, index) => ({
    index,
    write: writerOf(type, records),
    loses: hasRivals ? lossTestOf(type) : undefined,
  }))
  const tries = [
    ...branches.map((branch) => ({ ...branch, isLossy: false })),
    ...branches.filter(({ loses }) => loses).map((branch) => ({ ...branch, isLossy: true })),
  ]
  return (value, output) => {
    const start = output.length
    let nested: Misfit | undefined
    for (const { index, write, loses, isLossy } of tries) {
      if (loses && loses(value) !== isLossy) continue
      output.long(index)
      const misfit = write(value, output)
      if (!misfit) return undefined
      if (misfit.isNested || (!hasRivals && types[index]!.kind !== 'null')) nested ??= misfit
      output.length = start
    }
    return nested ?? new Misfit(value, expected)
  }
}

/** Returns a test of whether the type would drop part of a value, if it ever does. */
function lossTestOf(type: AvroType): ((value: unknown) => boolean) | undefined {
  if (type.kind === 'float')
    return (value) => typeof value === 'number' && !Object.is(Math.fround(value), value)
  if (type.kind !== 'record') return undefined
  const names = new Set(type.fields.map(({ name }) => name))
  return (value) => hasMembers(value) && Object.keys(value).some((key) => !names.has(key))
}
