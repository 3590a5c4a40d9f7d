// Defines `avro`, the format of messages in Avro's binary encoding.
import { createRequire } from 'node:module'
import type { MessageFormat } from '../../contracts/message-format.js'
import { FatalError, messageOf } from '../../support/errors.js'
import { checkOptions } from '../../support/option-checks.js'
import { checkedLongs, type Longs } from '../messages/longs.js'
import { Misfit } from '../messages/misfit.js'
import { narrowable, type Wanted } from '../messages/narrowing.js'
import { bareFormat } from '../registry/bare-format.js'
import { clientOf, type Registry, type RegistryClient } from '../registry/client.js'
import { framedFormat, type ReadPayload, type WritePayload } from '../registry/framed-format.js'
import { compileReader } from './compiled-reader.js'
import { conversionOf } from './conversions.js'
import { AvroInput } from './input.js'
import { AvroOutput } from './output.js'
import { narrowedTo } from './resolution.js'
import { jsonOf, parseSchema, type AvroType } from './schema.js'
import { writerOf } from './writer.js'

export interface AvroOptions {
  /** The registry whose schemas the messages name, by Confluent's framing. Without it, messages are bare. */
  registry?: Registry | undefined
  /**
   * The schema, as an object or as its JSON text. It is what is written, and what older and newer messages are read as.
   * Default: each message is read as it was written.
   */
  schema?: object | string | undefined
  /** What a long is read as. As a 'number', one past 2^53 makes its message a bad record. Default: 'number'. */
  longs?: Longs | undefined
}

/** The job's own schema. */
interface Own {
  type: AvroType
  text: string
}

/** Reads and writes Avro messages as plain data. It needs a `registry`, a `schema`, or both. */
export function avro<T = unknown>(options: AvroOptions): MessageFormat<T>
export function avro(options: AvroOptions): MessageFormat<unknown> {
  checkOptions('avro', options, ['registry', 'schema', 'longs'])
  const longs = checkedLongs('avro', options.longs)
  const own = options.schema === undefined ? undefined : checkedSchema(options.schema)
  if (options.registry !== undefined) {
    const registry = clientOf('avro', options.registry)
    return narrowable((wanted) => framed(registry, own, longs, wanted))
  }
  if (!own) throw new FatalError('avro needs a registry, a schema, or both.')
  const { type } = own
  return narrowable((wanted) =>
    bareFormat(payloadReader(type, narrowedTo(type, wanted), longs), () => payloadWriter(type)),
  )
}

function framed(
  registry: RegistryClient,
  own: Own | undefined,
  longs: Longs,
  wanted: Wanted | undefined,
): MessageFormat<unknown> {
  return framedFormat(registry, {
    type: 'AVRO',
    readerOf(schema, referredTo) {
      const names = new Map<string, AvroType>()
      for (const text of referredTo.values()) parseSchema(text, names)
      const written = parseSchema(schema, names)
      const reader = narrowedTo(own?.type ?? written, wanted)
      return written.kind === 'bytes'
        ? rawReader(written, reader, longs)
        : payloadReader(written, reader, longs)
    },
    writer:
      own &&
      (() => ({
        schema: own.text,
        references: [],
        write: own.type.kind === 'bytes' ? rawWriter(own.type) : payloadWriter(own.type),
      })),
  })
}

/** Has avsc check the job's own schema by all of Avro's rules. Those from a registry have been checked there. */
function checkedSchema(schema: object | string): Own {
  const { Type } = createRequire(import.meta.url)('avsc') as typeof import('avsc')
  try {
    const text = JSON.stringify(jsonOf(schema))
    Type.forSchema(JSON.parse(text) as import('avsc').Schema, { wrapUnions: true })
    return { type: parseSchema(text), text }
  } catch (error) {
    throw new FatalError(`avro's schema is not valid: ${messageOf(error)}.`)
  }
}

function payloadReader(written: AvroType, reader: AvroType, longs: Longs): ReadPayload {
  const read = compileReader(written, reader, longs)
  const input = new AvroInput()
  return (bytes, start) => {
    input.start(bytes, start)
    const record = read(input)
    if (input.at === bytes.length) return record
    throw new Error(`it has ${bytes.length - input.at} more bytes than its schema accounts for`)
  }
}

function payloadWriter(type: AvroType): WritePayload {
  const write = writerOf(type)
  const output = new AvroOutput()
  return (record, frame) => {
    output.discard(output.length)
    output.append(frame)
    const misfit = write(record, output)
    if (misfit) throw misfit.toError('Avro')
    return Buffer.from(output.take())
  }
}

/** Where the whole schema is `bytes`, Confluent's serializers leave out the length. This puts it back. */
function rawReader(written: AvroType, reader: AvroType, longs: Longs): ReadPayload {
  const read = payloadReader(written, reader, longs)
  const output = new AvroOutput()
  return (bytes, start) => {
    output.long(bytes.length - start)
    output.append(bytes.subarray(start))
    return read(output.take(), 0)
  }
}

function rawWriter(type: AvroType): WritePayload {
  const conversion = conversionOf(type, 'number')
  return (record, frame) => {
    const bytes = conversion ? conversion.write(record) : record
    if (bytes instanceof Uint8Array) return Buffer.concat([frame, bytes])
    throw new Misfit(record, conversion?.expected ?? 'bytes').toError('Avro')
  }
}
