// Implements the Kafka sink's writer for each guarantee: exactly once, and at least once.
import { randomUUID } from 'node:crypto'
import type { SinkSubtask, SinkWriter } from '../../../contracts/sink.js'
import { MIB } from '../../../support/limits.js'
import { warn } from '../../../support/warnings.js'
import type { KafkaFormat } from '../checks.js'
import { Cluster } from '../client/cluster.js'
import type { BrokerConnection } from '../client/broker-connection.js'
import { PRODUCER_IS_SPENT } from '../client/error-codes.js'
import { isFault, LACKS_REQUEST } from '../client/fault.js'
import { createIfAbsent } from '../client/topics.js'
import type { Compression } from '../../../support/compression.js'
import { CommitLog } from './commit-log.js'
import { prepareCommitTopic } from './commit-topic.js'
import { Committer, type Committable } from './committer.js'
import { Destination } from './destination.js'
import { MessagePrinter } from './message-printer.js'
import type { SinkSettings } from './options.js'
import { Outbox } from './outbox.js'
import { Outliers } from './outliers.js'
import { Producer } from './producer.js'
import { Refusals } from './refusals.js'
import { SendQueue } from './send-queue.js'
import { settle, type Settling } from './settle.js'

/**
 * How much output may wait before a checkpoint is requested: the total for all subtasks, and the least share of each.
 */
const [HELD_BYTES, LEAST_HELD_BYTES] = [64 * MIB, 4 * MIB]
/** How much output may wait to be sent in each at-least-once subtask, before `write` makes the job wait. */
const UNSENT_BYTES = 4 * MIB
/** How long until the topic is looked up again, since it may have more partitions or other limits. */
const STALE_MS = 30_000
const PRODUCE_WITH_ZSTD = 7

type Writer = SinkWriter<unknown, Committable | null>

export async function openWriter(
  format: KafkaFormat | 'bytes',
  settings: SinkSettings,
  subtask: SinkSubtask,
): Promise<Writer> {
  const { access, topic, accessors, compression, create } = settings
  const printer = new MessagePrinter(format, settings)
  const cluster = new Cluster(access)
  cluster.hasBegun = subtask.attempt > 1
  if (create && (await createIfAbsent(cluster, topic, create)) && subtask.resumed) {
    warn(
      `kafka created ${topic}`,
      `The topic ${topic} has just been created, so it lacks whatever was written before the checkpoint. To write all of that again, pass --fresh.`,
    )
  }
  const destination = await Destination.lookUp(cluster, topic, compression)
  // A cluster that answers may still give out addresses that cannot be reached from here.
  const places = Array.from({ length: destination.partitions }, (_, partition) => ({ topic, partition }))
  await cluster.retry(`write to the topic ${topic}`, () =>
    cluster.atLeaders(places, (connection) => requireProduce(connection, compression)),
  )
  const outliers = settings.isExactlyOnce ? new Outliers(compression) : undefined
  const outbox = new Outbox(destination, printer, compression, subtask.index, outliers)
  const settling: Settling = {
    cluster,
    clusterId: destination.clusterId,
    ownsTimestamps: !accessors.timestamp,
    allowDroppedState: subtask.allowDroppedState ?? false,
  }
  const writer = await (outliers
    ? exactlyOnce(settling, outbox, outliers, settings, subtask)
    : atLeastOnce(settling, outbox))
  cluster.hasBegun = true
  return writer
}

async function requireProduce(connection: BrokerConnection, compression: Compression): Promise<void> {
  await connection.require({ api: 'Produce' })
  if (compression !== 'zstd') return
  await connection.require({ api: 'Produce', lowest: PRODUCE_WITH_ZSTD }).catch((fault: unknown) => {
    throw isFault(fault, LACKS_REQUEST)
      ? fault.withRemedy('zstd needs that; choose another compression.')
      : fault
  })
}

async function exactlyOnce(
  settling: Settling,
  outbox: Outbox,
  outliers: Outliers,
  { topic, commitTopic, transactionalIdPrefix }: SinkSettings,
  subtask: SinkSubtask,
): Promise<Writer> {
  const { cluster, clusterId } = settling
  const transactionalId = `${transactionalIdPrefix}${subtask.owner}-${subtask.index}`
  const writer = randomUUID()
  const maxBytes = Math.max(HELD_BYTES / subtask.parallelism, LEAST_HELD_BYTES)
  const committer = new Committer(cluster, transactionalId, new Refusals(settling.ownsTimestamps))
  await committer.open()
  await prepareCommitTopic(cluster, commitTopic, outbox.destination)
  const { since, topicId } = await new CommitLog(cluster, commitTopic).end()
  committer.since = since
  let count = 0
  const checkSize = (): void => {
    if (outbox.bytes >= maxBytes) subtask.requestCheckpoint()
  }
  return {
    get outageReason() {
      return outbox.printer.outageReason ?? cluster.outageReason
    },
    write(record) {
      const adding = outbox.add(record)
      return adding ? adding.then(checkSize) : checkSize()
    },
    async prepare() {
      const untried = outliers.take()
      if (untried.length > 0) await committer.rehearse(topic, untried)
      const receipt = { writer, count: ++count, since: committer.since, topicId }
      return { clusterId, transactionalId, commitTopic, receipt, batches: outbox.take() }
    },
    async commit(committable) {
      if (committable?.receipt.writer !== writer) return settle(committable, settling)
      await committer.commit(committable, topic, false)
      await refresh(cluster, outbox)
    },
    async close() {
      await committer.close()
      cluster.close()
    },
  }
}

async function atLeastOnce(settling: Settling, outbox: Outbox): Promise<Writer> {
  const { cluster } = settling
  const refusals = new Refusals(settling.ownsTimestamps)
  const action = `write to the topic ${outbox.destination.topic}`
  let producer: Producer | undefined = await cluster.retry(action, () => Producer.plain(cluster))
  /** The send in progress, if any. A failed send stays here, so that the next call passes its error on. */
  let sending: Promise<void> | undefined
  let hasFailed = false
  const sendAll = async (): Promise<void> => {
    do {
      const unsent = new SendQueue(outbox.take())
      await cluster.retry(action, async () => {
        try {
          await (producer ??= await Producer.plain(cluster)).send(unsent, refusals)
        } catch (fault) {
          if (isFault(fault, ...Object.values(PRODUCER_IS_SPENT))) producer = undefined
          throw fault
        }
      })
      await refresh(cluster, outbox)
    } while (outbox.bytes > 0)
    sending = undefined
  }
  const send = (): Promise<void> | undefined => (outbox.bytes > 0 ? (sending ??= sendAll()) : sending)
  const sendIfDue = (): Promise<void> | undefined =>
    hasFailed || outbox.bytes >= UNSENT_BYTES ? send() : undefined
  return {
    get outageReason() {
      return outbox.printer.outageReason ?? cluster.outageReason
    },
    write(record) {
      const adding = outbox.add(record)
      return adding ? adding.then(sendIfDue) : sendIfDue()
    },
    // The job goes on while a flush sends: only a checkpoint waits for the brokers' acknowledgement.
    flush: () => void send()?.catch(() => (hasFailed = true)),
    prepare: async () => (await send(), null),
    commit: (committable) => settle(committable, settling),
    close: () => cluster.close(),
  }
}

async function refresh(cluster: Cluster, outbox: Outbox): Promise<void> {
  const { topic, seenAt } = outbox.destination
  if (performance.now() - seenAt < STALE_MS) return
  cluster.forget()
  outbox.destination = await Destination.lookUp(cluster, topic, outbox.compression)
}
