// Writes and reads binary files through the contracts, without an engine.
import { writeFileSync } from 'node:fs'
import { fileSource } from '../../src/index.js'
import { BLOCK_ENCODER } from '../../src/connectors/file/rolling/block-encoder.js'
import { parquet } from '../../src/parquet.js'
import { readAll } from '../connectors/reading.js'

/** Returns the bytes of a file that has one block for each of the batches. */
export async function parquetOf(fields, batches, compression) {
  const encoder = await parquet({ fields })[BLOCK_ENCODER](compression)
  const buffer = encoder.buffer()
  async function* blocks() {
    for (const batch of batches) {
      for (const record of batch) buffer.add(record)
      yield await buffer.take()
    }
  }
  const parts = []
  for await (const part of encoder.join(encoder.layout, blocks())) parts.push(part)
  return Buffer.concat(parts)
}

export async function writeParquet(path, fields, batches, compression) {
  writeFileSync(path, await parquetOf(fields, batches, compression))
}

export function readParquet(path, fields, options, parallelism) {
  return readAll(fileSource(path, parquet({ fields }), options), parallelism)
}

/** Reads `count` rows, good or bad, of a split. It returns them, and the position as a checkpoint would save it. */
export async function readSome(source, { split, position }, count) {
  const rows = []
  const output = {
    get ready() {
      return rows.length < count
    },
    emit: (record) => rows.push(record),
    reject: (bad) => rows.push(bad.position),
  }
  const reader = await source.open(split, position)
  try {
    let status = 'more'
    while (status === 'more' && output.ready) status = await reader.read(output)
    return { rows, isAtEnd: status === 'end', at: structuredClone({ split, position: reader.position() }) }
  } finally {
    await reader.close?.()
  }
}

/** Reads all of a source, and restores it from its positions after each `step` rows. */
export async function readWithRestores(newSource, step, parallelism = 1) {
  let saved = (await newSource().splits(parallelism)).map((split) => ({ split }))
  const rows = []
  for (let i = 0; i < saved.length;) {
    const source = newSource()
    saved = await source.resume(saved, { parallelism, allowDroppedState: false })
    const read = await readSome(source, saved[i], step)
    rows.push(...read.rows)
    saved[i] = read.at
    if (read.isAtEnd) i++
  }
  return rows
}

export const FIELDS = {
  text: 'string',
  number: 'number',
  id: 'bigint',
  flag: 'boolean',
  ms: 'timestamp',
  s: 'timestamp:s',
  us: 'timestamp:us',
  ns: 'timestamp:ns',
  any: 'json',
  maybeText: 'string?',
  maybeNumber: 'number?',
  maybeId: 'bigint?',
  maybeFlag: 'boolean?',
  maybeTime: 'timestamp?',
  maybeAny: 'json?',
  never: 'string?',
  'address?': { city: 'string', 'geo?': { lat: 'number?' } },
  tags: ['string?'],
  'items?': [{ sku: 'string', 'sizes?': ['number'] }],
  grid: [['bigint']],
}

/** Returns a record of `FIELDS`. Its values come round at different paces, so that they meet in many ways. */
export function recordOf(i) {
  const pick = (...values) => values[i % values.length]
  return {
    text: pick('', 'plain', 'Grüße 🌍', '\ufeffmark', 'nul\0', '\ufffd', `row ${i}`),
    number: pick(0, -0, 1.5, NaN, Infinity, -Infinity, 5e-324, 2 ** 60, i),
    id: pick(0n, -1n, 2n ** 63n - 1n, -(2n ** 63n), 2n ** 53n + 1n),
    flag: i % 3 === 0,
    ms: pick(0, -1, 1_700_000_000_123 + i, -2_208_988_800_001),
    s: 1_700_000_000_000 + 1000 * i,
    us: pick(-1, 1_700_000_000_123),
    ns: pick(-86_400_001, 1_700_000_000_000 + i),
    any: pick(null, { a: [1, 'é', null] }, 'text', 2n ** 64n, []),
    maybeText: pick(undefined, `${i}`),
    maybeNumber: pick(i / 7, undefined, 1),
    maybeId: pick(undefined, undefined, BigInt(i)),
    maybeFlag: pick(true, undefined, false, false),
    maybeTime: pick(undefined, i),
    maybeAny: pick(undefined, null, { i }),
    never: undefined,
    address: pick(
      undefined,
      { city: 'Oslo', geo: undefined },
      { city: '', geo: { lat: undefined } },
      { city: 'Rome', geo: { lat: i } },
    ),
    tags: pick([], [undefined], ['a', undefined, 'b']),
    items: pick(
      undefined,
      [],
      [{ sku: 'x', sizes: undefined }],
      [
        { sku: 'y', sizes: [] },
        { sku: 'z', sizes: [1, i] },
      ],
      [{ sku: 'w', sizes: [3] }],
    ),
    grid: pick([], [[]], [[1n], [], [2n, 3n]], [[], [BigInt(i)]]),
  }
}
