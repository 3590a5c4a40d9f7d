// Formats of whole messages in Kafka's connectors, against a real broker.
import { setTimeout as sleep } from 'node:timers/promises'
import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest'
import { csv, FatalError, jsonl, lines } from '../../src/index.js'
import { kafkaSink, kafkaSource } from '../../src/kafka.js'
import { avro, schemaRegistry } from '../../src/schemas.js'
import { eventsIn } from '../schemas/debezium-events.js'
import { encode, framed, logical, record, startRegistry } from '../schemas/support.js'
import { range } from '../support/checkpoints.js'
import { until, useOneThread } from '../support/cli.js'
import {
  prepared,
  readAll,
  splitsOf,
  watchWarnings,
  writeAll,
  writerOf,
} from '../support/kafka-connectors.js'
import { describeWithJava, useKafka } from '../support/kafka.js'
import { sorted } from '../support/naive-time.js'

const textOf = (bytes) => Buffer.from(bytes).toString()
const decoding = (decode) => ({ decoder: () => (bytes) => decode(textOf(bytes)), encoder: () => Buffer.from })
/** Waits for every third number, so that a later one would overtake it if it could. */
const fitfully = (number, result) => (number % 3 === 0 ? sleep(1).then(() => result) : result)
const numbers = {
  decoder: () => (bytes) => fitfully(bytes[0], bytes[0]),
  encoder: () => (number) => fitfully(number, Uint8Array.of(number, 0x0a)),
}

it('refuses options that do not go with a format', () => {
  const brokers = '127.0.0.1:1'
  expect(() => kafkaSource('t', numbers, { brokers, keyFormat: numbers })).toThrow('Set messages: true')
  expect(() => kafkaSource('t', numbers, { brokers, encoding: 'latin1' })).toThrow('only to formats of text')
  expect(() => kafkaSink('t', numbers, { brokers, keyFormat: numbers })).toThrow('needs the option key')
  expect(() => kafkaSink('t', numbers, { brokers, key: String, keyFormat: csv() })).toThrow(
    'without a header',
  )
})

