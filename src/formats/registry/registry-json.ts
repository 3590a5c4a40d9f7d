// Defines `registryJson`, the format of JSON messages that name a JSON Schema in a registry.
import type { MessageFormat } from '../../contracts/message-format.js'
import { FatalError } from '../../support/errors.js'
import { checkOptions } from '../../support/option-checks.js'
import { jsonl } from '../json/json.js'
import { hasMembers } from '../messages/misfit.js'
import { asMessageFormat } from '../messages/text-messages.js'
import { clientOf, type Registry } from './client.js'
import { framedFormat, type Writer } from './framed-format.js'

export interface RegistryJsonOptions {
  registry: Registry
  /** The JSON Schema that a sink registers. Records are not validated against it. */
  schema?: object | undefined
}

/** Reads and writes JSON with Confluent's framing. An integer past 2^53 is read as a bigint. */
export function registryJson<T = unknown>(options: RegistryJsonOptions): MessageFormat<T>
export function registryJson(options: RegistryJsonOptions): MessageFormat<unknown> {
  checkOptions('registryJson', options, ['registry', 'schema'])
  const { registry, schema } = options
  if (schema !== undefined && (!hasMembers(schema) || '~standard' in schema))
    throw new FatalError("registryJson's schema must be a JSON Schema, as a plain object.")
  const text = asMessageFormat(jsonl({ integers: 'bigint' }))
  const decode = text.decoder()
  const writer = (): Writer => {
    const encode = text.encoder('') as (record: unknown) => Uint8Array
    return {
      schema: JSON.stringify(schema),
      references: [],
      write: (record, frame) => Buffer.concat([frame, encode(record)]),
    }
  }
  return framedFormat(clientOf('registryJson', registry), {
    type: 'JSON',
    readerOf: () => (bytes, start) => {
      const record = decode(bytes.subarray(start), '')
      if (record === undefined) throw new Error('it holds nothing after its framing')
      return record
    },
    writer: schema && writer,
  })
}
