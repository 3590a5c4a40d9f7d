// The encodings, on more cases than a broker has time for.
import fc from 'fast-check'
import { expect, it } from 'vitest'
import { ValueLine } from '../../src/connectors/kafka/source/value-line.js'
import { BatchBuilder, sign, soleBatchBytes } from '../../src/connectors/kafka/wire/batch-builder.js'
import { At, Attribute, Batch, batchesIn } from '../../src/connectors/kafka/wire/batch.js'
import { DECOMPRESSORS } from '../../src/support/compression.js'
import { RecordCursor } from '../../src/connectors/kafka/wire/record-cursor.js'
import { committedOf } from '../../src/connectors/kafka/wire/transactions.js'

const someBytes = fc.uint8Array({ maxLength: 200 }).map((bytes) => Buffer.from(bytes))
const message = (value) =>
  fc.record({
    timestamp: fc.integer({ min: 0, max: 2 ** 50 }),
    key: fc.option(someBytes),
    value: fc.option(value),
    headers: fc.array(fc.tuple(someBytes, fc.option(someBytes)), { maxLength: 3 }),
  })

function batchOf(messages, compression = 'none', producer = 0) {
  const builder = new BatchBuilder()
  for (const one of messages) builder.add(one, Infinity)
  const bytes = builder.take(compression)
  sign(bytes, { producerId: `${producer}`, producerEpoch: 0 }, 0, producer > 0)
  return new Batch(bytes)
}

it('reads back what it has written, and leaves a cut batch out', () => {
  const messages = fc.array(message(someBytes), { minLength: 1 })
  fc.assert(
    fc.property(
      messages,
      fc.constantFrom('none', 'gzip', 'snappy', 'lz4'),
      fc.nat(),
      (written, compression, cut) => {
        const { bytes } = batchOf(written, compression)
        const [batch, ...more] = batchesIn(Buffer.concat([bytes, bytes.subarray(0, cut % bytes.length)]))
        const read = []
        for (const cursor = new RecordCursor(batch.records()); cursor.advance();) {
          const timestamp = batch.timestampOf(cursor.timestampDelta)
          read.push({ timestamp, key: cursor.key(), value: cursor.value(), headers: cursor.headers() })
        }
        expect([read, more, batch.flaw]).toEqual([written, [], undefined])
        expect(batchOf([written[0]]).bytes.length).toBe(soleBatchBytes(written[0]))
        bytes[At.Attributes + (cut % (bytes.length - At.Attributes))] ^= 1
        expect(new Batch(bytes).flaw).toBe('its checksum is wrong')
      },
    ),
  )
})

it('unpacks every frame of zstd, and skips those that are to be skipped', () => {
  const magic = [0x28, 0xb5, 0x2f, 0xfd]
  // A single segment with its size, and then one last block that is stored as it is.
  const frame = (text: string): number[] => [
    ...magic,
    0x20,
    text.length,
    (text.length << 3) | 1,
    0,
    0,
    ...Buffer.from(text),
  ]
  const skippable = [0x50, 0x2a, 0x4d, 0x18, 2, 0, 0, 0, 7, 7]
  const packed = Buffer.from([...frame('one'), ...frame(', two'), ...skippable, ...frame(', three')])
  expect(DECOMPRESSORS.zstd(packed).toString()).toBe('one, two, three')
})

it('shows each value as its own text, whatever lies around it', () => {
  const text = fc.tuple(fc.string({ unit: 'grapheme' }), fc.constantFrom(1, 1, 1, 900, 9000))
  const value = fc.oneof(
    someBytes,
    text.map(([part, times]) => Buffer.from(part.repeat(times))),
  )
  fc.assert(
    fc.property(fc.array(message(value), { minLength: 1 }), (messages) => {
      const line = new ValueLine('utf-8')
      const cursor = new RecordCursor(batchOf(messages).records())
      for (const { value } of messages) {
        cursor.advance()
        if (value === null) continue
        line.show(cursor)
        expect(line.isUtf8()).toBe(Buffer.from(value.toString()).equals(value))
        if (!line.isUtf8()) continue
        const expected = value
          .toString()
          .replace(/^\ufeff/, '')
          .replace(/\r?\n?$/, '')
        expect(line.text()).toBe(expected)
        expect(Buffer.from(line.raw.slice(line.start, line.end), 'latin1').toString()).toBe(expected)
      }
    }),
  )
})

it('keeps the committed batches of any stretch of interleaved transactions', () => {
  const steps = fc.array(fc.tuple(fc.nat(3), fc.constantFrom('write', 'write', 'commit', 'abort')), {
    size: 'medium',
  })
  fc.assert(
    fc.property(steps, fc.nat(), fc.nat(), fc.boolean(), (given, a, b, isReversed) => {
      const open = new Map()
      const [log, aborted, kept] = [[], [], []]
      for (const [producer, step] of [...given, [1, 'abort'], [2, 'commit'], [3, 'abort']]) {
        const offset = log.length
        const isMarker = step !== 'write'
        if (isMarker && !open.has(producer)) continue
        const key = Buffer.from([0, 0, 0, Number(step === 'commit')])
        const batch = batchOf([{ timestamp: 0, key, value: null, headers: [] }], 'none', producer)
        batch.bytes.writeBigInt64BE(BigInt(offset), At.BaseOffset)
        if (isMarker) batch.bytes[At.Attributes + 1] |= Attribute.Control
        log.push(batch)
        if (producer === 0) kept.push(offset)
        else if (!isMarker) open.set(producer, [...(open.get(producer) ?? []), offset])
        else if (step === 'commit') kept.push(...open.get(producer))
        else aborted.push({ producerId: producer, firstOffset: open.get(producer)[0], lastOffset: offset })
        if (isMarker) open.delete(producer)
      }
      const [from, to] = [a, b].map((n) => n % (log.length + 1)).sort((x, y) => x - y)
      const told = aborted.filter(({ firstOffset, lastOffset }) => lastOffset >= from && firstOffset < to)
      const found = committedOf(log.slice(from, to), isReversed ? told.reverse() : told)
      const expected = kept.filter((offset) => offset >= from && offset < to).sort((x, y) => x - y)
      expect(found.map(({ baseOffset }) => baseOffset)).toEqual(expected)
    }),
  )
})
