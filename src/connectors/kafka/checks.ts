// Checks the arguments that the Kafka source and sink have in common.
import type { Format } from '../../contracts/format.js'
import type { MessageFormat } from '../../contracts/message-format.js'
import { isMessageFormat } from '../../formats/messages/kinds.js'
import { asMessageFormat } from '../../formats/messages/text-messages.js'
import { FatalError, show } from '../../support/errors.js'

export type KafkaFormat<T = unknown> = Format<T> | MessageFormat<T>
/** A format of any type of record. `MessageFormat<unknown>` would not do, since its encoder would have to take anything. */
export type AnyFormat = Format<unknown> | Pick<MessageFormat<unknown>, 'decoder'>

export const DEFAULT_COMMIT_TOPIC = 'streamrun-commits'

export function checkTopicName(what: string, topic: unknown): void {
  if (typeof topic === 'string' && /^(?!\.\.?$)[\w.-]{1,249}$/.test(topic)) return
  // An object is not quoted: it may be the options in the wrong place, password and all.
  const given = typeof topic === 'object' && topic !== null ? 'an object' : show(topic)
  throw new FatalError(
    `${what} must be a name of up to 249 letters, digits, dots, dashes and underscores, but is ${given}.`,
  )
}

export function checkFormat(method: string, format: KafkaFormat | 'bytes'): void {
  if (format === 'bytes' || isMessageFormat(format)) return
  if (typeof format?.parser !== 'function') {
    throw new FatalError(`${method} takes a topic, a format such as jsonl() or 'bytes', and options.`)
  }
  if (format.hasHeader) {
    throw new FatalError(
      `${method}'s format has a header, for which a message has no place. Use csv({ header: false, fields }).`,
    )
  }
}

export function keyFormatOf(method: string, given: unknown): MessageFormat<unknown> | undefined {
  const format = given as KafkaFormat | undefined
  if (format === undefined || isMessageFormat(format)) return format
  if (typeof format?.parser === 'function' && !format.hasHeader) return asMessageFormat(format)
  throw new FatalError(`${method}'s keyFormat must be a format without a header, such as jsonl() or avro().`)
}
