// Messages that Confluent's Python client and serializers write and read, on a real broker.
import { spawn } from 'node:child_process'
import { createInterface } from 'node:readline'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { LocalRegistry } from '../../native-bench/registry/registry.js'
import { debezium } from '../../src/index.js'
import { kafkaSink, kafkaSource } from '../../src/kafka.js'
import { avro, protobuf, registryJson, schemaRegistry } from '../../src/schemas.js'
import { field, logical, record } from '../schemas/support.js'
import { ROOT } from '../support/cli.js'
import { readAll, writeAll } from '../support/kafka-connectors.js'
import { describeWithJava, useKafka } from '../support/kafka.js'
import { describeWithPython, INSTALL_MS, pythonWith } from '../support/python.js'

const PACKAGES = ['confluent-kafka[avro,json,protobuf]==2.16.2', 'grpcio-tools==1.86.0']

const PROTOS = {
  'price.proto':
    'syntax = "proto3"; package common; message Price { sint64 cents = 1; string currency = 2; }',
  'shop.proto': `syntax = "proto3"; package shop;
    import "price.proto"; import "google/protobuf/timestamp.proto";
    message Ping { int32 n = 1; }
    message Cart {
      message Note { string text = 1; }
      message Line {
        uint64 item_id = 1; common.Price price = 2; google.protobuf.Timestamp at = 3;
        map<int64, string> notes = 4; Size size = 5;
      }
    }
    enum Size { SMALL = 0; LARGE = 1; }`,
}

