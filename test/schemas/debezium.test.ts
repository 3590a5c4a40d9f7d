// Debezium's envelope, as its own engine wrote it.
import { describe, expect, it } from 'vitest'
import { debezium, FatalError, jsonl } from '../../src/index.js'
import { avro, protobuf } from '../../src/schemas.js'
import { CHANGES, eventsIn } from './debezium-events.js'
import { decode, encode, framed, record } from './support.js'

const format = debezium(jsonl({ integers: 'bigint' }))

describe('debezium', () => {
  it.each(['plain', 'with-schemas'])('reads the events in %s.jsonl', (name) => {
    const values = eventsIn(name).flatMap(({ value }) => value ?? [])
    const changes = values.map((value) => decode(format, value))
    expect(changes.map((change) => change && [change.op, change.before?.id, change.after])).toEqual(CHANGES)
    const first = JSON.parse(values[0])
    expect(changes[0].at).toBe((first.payload ?? first).source.ts_ms)
    for (const change of changes.filter(Boolean))
      expect(decode(format, encode(format, change))).toEqual(change)
  })

  const times = { ts_ms: 'long', ts_ns: 'long' }
  const AVRO = record('Envelope', {
    before: ['null', record('Value', { id: 'long' })],
    after: ['null', 'Value'],
    source: record('Source', times),
    op: 'string',
    ...times,
  })
  const PROTO = `syntax = "proto3";
    message Envelope { Value before = 1; Value after = 2; Source source = 3; string op = 4; int64 ts_ms = 5; int64 ts_ns = 6; }
    message Value { int64 id = 1; } message Source { int64 ts_ms = 1; int64 ts_ns = 2; }`

  it.each([
    ['Avro', avro({ schema: AVRO })],
    ['Protobuf', protobuf({ schema: PROTO })],
  ])("reads %s whose nanoseconds are past 2^53, but rounds none of a row's longs", (_, inner) => {
    const source = { ts_ms: 5, ts_ns: 2n ** 61n }
    const created = (id) =>
      encode(inner, { before: null, after: { id }, source, op: 'c', ...source, ts_ms: 6 })
    expect(decode(debezium(inner), created(1))).toStrictEqual({
      op: 'create',
      before: null,
      after: { id: 1 },
      at: 5,
    })
    expect(() => decode(debezium(inner), created(2n ** 53n))).toThrow('"id" holds')
    expect(() => decode(inner, created(1))).toThrow('"ts_ns" holds')
  })

  it.each(['null', '{"schema":null,"payload":null}', ''])('finds no record in %j', (text) => {
    expect(decode(format, text)).toBeUndefined()
  })

  it.each([
    ['{"id":1}', 'it has no op'],
    ['7', 'it has no op'],
    ['{"op":"x"}', "its op is 'x'"],
    ['{"op":"u","before":{},"ts_ms":1}', 'no row in after'],
    ['{"op":"c","after":{}}', 'no time'],
    [framed(7, '{}'), 'framing, with the schema id 7'],
  ])('gives a reason why %s is bad', (text, reason) => {
    expect(() => decode(format, text)).toThrow(reason)
  })

  it('refuses what is no format, and what is no change', () => {
    expect(() => debezium()).toThrow("takes the messages' format")
    expect(() => encode(format, { id: 1 })).toThrow(FatalError)
  })
})
