// A deep copy of anything that is fit to be a record.
import { MAX_NESTING } from '../model/limits.js'
import { fromPortable, PortableWriter } from './portable.js'

export function copyOf(value: unknown, depth = 0): unknown {
  if (typeof value !== 'object' || value === null) return value
  const prototype: unknown = depth < MAX_NESTING && Object.getPrototypeOf(value)
  if (prototype === Array.prototype) return (value as unknown[]).map((item) => copyOf(item, depth + 1))
  if (prototype !== Object.prototype) return fromPortable(new PortableWriter('bytes').toPortable(value))
  const copy: Record<string, unknown> = { ...value }
  for (const name in copy) if (typeof copy[name] === 'object') copy[name] = copyOf(copy[name], depth + 1)
  return copy
}
