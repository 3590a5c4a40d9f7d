// Turns a field's default, as a schema's JSON spells it, into the value that a job sees.
import type { Longs } from '../messages/longs.js'
import { conversionOf } from './conversions.js'
import type { AvroType, Field } from './schema.js'

/** Returns a new copy of the field's default, or undefined if it has none that fits its type. */
export function defaultOf(field: Field, longs: Longs): unknown {
  const valueOf = (type: AvroType, json: unknown): unknown => {
    const stored = json === undefined ? undefined : storedOf(type, json)
    const conversion = conversionOf(type, longs)
    return conversion && stored !== undefined ? conversion.read(stored, field.name) : stored
  }
  const objectOf = (entries: [string, unknown][]): unknown =>
    entries.some(([, value]) => value === undefined) ? undefined : Object.fromEntries(entries)
  const storedOf = (type: AvroType, json: unknown): unknown => {
    const members = typeof json === 'object' && json && !Array.isArray(json) && new Map(Object.entries(json))
    switch (type.kind) {
      case 'null':
        return json === null ? null : undefined
      case 'boolean':
      case 'string':
        return typeof json === type.kind ? json : undefined
      case 'int':
      case 'long':
        return Number.isSafeInteger(json) ? json : undefined
      case 'float':
      case 'double':
        return typeof json === 'number' ? json : undefined
      case 'bytes':
      case 'fixed':
        return typeof json === 'string' ? Buffer.from(json, 'latin1') : undefined
      case 'enum':
        return type.symbols.find((symbol) => symbol === json)
      case 'union':
        return type.branches.map((branch) => valueOf(branch, json)).find((value) => value !== undefined)
      case 'array': {
        const items = Array.isArray(json) ? json.map((item) => valueOf(type.items, item)) : undefined
        return items?.includes(undefined) ? undefined : items
      }
      case 'map':
        return members
          ? objectOf([...members].map(([key, item]) => [key, valueOf(type.items, item)]))
          : undefined
      case 'record': {
        if (!members) return undefined
        const given = ({ name, default: otherwise }: Field): unknown =>
          members.has(name) ? members.get(name) : otherwise
        return objectOf(type.fields.map((inner) => [inner.name, valueOf(inner.type, given(inner))]))
      }
    }
  }
  return valueOf(field.type, field.default)
}
