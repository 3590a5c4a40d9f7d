// Defines `protobuf`, the format of Protocol Buffers messages.
import type { Type } from 'protobufjs'
import type { MessageFormat } from '../../contracts/message-format.js'
import { FatalError, messageOf, show } from '../../support/errors.js'
import { checkOptions } from '../../support/option-checks.js'
import { checkedLongs, type Longs } from '../messages/longs.js'
import { narrowable } from '../messages/narrowing.js'
import { bareFormat } from '../registry/bare-format.js'
import { clientOf, type Reference, type Registry, type RegistryClient } from '../registry/client.js'
import { framedFormat, type ReadPayload, type Writer } from '../registry/framed-format.js'
import { indexBytes, readIndexes } from './message-indexes.js'
import { isNamed, nameOf, ProtoFile } from './proto-file.js'
import { readerOf } from './reader.js'
import { lossCheckOf } from './retyped-fields.js'
import { encoderOf } from './writer.js'

export interface ProtobufOptions {
  /** The registry whose schemas the messages name, by Confluent's framing. Without it, messages are bare. */
  registry?: Registry | undefined
  /**
   * The text of a .proto file. It is what is written, and what older and newer messages are read as. Default: each
   * message is read as it was written.
   */
  schema?: string | undefined
  /**
   * The name of the message to read or write, such as `shop.Order`. Default: whichever a framed message says that it is,
   * and otherwise the schema's first.
   */
  message?: string | undefined
  /** What a 64-bit integer is read as. As a 'number', one past 2^53 makes its message a bad record. Default: 'number'. */
  longs?: Longs | undefined
}

/** The job's own schema, and the indexes of the message that it writes. */
interface Own {
  text: string
  file: ProtoFile
  indexes: number[]
  /** The fetching of the file's imports from the registry, once that has begun. */
  linking?: Promise<Reference[]>
}

/** Reads and writes Protobuf messages as plain data. It needs a `registry`, a `schema`, or both. */
export function protobuf<T = unknown>(options: ProtobufOptions): MessageFormat<T>
export function protobuf(options: ProtobufOptions): MessageFormat<unknown> {
  checkOptions('protobuf', options, ['registry', 'schema', 'message', 'longs'])
  const { registry, schema, message } = options
  const longs = checkedLongs('protobuf', options.longs)
  if (message !== undefined && typeof message !== 'string')
    throw new FatalError(`protobuf's message must be a name, but is ${show(message)}.`)
  const own = schema === undefined ? undefined : ownSchema(schema, message)
  if (registry !== undefined) {
    const client = clientOf('protobuf', registry)
    return narrowable((wanted) => framed(client, own, message, (type) => readerOf(type, longs, wanted)))
  }
  if (!own) throw new FatalError('protobuf needs a registry, a schema, or both.')
  const [lacking] = own.file.needs
  if (lacking !== undefined)
    throw new FatalError(
      `protobuf's schema imports ${lacking}, which only a registry can supply. Put its messages into the schema.`,
    )
  const type = own.file.messageAt(own.indexes)!
  return narrowable((wanted) => bareFormat(readerOf(type, longs, wanted), () => encoderOf(type)))
}

function ownSchema(text: string, message: string | undefined): Own {
  if (typeof text !== 'string' || /^\S+\.proto$/.test(text))
    throw new FatalError(`protobuf's schema must be the text of a .proto file, but is ${show(text)}.`)
  const file = checked(() => new ProtoFile(text))
  if (file.needs.length === 0) checked(() => file.link(new Map()))
  if (!file.messageAt([0])) throw new FatalError("protobuf's schema declares no message.")
  const found = message === undefined ? [[0]] : file.find(message)
  if (found.length === 1) return { text, file, indexes: found[0]! }
  throw new FatalError(
    `protobuf's schema has ${found.length === 0 ? 'no message' : 'several messages'} named ${message}. Give the full name of one.`,
  )
}

function checked(parse: () => ProtoFile): ProtoFile {
  try {
    return parse()
  } catch (error) {
    throw new FatalError(`protobuf's schema is not valid: ${messageOf(error)}.`)
  }
}

function framed(
  registry: RegistryClient,
  own: Own | undefined,
  message: string | undefined,
  readerAs: (type: Type) => ReadPayload,
): MessageFormat<unknown> {
  const link = (given: Own): Promise<Reference[]> => (given.linking ??= linkImports(given.file, registry))

  /** Returns the type as which a message is read, given the one that it was written as. */
  function typeFor(written: Type): Type {
    const name = nameOf(written)
    if (message !== undefined && !isNamed(written, message))
      throw new Error(`it is a ${name}, and not a ${message}`)
    if (!own) return written
    const [indexes] = message === undefined ? own.file.find(written.fullName) : [own.indexes]
    if (indexes) return own.file.messageAt(indexes)!
    throw new Error(`it is a ${name}, which the job's schema does not declare`)
  }

  function readerFor(written: Type): ReadPayload {
    const type = typeFor(written)
    const [read, checkLoss] = [readerAs(type), lossCheckOf(written, type)]
    if (!checkLoss) return read
    return (bytes, start) => {
      const record = read(bytes, start)
      checkLoss(bytes.subarray(start))
      return record
    }
  }

  async function writer(given: Own): Promise<Writer> {
    const references = await link(given)
    const [encode, indexes] = [encoderOf(given.file.messageAt(given.indexes)!), indexBytes(given.indexes)]
    return {
      schema: given.text,
      references,
      write: (record, frame) => Buffer.concat([frame, indexes, encode(record)]),
    }
  }

  return framedFormat(registry, {
    type: 'PROTOBUF',
    async readerOf(schema, referredTo) {
      if (own) await link(own)
      const file = new ProtoFile(schema).link(referredTo)
      const readers = new Map<Type, ReadPayload>()
      return (bytes, start) => {
        const { indexes, end } = readIndexes(bytes, start)
        const written = file.messageAt(indexes)
        if (!written) throw new Error(`its schema has no message at the indexes ${indexes.join(', ')}`)
        if (!readers.has(written)) readers.set(written, readerFor(written))
        return readers.get(written)!(bytes, end)
      }
    },
    writer: own && (() => writer(own)),
  })
}

/** Takes each import from the subject that has its name, which is where Confluent's serializers put it. */
async function linkImports(file: ProtoFile, registry: RegistryClient): Promise<Reference[]> {
  const references: Reference[] = []
  for (const name of file.needs)
    references.push({ name, subject: name, version: (await registry.versionOf(name, 'latest')).version })
  const texts = await registry.referredTo(references)
  if (references.length > 0) checked(() => file.link(texts))
  return references
}
