// Tells formats of whole messages from formats of text.
import type { MessageFormat } from '../../contracts/message-format.js'
import { FatalError } from '../../support/errors.js'

export function isMessageFormat(format: unknown): format is MessageFormat<unknown> {
  const { decoder, encoder } = (format ?? {}) as Partial<MessageFormat<unknown>>
  return typeof decoder === 'function' && typeof encoder === 'function'
}

/** Throws if a connector that has no messages is given a format for them. */
export function refuseMessageFormat(connector: string, format: unknown): void {
  if (!isMessageFormat(format)) return
  throw new FatalError(
    `${connector} cannot use a format of whole messages, such as avro(), protobuf() or debezium(); only kafkaSource and kafkaSink can. Give it a format such as jsonl().`,
  )
}