describeWithJava('formats of whole messages', () => {
  const kafka = useKafka()
  const at = (options = {}) => ({ brokers: kafka.broker.address, ...options })
  const sourceOf = (topic, format, options = {}) =>
    kafkaSource(topic, format, at({ bounded: true, group: false, ...options }))

  async function topicOf(messages) {
    const topic = await kafka.topic()
    await kafka.produce(topic, messages)
    return topic
  }

  async function open(source) {
    const reader = await source.open((await splitsOf(source))[0].split)
    onTestFinished(() => reader.close())
    const [records, bad] = [[], []]
    const output = { ready: true, emit: (one) => records.push(one), reject: (one) => bad.push(one) }
    const finish = async () => {
      while ((await reader.read(output)) === 'more');
    }
    return { reader, records, bad, finish }
  }

  it.each(['exactly-once', 'at-least-once'])(
    'keep their order and last byte through waits, %s',
    async (guarantee) => {
      const topic = await kafka.topic()
      const keyOf = (n) => (n === 5 ? null : n >> 1)
      const valueOf = (n) => (n === 6 ? null : n)
      await writeAll(
        kafkaSink(topic, numbers, at({ guarantee, keyFormat: numbers, key: keyOf, value: valueOf })),
        range(100),
      )
      const hex = (n) => (n === null ? null : Buffer.of(n, 0x0a).toString('hex'))
      await until(async () => (await kafka.values(topic)).length === 100)
      const stored = await kafka.consume(topic, { encoding: 'hex' })
      expect(stored.map(({ key, value }) => [key, value])).toEqual(
        range(100).map((n) => [hex(keyOf(n)), hex(valueOf(n))]),
      )
      const read = await readAll(sourceOf(topic, numbers, { messages: true, keyFormat: numbers }))
      expect(read.map(({ offset, key, value }) => [offset, key, value])).toEqual(
        range(100).map((n) => [n, keyOf(n), valueOf(n)]),
      )
    },
  )

  it('hold the position, and count as behind, while a decoder waits, and warn if that lasts', async () => {
    const warnings = watchWarnings()
    const topic = await topicOf(['first', 'last'])
    let release
    const format = decoding((text) =>
      text === 'last' ? new Promise((resolve) => (release = resolve)) : text,
    )
    const { reader, records, finish } = await open(sourceOf(topic, format))
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] })
    onTestFinished(() => void vi.useRealTimers())
    const finished = finish()
    await until(() => release)
    expect([records, reader.position().offset, reader.isBehind, reader.hasCaughtUp]).toEqual([
      ['first'],
      1,
      true,
      false,
    ])
    vi.advanceTimersByTime(10_000)
    expect(warnings).toEqual([
      `Still waiting for the format's decoder, on topic ${topic}, partition 0, offset 1.`,
    ])
    release('late')
    await finished
    expect([records, reader.position().offset, reader.hasCaughtUp]).toEqual([['first', 'late'], 2, true])
  })

  it('reject what a decoder throws, at once or later, but not a FatalError', async () => {
    const topic = await topicOf([
      'now',
      Buffer.of(0, 255),
      'none',
      'good',
      { key: '{', value: 'good' },
      'fatal',
    ])
    const format = decoding((text) => {
      if (text === 'now') throw new Error('at once')
      if (text === 'fatal') return Promise.reject(new FatalError('Give up.'))
      return text === 'good' ? text : text === 'none' ? Promise.resolve() : Promise.reject(new Error('later'))
    })
    const { records, bad, finish } = await open(
      sourceOf(topic, format, { messages: true, keyFormat: jsonl() }),
    )
    await expect(finish()).rejects.toThrow('partition 0, offset 5. Give up.')
    expect(records.map(({ offset }) => offset)).toEqual([3])
    expect(bad.map(({ position, text, reason }) => [position, text, reason])).toEqual([
      ['partition 0, offset 0', 'now', 'at once'],
      ['partition 0, offset 1', 'base64:AP8=', 'later'],
      ['partition 0, offset 4', 'good', expect.stringMatching(/^its key is bad: .*JSON/)],
    ])
  })

  it('are named when a format of text meets their framing', async () => {
    const warnings = watchWarnings()
    const topic = await topicOf([framed(7, '{"a":1}'), framed(200, [2])])
    for (const format of [jsonl(), csv({ header: false, fields: { a: 'number' } }), lines()]) {
      const { records, bad, finish } = await open(sourceOf(topic, format))
      await finish()
      const said = [...(records.length > 0 ? warnings : []), ...bad.map(({ reason }) => reason)]
      expect(said).toEqual(
        [7, 200].map((id) =>
          expect.stringContaining(`framing, with the schema id ${id}; read it with avro()`),
        ),
      )
    }
  })

  it('give a sink a reason for its wait, and may not encode a record as nothing', async () => {
    const [topic, local] = [await kafka.topic(), await startRegistry()]
    await local.stop()
    const writer = await writerOf(
      kafkaSink(topic, avro({ registry: schemaRegistry({ url: local.url }), schema: 'int' }), at()),
    )
    const preparing = prepared(writer, [1, 2])
    await until(() => writer.outageReason?.includes('schema registry'))
    await local.start()
    await writer.commit(await preparing)
    await writer.close()
    await until(async () => (await kafka.values(topic)).length > 0)
    expect(await kafka.values(topic, { encoding: 'hex' })).toEqual(['000000000102', '000000000104'])
    const forgetful = await writerOf(kafkaSink(topic, { ...numbers, encoder: () => async () => {} }, at()))
    await expect(forgetful.write(1)).rejects.toThrow('must give a Uint8Array')
    await forgetful.close()
  })

  describe('in jobs', () => {
    beforeEach(useOneThread)
    const top = `import { debezium } from 'streamrun'; import { avro, schemaRegistry } from 'streamrun/schemas';`

    it('close no window early while one partition waits for the registry, and lose nothing to a stop', async () => {
      const local = await startRegistry()
      const first = record('Sale', {
        at: logical('long', 'timestamp-millis'),
        shop: 'string',
        photo: 'bytes',
      })
      const second = { ...first, fields: [{ name: 'added', type: 'int', default: 0 }, ...first.fields] }
      const topic = await kafka.topic(2)
      const sales = (schema, partition, times) => {
        const [id, format] = [local.register('sales', { schema: JSON.stringify(schema) }), avro({ schema })]
        return times.map((at) => ({
          partition,
          value: framed(id, encode(format, { at, shop: 'a', photo: Buffer.of(1) })),
        }))
      }
      await kafka.produce(topic, [
        ...sales(first, 0, range(3000)),
        ...sales(first, 1, [0]),
        ...sales(second, 1, range(3000)),
      ])
      local.intercept = ({ path }) => (path === '/schemas/ids/2' ? [503, ''] : undefined)
      const job = kafka.job(
        `const format = avro({ registry: schemaRegistry({ url: '${local.url}' }) })
        flow.read(kafkaSource('${topic}', format, { brokers, bounded: true, onBadRecord: 'skip' }), {
          timestamp: ({ at }) => at, idleAfter: '1s',
        }).uid('sales').keyBy(({ shop }) => shop).window(tumbling('1s')).count().uid('counts')
          .map(({ start, value }) => [start, value]).write(fileSink('out', jsonl()))`,
        { top },
      )
      const flags = ['--checkpoint-interval', '20ms', '--strict-types']
      await job.runUntil(({ stderr }) => stderr.includes('Waiting for the schema registry'), flags)
      expect(job.rows()).toEqual([])
      local.intercept = undefined
      await job.ok(['job.ts', ...flags])
      expect(sorted(job.rows())).toEqual(
        sorted([
          [0, 2001],
          [1000, 2000],
          [2000, 2000],
        ]),
      )
    })

    it("keep a table from Debezium's changes and tombstones, which fails by name at a truncate", async () => {
      const events = eventsIn('with-schemas')
      const topic = await topicOf(events.slice(0, -1))
      const job = kafka.job(
        `const changes = kafkaSource('${topic}', debezium(jsonl({ integers: 'bigint' })), { brokers, bounded: true, onBadRecord: 'skip' })
        const table = flow.table(changes, { key: (c) => (c.after ?? c.before).id, value: (c) => c.after }).uid('customers')
        flow.read(fromArray([1, 2, 3, 4])).lookup(table, (id) => id)
          .map(({ left, right }) => [left, right?.credit ?? 'none']).write(fileSink('out', jsonl()))`,
        { top },
      )
      const { stderr } = await job.ok(['job.ts'])
      expect(sorted(job.rows())).toEqual(
        sorted([
          [1, '11.25'],
          [2, 'none'],
          [3, 'none'],
          [4, '7.00'],
        ]),
      )
      expect(stderr).not.toContain('null value')
      await kafka.produce(topic, events.slice(-1))
      const failed = await job.run(['--fresh'])
      expect(failed.code).toBe(1)
      expect(failed.stderr).toMatch(
        /customers\.source.*offset 10\. It is a truncate of the database's table customers/s,
      )
    })
  })
})
