// What the tests of formats with schemas share.
import { onTestFinished } from 'vitest'
import { LocalRegistry } from '../../native-bench/registry/registry.js'

export const SEEDED = { seed: 19, numRuns: 150 }

export async function startRegistry(tls?): Promise<LocalRegistry> {
  const local = await new LocalRegistry(tls).start()
  onTestFinished(() => local.stop())
  return local
}

export const record = (name, fields) => ({
  type: 'record',
  name,
  fields: Object.entries(fields).map(([name, type]) =>
    type?.field ? { name, ...type.field } : { name, type },
  ),
})

/** Stands in `record` for a field that has more than a type. */
export const field = (type, more) => ({ field: { type, ...more } })

export const logical = (type, logicalType, more = {}) => ({ type, logicalType, ...more })

export function framed(id: number, ...parts): Buffer {
  const frame = Buffer.alloc(5)
  frame.writeUInt32BE(id, 1)
  return Buffer.concat([frame, ...parts.map((part) => Buffer.from(part))])
}

export const decode = (format, bytes) => format.decoder()(Buffer.from(bytes), 'topic')
export const encode = (format, value) => format.encoder('topic')(value)
