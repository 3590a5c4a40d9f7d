// Makes objects whose member names come from a message or its schema, and so may be `__proto__`.
import { quote } from '../../codec/compile.js'

export function setMember(object: Record<string, unknown>, name: string, value: unknown): void {
  if (name !== '__proto__') object[name] = value
  else Object.defineProperty(object, name, { value, enumerable: true, writable: true, configurable: true })
}

/** Returns a member's name as generated code spells it in an object literal. Only a computed `__proto__` is a member. */
export function literalKey(name: string): string {
  return name === '__proto__' ? `[${quote(name)}]` : quote(name)
}

/** Returns a record's field. What every object inherits, such as `constructor`, does not count. */
export function memberOf(record: Record<string, unknown>, name: string): unknown {
  const value = record[name]
  const mayBeInherited = typeof value === 'function' || name === '__proto__'
  return mayBeInherited && !Object.hasOwn(record, name) ? undefined : value
}
