// Notices a value that is lost because the job's schema gives its field another type than its writer did. Protobuf
// itself cuts a wide integer down to size, and reads a field of another wire type as absent.
import type { Field, Type } from 'protobufjs'
import { library } from './library.js'

type Decoded = Record<string, unknown>

/** Returns a check that throws the reason why a payload is bad, unless every shared field has kept its type. */
export function lossCheckOf(written: Type, reader: Type): ((payload: Buffer) => void) | undefined {
  if (written === reader || !isRetyped(written, reader, [])) return undefined
  return (payload) => compare(written, reader, written.decode(payload), reader.decode(payload))
}

function isRetyped(written: Type, reader: Type, seen: [Type, Type][]): boolean {
  if (seen.some((pair) => pair[0] === written && pair[1] === reader)) return false
  seen.push([written, reader])
  return sharedFields(written, reader).some(([source, target]) => {
    if (source.repeated !== target.repeated) return true
    const [from, to] = [messageTypeOf(source), messageTypeOf(target)]
    return from && to ? isRetyped(from, to, seen) : kindOf(source) !== kindOf(target)
  })
}

function compare(written: Type, reader: Type, asWritten: object, asRead: object): void {
  for (const [source, target] of sharedFields(written, reader)) {
    const [from, to] = [messageTypeOf(source), messageTypeOf(target)]
    // Bytes may hold an encoded message.
    const isWrapped = (from && target.type === 'bytes') || (to && source.type === 'bytes')
    if (isWrapped || !Object.hasOwn(asWritten, source.name)) continue
    const [values, read] = [valuesOf(source, asWritten), valuesOf(target, asRead)]
    for (const [index, value] of values.entries()) {
      const kept = read[index]
      if (from && to && kept) compare(from, to, value as object, kept)
      else if (from || to || values.length !== read.length || textOf(value) !== textOf(kept))
        throw new Error(
          `the field "${target.name}" was written as ${spell(source)}, with a value that cannot be read as ${spell(target)}`,
        )
    }
  }
}

/** Pairs the fields that have one number. Maps are paired only with maps that have the same keys. */
function sharedFields(written: Type, reader: Type): [Field, Field][] {
  const keyTypeOf = (field: Field): string | undefined => (field as { keyType?: string }).keyType
  return written.fieldsArray.flatMap((source): [Field, Field][] => {
    const target = reader.fieldsById[source.id]
    return target && keyTypeOf(source) === keyTypeOf(target) ? [[source.resolve(), target.resolve()]] : []
  })
}

function valuesOf({ name, map, repeated }: Field, message: object): unknown[] {
  const value = (message as Decoded)[name]
  return map || repeated ? Object.values(value as object) : [value]
}

function textOf(value: unknown): string {
  return String(typeof value === 'boolean' ? Number(value) : value)
}

function messageTypeOf({ resolvedType }: Field): Type | undefined {
  return resolvedType instanceof library().Type ? resolvedType : undefined
}

/** An enum is an int32 on the wire, whatever its name. */
function kindOf({ resolvedType, type }: Field): string {
  return resolvedType instanceof library().Enum ? 'int32' : type
}

function spell({ repeated, type }: Field): string {
  return repeated ? `repeated ${type}` : type
}
