// Defines `kafkaSink`, which writes to a topic. The client is loaded only when the job runs.
import type { Format } from '../../../contracts/format.js'
import type { MessageFormat } from '../../../contracts/message-format.js'
import type { Sink } from '../../../contracts/sink.js'
import { checkFormat, type KafkaFormat } from '../checks.js'
import { settingsOf, type KafkaSinkOptions, type KeyedSinkOptions } from './options.js'

/** The part of a format that writes records of the type `T`. */
type Writing<T> = Pick<Format<T>, 'printer'> | Pick<MessageFormat<T>, 'encoder'>

/**
 * Writes each record to a Kafka topic as one message. By default that happens exactly once: records wait until their
 * checkpoint is stored, and are then written in a transaction.
 */
export function kafkaSink<T, V>(
  topic: string,
  format: KafkaFormat<V>,
  options: KafkaSinkOptions<T> & { value: (record: T) => NoInfer<V> | null },
): Sink<T>
export function kafkaSink<T>(
  topic: string,
  format: 'bytes',
  options: KafkaSinkOptions<T> & { value: (record: T) => Uint8Array | string | null },
): Sink<T>
export function kafkaSink<T extends Uint8Array | string | null>(
  topic: string,
  format: 'bytes',
  options: KafkaSinkOptions<T> & { value?: undefined },
): Sink<T>
export function kafkaSink<T>(
  topic: string,
  format: Writing<NoInfer<T>>,
  options: KafkaSinkOptions<T> & { value?: undefined },
): Sink<T>
/** Writes each record to a Kafka topic as one message, whose key is written by `keyFormat`. */
export function kafkaSink<T, V, K>(
  topic: string,
  format: KafkaFormat<V>,
  options: KeyedSinkOptions<T, K> & { value: (record: T) => NoInfer<V> | null },
): Sink<T>
export function kafkaSink<T, K>(
  topic: string,
  format: 'bytes',
  options: KeyedSinkOptions<T, K> & { value?: (record: T) => Uint8Array | string | null },
): Sink<T>
export function kafkaSink<T, K>(
  topic: string,
  format: Writing<NoInfer<T>>,
  options: KeyedSinkOptions<T, K> & { value?: undefined },
): Sink<T>
export function kafkaSink(
  topic: string,
  given: Writing<never> | 'bytes',
  options: KafkaSinkOptions<unknown> | KeyedSinkOptions<unknown, unknown>,
): Sink<unknown> {
  const format = given as KafkaFormat | 'bytes'
  checkFormat('kafkaSink', format)
  const settings = settingsOf(topic, options as KafkaSinkOptions<unknown>)
  return {
    name: 'kafkaSink',
    open: async (subtask) => (await import('./writers.js')).openWriter(format, settings, subtask),
  }
}