describeWithJava("Confluent's serializers", () =>
  describeWithPython('in Python', () => {
    const kafka = useKafka()
    const local = new LocalRegistry()
    let python, answers, registry

    beforeAll(async () => {
      const [path] = await Promise.all([pythonWith(PACKAGES), local.start()])
      registry = schemaRegistry({ url: local.url })
      python = spawn(path, ['-B', `${ROOT}test/schemas/confluent_peer.py`, kafka.broker.address, local.url], {
        stdio: ['pipe', 'pipe', 'inherit'],
        env: { ...process.env, no_proxy: '127.0.0.1' },
      })
      answers = createInterface(python.stdout)[Symbol.asyncIterator]()
      const descriptors = await ask('compile', { files: PROTOS })
      for (const [name, text] of Object.entries(PROTOS)) local.equate(text, descriptors[name])
    }, INSTALL_MS)

    afterAll(async () => {
      python?.kill('SIGKILL')
      await local.stop()
    })

    async function ask(command, details) {
      python.stdin.write(`${JSON.stringify([command, details])}\n`)
      const { result, error } = JSON.parse((await answers.next()).value)
      if (error) throw new Error(error)
      return result
    }

    const read = (topic, format, options = {}) =>
      readAll(
        kafkaSource(topic, format, {
          brokers: kafka.broker.address,
          bounded: true,
          group: false,
          ...options,
        }),
      )

    async function written(format, records, options = {}) {
      const topic = await kafka.topic()
      await writeAll(kafkaSink(topic, format, { brokers: kafka.broker.address, ...options }), records)
      return topic
    }

    it('agree on Avro keys and values, with logical types and 64 bits', async () => {
      const key = record('Key', { id: 'long' })
      const schema = record('shop.Order', {
        big: 'long',
        price: logical('bytes', 'decimal', { precision: 25, scale: 4 }),
        day: logical('int', 'date'),
        at: logical('long', 'timestamp-millis'),
        id: logical('string', 'uuid'),
        either: ['null', 'int', 'string', record('Box', { tags: { type: 'map', values: 'bytes' } })],
      })
      const id = '123e4567-e89b-12d3-a456-426614174000'
      const inPython = (
        either,
      ) => `({'id': 10}, {'big': -2**63, 'price': Decimal('-123456789012345678901.0050'),
        'day': datetime.date(2024, 2, 29), 'id': UUID('${id}'), 'either': ${either},
        'at': datetime.datetime(2024, 2, 29, 1, 2, 3, 4000, datetime.timezone.utc)})`
      const records = ['None', '5', "'é'", "{'tags': {'a': b'\\n'}}"].map(inPython)
      const ours = [null, 5, 'é', { tags: { a: Buffer.of(10) } }].map((either) => ({
        big: -(2n ** 63n),
        price: '-123456789012345678901.0050',
        day: '2024-02-29',
        at: Date.UTC(2024, 1, 29, 1, 2, 3, 4),
        id,
        either,
      }))
      const theirs = await kafka.topic()
      await ask('produce', { topic: theirs, key: { avro: key }, value: { avro: schema }, records })
      const messages = await read(theirs, avro({ registry, longs: 'bigint' }), {
        messages: true,
        keyFormat: avro({ registry }),
      })
      expect(messages.map(({ key, value }) => [key, value])).toStrictEqual(
        ours.map((value) => [{ id: 10 }, value]),
      )

      const keyed = { keyFormat: avro({ registry, schema: key }), key: () => ({ id: 10 }) }
      const topic = await written(avro({ registry, schema }), ours, keyed)
      expect(await ask('holds', { topic, key: 'avro', value: 'avro', records })).toBeNull()
    })

    it('agree on several Avro versions in a topic, one with a reference', async () => {
      const address = record('geo.Address', { city: 'string' })
      local.register('address', { schema: JSON.stringify(address) })
      const references = [{ name: 'geo.Address', subject: 'address', version: 1 }]
      const topic = await kafka.topic()
      await ask('produce', {
        topic,
        value: { avro: record('User', { age: 'int', old: 'string' }) },
        records: ["{'age': 1, 'old': 'x'}"],
      })
      const value = { avro: record('User', { home: 'geo.Address', age: 'long' }), references }
      await ask('produce', { topic, value, records: ["{'age': 2, 'home': {'city': 'Oslo'}}"] })
      const newer = { age: 2, home: { city: 'Oslo' } }
      expect(await read(topic, avro({ registry }))).toStrictEqual([{ age: 1, old: 'x' }, newer])
      const schema = record('User', { age: 'long', home: field(['null', address], { default: null }) })
      expect(await read(topic, avro({ registry, schema }))).toStrictEqual([{ age: 1, home: null }, newer])
    })

    it("agree on Debezium's envelope in Avro", async () => {
      const times = { ts_ms: 'long', ts_ns: ['null', 'long'] }
      const envelope = record('shop.Envelope', {
        before: ['null', record('Value', { id: 'long' })],
        after: ['null', 'Value'],
        source: record('io.debezium.Source', times),
        op: 'string',
      })
      const topic = await kafka.topic()
      const records = [
        "{'before': {'id': 1}, 'after': None, 'op': 'd', 'source': {'ts_ms': 9, 'ts_ns': 2**61}}",
      ]
      await ask('produce', { topic, value: { avro: envelope }, records })
      await kafka.produce(topic, [{ key: '1', value: null }])
      expect(await read(topic, debezium(avro({ registry })))).toEqual([
        { op: 'delete', before: { id: 1 }, after: null, at: 9 },
      ])
    })

    it('agree on Protobuf, with message indexes and imports', async () => {
      const records = [
        `{'item_id': '18446744073709551615', 'price': {'cents': '-5', 'currency': 'EUR'}, 'size': 'LARGE',
          'at': '1970-01-01T00:00:07.000000008Z', 'notes': {'-9007199254740993': 'far'}}`,
      ]
      const line = {
        item_id: 2n ** 64n - 1n,
        price: { cents: -5n, currency: 'EUR' },
        at: { seconds: 7n, nanos: 8 },
        notes: { '-9007199254740993': 'far' },
        size: 'LARGE',
      }
      const theirs = await kafka.topic()
      await ask('produce', { topic: theirs, value: { message: 'shop.Cart.Line' }, records })
      await ask('produce', { topic: theirs, value: { message: 'shop.Ping' }, records: ['{}'] })
      const schema = PROTOS['shop.proto']
      for (const options of [{}, { schema }])
        expect(await read(theirs, protobuf({ registry, longs: 'bigint', ...options }))).toStrictEqual([
          line,
          { n: 0 },
        ])

      const topic = await written(protobuf({ registry, schema, message: 'Line' }), [line])
      expect(await ask('holds', { topic, value: 'shop.Cart.Line', records })).toBeNull()
      expect(local.versionsOf(`${topic}-value`)[0].references).toEqual([
        { name: 'price.proto', subject: 'price.proto', version: 1 },
      ])
      expect(await kafka.values(topic, { encoding: 'hex' })).toEqual([expect.stringMatching(/^00.{8}040202/)])
    })

    it('agree on JSON', async () => {
      const schema = {
        title: 'Note',
        type: 'object',
        properties: { id: { type: 'integer' } },
        required: ['id'],
      }
      const [records, ours] = [["{'id': 2**53 + 1, 'text': 'é\\n'}"], [{ id: 2n ** 53n + 1n, text: 'é\n' }]]
      const theirs = await kafka.topic()
      await ask('produce', { topic: theirs, value: { json_schema: schema }, records })
      expect(await read(theirs, registryJson({ registry }))).toEqual(ours)
      const topic = await written(registryJson({ registry, schema }), ours)
      expect(await ask('holds', { topic, value: 'json', records })).toBeNull()
    })
  }),
)
