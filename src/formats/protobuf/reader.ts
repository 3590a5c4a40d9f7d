// Decodes a message with protobufjs, and copies it into plain data that has every field, so that all records of a type
// have one shape.
import type { Enum, Field, Long, MapField, Type } from 'protobufjs'
import { compile, quote } from '../../codec/compile.js'
import { messageOf } from '../../support/errors.js'
import { inexact, type Longs } from '../messages/longs.js'
import { literalKey, setMember } from '../messages/members.js'
import type { Wanted } from '../messages/narrowing.js'
import type { ReadPayload } from '../registry/framed-format.js'
import { library } from './library.js'
import { nameOf } from './proto-file.js'
import { integerTypeOf, wrapped, type IntegerType } from './scalars.js'

type Copy = (decoded: never) => unknown

export function readerOf(type: Type, longs: Longs, wanted: Wanted | undefined): ReadPayload {
  const copy = new Copiers(longs).ofMessage(type, wanted)
  const decode = (bytes: Buffer): unknown => {
    try {
      return type.decode(bytes)
    } catch (error) {
      throw new Error(`it is not a valid ${nameOf(type)}: ${messageOf(error)}`, { cause: error })
    }
  }
  return (bytes, start) => copy(decode(bytes.subarray(start)) as never)
}

class Copiers {
  private readonly messages = new Map<Type, Copy>()

  constructor(private readonly longs: Longs) {}

  ofMessage(type: Type, wanted: Wanted | undefined): Copy {
    const known = wanted ? undefined : this.messages.get(type)
    if (known) return known
    const fields = type.fieldsArray
      .filter(({ name }) => wanted?.has(name) ?? true)
      .map((field) => field.resolve())
    const members = fields.map((field, index) => {
      const name = quote(field.name)
      const value = `copies[${index}](message[${name}])`
      return `${literalKey(field.name)}: ${mayBeAbsent(field) ? `Object.hasOwn(message, ${name}) ? ${value} : null` : value}`
    })
    // The fields' copiers are made last, since they may refer to this one.
    const copies: Copy[] = []
    const copy = compile<Copy>(`(message) => ({ ${members.join(', ')} })`, { copies })
    if (!wanted) this.messages.set(type, copy)
    copies.push(...fields.map((field) => this.ofField(field, wanted?.get(field.name))))
    return copy
  }

  private ofField(field: Field, wanted: Wanted | undefined): Copy {
    const copy = this.ofValue(field, wanted)
    if (field.map) return mapCopier(copy, integerTypeOf((field as unknown as MapField).keyType))
    if (!field.repeated) return copy
    // A registry may spell a map as the list of entries that it is on the wire.
    if (!field.resolvedType?.options?.map_entry) return (items: never[]) => items.map((item) => copy(item))
    return (entries: never[]) =>
      Object.fromEntries(
        entries
          .map((entry) => copy(entry) as { key: string; value: unknown })
          .map(({ key, value }) => [key, value]),
      )
  }

  private ofValue({ name, type, resolvedType }: Field, wanted: Wanted | undefined): Copy {
    if (resolvedType instanceof library().Type) return this.ofMessage(resolvedType, wanted)
    if (resolvedType) return enumCopier(resolvedType)
    // The decoded bytes are a view, which would keep all of the input alive.
    if (type === 'bytes') return (bytes: Uint8Array) => Buffer.from(bytes)
    const integer = integerTypeOf(type)
    if (integer?.bits !== 64) return (value) => value
    if (this.longs === 'bigint') return (long: Long) => bigintOf(long, integer)
    return (long: Long) => {
      const number = (integer.isSigned ? long.high : long.high >>> 0) * 2 ** 32 + (long.low >>> 0)
      return Number.isSafeInteger(number) ? number : inexact(bigintOf(long, integer), name)
    }
  }
}

/** Whether the field is null when a message lacks it. Any other then has its default. */
function mayBeAbsent(field: Field): boolean {
  if (field.repeated || field.map || field.options?.default !== undefined) return false
  return field.resolvedType instanceof library().Type || Boolean(field.hasPresence)
}

/** A value that a newer schema has added has no name here, and stays a number. */
function enumCopier({ valuesById }: Enum): Copy {
  return (id: number) => valuesById[id] ?? id
}

function mapCopier(copy: Copy, keyType: IntegerType | undefined): Copy {
  const { util } = library()
  // protobufjs keeps a 64-bit key as eight characters, one for each byte, unless the entry left it out.
  const keyOf = (key: string): string =>
    keyType?.bits === 64 && key.length === 8 ? String(bigintOf(util.longFromHash(key) as Long, keyType)) : key
  return (decoded: Record<string, never>) => {
    const map = {}
    for (const key of Object.keys(decoded)) setMember(map, keyOf(key), copy(decoded[key]!))
    return map
  }
}

function bigintOf({ high, low }: Long, type: IntegerType): bigint {
  return wrapped((BigInt(high) << 32n) | BigInt(low >>> 0), type)
}
