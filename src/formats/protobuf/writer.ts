// Checks plain data against a message's type, and has protobufjs encode it. On its own, that would write a wrong value as
// zero, or cut it down to size.
import type { Enum, Field, MapField, Type } from 'protobufjs'
import { memberOf, setMember } from '../messages/members.js'
import { fitsFloat, hasMembers, Misfit } from '../messages/misfit.js'
import { library } from './library.js'
import { nameOf } from './proto-file.js'
import { integerTypeOf, wrapped, type IntegerType } from './scalars.js'

/** Returns the value as protobufjs takes it, or a `Misfit`. */
type Prepare = (value: unknown) => unknown

export function encoderOf(type: Type): (record: unknown) => Uint8Array {
  const prepare = messagePreparer(type, new Map())
  return (record) => {
    const prepared = prepare(record)
    if (prepared instanceof Misfit) throw prepared.toError('Protobuf')
    return type.encode(prepared as object).finish()
  }
}

function messagePreparer(type: Type, known: Map<Type, Prepare>): Prepare {
  const prepare: Prepare = (value) => {
    if (!hasMembers(value)) return new Misfit(value, `an object, for the message ${nameOf(type)}`)
    const message: Record<string, unknown> = {}
    for (const { field, prepareField } of fields) {
      const given = memberOf(value, field.name)
      if ((given === undefined || given === null) && !field.required) continue
      const rival = field.partOf?.oneof.find((name) => Object.hasOwn(message, name))
      const prepared = rival
        ? new Misfit(given, `null, since "${rival}" of the same oneof is set`)
        : prepareField(given)
      if (prepared instanceof Misfit) return prepared.within(field.name)
      setMember(message, field.name, prepared)
    }
    // Any field may be left out, so a misspelt one would otherwise be written as its default.
    const stray = Object.keys(value).find(
      (name) => !Object.hasOwn(type.fields, name) && value[name] !== undefined,
    )
    return stray === undefined
      ? message
      : new Misfit(value[stray], `left out, since ${nameOf(type)} has no such field`).within(stray)
  }
  // The preparer is noted before its fields' are made, since they may refer to it.
  known.set(type, prepare)
  const fields = type.fieldsArray.map((field) => ({
    field,
    prepareField: fieldPreparer(field.resolve(), known),
  }))
  return prepare
}

function fieldPreparer(field: Field, known: Map<Type, Prepare>): Prepare {
  const { resolvedType } = field
  const prepare =
    resolvedType instanceof library().Type
      ? (known.get(resolvedType) ?? messagePreparer(resolvedType, known))
      : resolvedType
        ? enumPreparer(resolvedType)
        : scalarPreparer(field.type)
  if (field.map) return mapPreparer((field as unknown as MapField).keyType, prepare)
  if (!field.repeated) return prepare
  return (value) => {
    if (!Array.isArray(value)) return new Misfit(value, 'an array')
    const items = Array.from(value, (item) => prepare(item))
    const index = items.findIndex((item) => item instanceof Misfit)
    return index < 0 ? items : (items[index] as Misfit).within(index)
  }
}

function mapPreparer(keyType: string, prepare: Prepare): Prepare {
  const integer = integerTypeOf(keyType)
  const isKey = (key: string): boolean => {
    if (integer) return /^(0|-?[1-9]\d*)$/.test(key) && wrapped(BigInt(key), integer) === BigInt(key)
    return keyType === 'bool' ? key === 'true' || key === 'false' : key.isWellFormed()
  }
  return (value) => {
    if (!hasMembers(value)) return new Misfit(value, 'a plain object')
    const map = {}
    for (const key of Object.keys(value)) {
      const prepared = isKey(key) ? prepare(value[key]) : new Misfit(key, `a key of the type ${keyType}`)
      if (prepared instanceof Misfit) return prepared.within(key)
      setMember(map, key, prepared)
    }
    return map
  }
}

function enumPreparer({ values }: Enum): Prepare {
  const ids = new Map<unknown, number>(Object.entries(values))
  const expected = `one of ${[...ids.keys()].join(', ')}`
  return (value) =>
    ids.get(value) ??
    (typeof value === 'number' && value === (value | 0) ? value : new Misfit(value, expected))
}

function scalarPreparer(type: string): Prepare {
  const integer = integerTypeOf(type)
  if (integer) return integerPreparer(integer)
  const taking =
    (expected: string, fits: (value: unknown) => boolean): Prepare =>
    (value) =>
      fits(value) ? value : new Misfit(value, expected)
  switch (type) {
    case 'bool':
      return taking('a boolean', (value) => typeof value === 'boolean')
    case 'bytes':
      return taking('bytes', (value) => value instanceof Uint8Array)
    case 'string':
      return taking('a well-formed string', (value) => typeof value === 'string' && value.isWellFormed())
    case 'float':
      return taking("a number in a float's range", fitsFloat)
    default:
      return taking('a number', (value) => typeof value === 'number')
  }
}

function integerPreparer(type: IntegerType): Prepare {
  const { bits, isSigned } = type
  const [least, limit] = isSigned ? [-(2 ** (bits - 1)), 2 ** (bits - 1)] : [0, 2 ** bits]
  const expected = `${isSigned ? 'an' : 'an unsigned'} integer of ${bits} bits${bits === 64 ? ', as a bigint if it is past 2^53' : ''}`
  return (value) => {
    if (typeof value === 'number' && Number.isSafeInteger(value) && value >= least && value < limit)
      return value
    if (typeof value !== 'bigint' || wrapped(value, type) !== value) return new Misfit(value, expected)
    if (bits === 32) return Number(value)
    return {
      low: Number(BigInt.asIntN(32, value)),
      high: Number(BigInt.asIntN(32, value >> 32n)),
      unsigned: !isSigned,
    }
  }
}
