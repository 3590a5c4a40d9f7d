// Defines `kafkaSource`. The client is loaded only when the job runs, so a job that merely could read Kafka starts no
// slower.
import type { Format } from '../../../contracts/format.js'
import type { MessageFormat } from '../../../contracts/message-format.js'
import type { Source } from '../../../contracts/source.js'
import { isMessageFormat } from '../../../formats/messages/kinds.js'
import { FatalError } from '../../../support/errors.js'
import { checkFormat, type AnyFormat, type KafkaFormat } from '../checks.js'
import type { Fetcher } from './fetcher.js'
import type { KafkaMessage } from './message-parser.js'
import { settingsOf, type KafkaSourceOptions, type Topics } from './options.js'
import type { Partitions } from './partitions.js'
import type { PartitionPosition, PartitionSplit } from './split.js'

type ValueOf<F> = F extends Format<infer V> ? V : F extends MessageFormat<infer V> ? V : Buffer

/** Reads Kafka topics. Each record is a whole committed message, whose key is parsed by `keyFormat`. */
export function kafkaSource<F extends AnyFormat | 'bytes', K extends AnyFormat, M extends true | 'bytes'>(
  topics: Topics,
  format: F,
  options: KafkaSourceOptions & { messages: M; keyFormat: K },
): Source<KafkaMessage<ValueOf<F>, M extends true ? string : Buffer, ValueOf<K>>>
/** Reads Kafka topics. Each record is a whole committed message, with its key and headers as strings. */
export function kafkaSource<F extends AnyFormat | 'bytes'>(
  topics: Topics,
  format: F,
  options: KafkaSourceOptions & { messages: true },
): Source<KafkaMessage<ValueOf<F>>>
/** Reads Kafka topics. Each record is a whole committed message, with its key and headers as Buffers. */
export function kafkaSource<F extends AnyFormat | 'bytes'>(
  topics: Topics,
  format: F,
  options: KafkaSourceOptions & { messages: 'bytes' },
): Source<KafkaMessage<ValueOf<F>, Buffer>>
/**
 * Reads Kafka topics. Each record is the value of a committed message, parsed by `format`, or a Buffer if that is
 * 'bytes'. Each partition is read in order, and partitions are read in parallel. `topics` is a name, a list of names,
 * or a RegExp that names must match.
 */
export function kafkaSource<F extends AnyFormat | 'bytes'>(
  topics: Topics,
  format: F,
  options: KafkaSourceOptions & { messages?: false },
): Source<ValueOf<F>>
export function kafkaSource(
  topics: Topics,
  given: AnyFormat | 'bytes',
  options: KafkaSourceOptions,
): Source<unknown> {
  const format = given as KafkaFormat | 'bytes'
  checkFormat('kafkaSource', format)
  const settings = settingsOf(topics, options)
  if (isMessageFormat(format) && settings.encoding !== 'utf-8')
    throw new FatalError(
      "kafkaSource's encoding applies only to formats of text, such as jsonl(). Leave it out.",
    )
  let partitions: Partitions
  let fetcher: Fetcher | undefined
  const listing = async (): Promise<typeof import('./partitions.js')> => import('./partitions.js')
  const source: Source<unknown, PartitionSplit, PartitionPosition> = {
    name: 'kafkaSource',
    rate: options.rate,
    onBadRecord: options.onBadRecord,
    splits: async (_, start) => (partitions = new (await listing()).Partitions(settings, start)).list(),
    resume: async (saved, now) =>
      (partitions = new (await listing()).Partitions(settings, now)).resume(saved, now),
    discover: settings.bounded ? undefined : (known) => partitions.discover(known),
    checkpointed: (splits) => partitions.publish(splits),
    async open(split, position, use) {
      const [{ Fetcher }, { PartitionReader }] = await Promise.all([
        import('./fetcher.js'),
        import('./partition-reader.js'),
      ])
      fetcher ??= new Fetcher(settings.access)
      return new PartitionReader(split, position, format, settings, fetcher, use?.feedsTable)
    },
  }
  return source
}
