// Turns an Avro schema into a tree of types, in which each name has been replaced by the type that it stands for.
import { show } from '../../support/errors.js'

const PRIMITIVES = ['null', 'boolean', 'int', 'long', 'float', 'double', 'bytes', 'string'] as const

interface Annotated {
  logicalType?: string | undefined
  precision?: number | undefined
  scale?: number | undefined
}

export interface Named {
  /** The full name, namespace included. */
  name: string
  aliases: string[]
}

export interface Field extends Named {
  type: AvroType
  /** The default as the schema's JSON gives it, or undefined if there is none. */
  default: unknown
}

export type RecordType = { kind: 'record'; fields: Field[] } & Named
export type EnumType = { kind: 'enum'; symbols: string[]; default: string | undefined } & Named
export type AvroType = Annotated &
  (
    | { kind: (typeof PRIMITIVES)[number] }
    | { kind: 'array' | 'map'; items: AvroType }
    | { kind: 'union'; branches: AvroType[] }
    | ({ kind: 'fixed'; size: number } & Named)
    | EnumType
    | RecordType
  )

type Json = Record<string, unknown>

/** Returns a schema as JSON data. A string is the schema's text, or the bare name of a type. */
export function jsonOf(schema: object | string): unknown {
  return typeof schema === 'string' && /^\s*[{["]/.test(schema) ? JSON.parse(schema) : schema
}

/** Parses a schema. `names` holds the types that other schemas have defined, and gains those that this one defines. */
export function parseSchema(schema: object | string, names = new Map<string, AvroType>()): AvroType {
  return typeOf(jsonOf(schema), '', names)
}

/** Names a type in a message. */
export function describe(type: AvroType): string {
  if (type.kind === 'union') return type.branches.map(describe).join(' or ')
  return 'name' in type ? `${type.kind} ${type.name}` : (type.logicalType ?? type.kind)
}

function typeOf(schema: unknown, namespace: string, names: Map<string, AvroType>): AvroType {
  if (Array.isArray(schema))
    return { kind: 'union', branches: schema.map((branch) => typeOf(branch, namespace, names)) }
  const json = (typeof schema === 'string' ? { type: schema } : schema) as Json | null | undefined
  if (json?.type === undefined) throw new Error(`${show(schema)} is not an Avro type`)
  const { type } = json
  if (typeof type !== 'string') return typeOf(type, namespace, names)
  const primitive = PRIMITIVES.find((kind) => kind === type)
  if (primitive) return { kind: primitive, ...annotationsOf(json) }
  if (type === 'array') return { kind: type, items: typeOf(json.items, namespace, names) }
  if (type === 'map') return { kind: type, items: typeOf(json.values, namespace, names) }
  if (['record', 'error', 'enum', 'fixed'].includes(type)) return define(json, namespace, names)
  const known = names.get(qualified(type, namespace)) ?? names.get(type)
  if (known) return known
  throw new Error(`the type ${show(type)} is not defined`)
}

function define(json: Json, outer: string, names: Map<string, AvroType>): AvroType {
  const name = qualified(nameIn(json), typeof json.namespace === 'string' ? json.namespace : outer)
  const named = { name, aliases: aliasesIn(json) }
  const note = <Type extends AvroType>(type: Type): Type => (names.set(name, type), type)
  if (json.type === 'fixed') {
    const size = json.size as number
    if (!Number.isSafeInteger(size) || size < 0) throw new Error(`the fixed type ${name} has no valid size`)
    return note({ kind: 'fixed', size, ...named, ...annotationsOf(json) })
  }
  if (json.type === 'enum') {
    const symbols = listIn(json, 'symbols').map(String)
    return note({
      kind: 'enum',
      symbols,
      default: symbols.find((symbol) => symbol === json.default),
      ...named,
    })
  }
  // The record is noted before its fields are parsed, since they may refer to it.
  const record = note<RecordType>({ kind: 'record', fields: [], ...named })
  const namespace = name.slice(0, Math.max(name.lastIndexOf('.'), 0))
  record.fields = (listIn(json, 'fields') as Json[]).map((field) => ({
    name: nameIn(field),
    aliases: aliasesIn(field),
    type: typeOf(field.type, namespace, names),
    default: field.default,
  }))
  return record
}

function annotationsOf({ logicalType, precision, scale }: Json): Annotated {
  return typeof logicalType === 'string' ? ({ logicalType, precision, scale } as Annotated) : {}
}

function qualified(name: string, namespace: string): string {
  return name.includes('.') || namespace === '' ? name : `${namespace}.${name}`
}

function nameIn(json: Json | null): string {
  if (typeof json?.name === 'string') return json.name
  throw new Error(`${show(json)} has no name`)
}

function aliasesIn({ aliases }: Json): string[] {
  return Array.isArray(aliases) ? aliases.map(String) : []
}

function listIn(json: Json, member: string): unknown[] {
  const list = json[member]
  if (Array.isArray(list)) return list
  throw new Error(`the type ${nameIn(json)} has no list of ${member}`)
}
