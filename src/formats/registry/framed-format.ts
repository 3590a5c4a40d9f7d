// Builds a format of framed messages from the parts that Avro, Protobuf and JSON do differently.
import type { MessageFormat } from '../../contracts/message-format.js'
import { FatalError, messageOf } from '../../support/errors.js'
import { asBuffer } from '../messages/bytes.js'
import { FRAME_BYTES, frameFor, isFramed, schemaIdOf } from '../messages/framing.js'
import type { RegistryClient, Schema, SchemaType } from './client.js'

/** Reads the payload, which lies between `start` and the end of `bytes`. */
export type ReadPayload = (bytes: Buffer, start: number) => unknown
/** Returns the frame and the record's payload as one message. */
export type WritePayload = (record: unknown, frame: Uint8Array) => Uint8Array

export interface Language {
  type: SchemaType
  /** Makes the reader of what one schema wrote. `referredTo` holds the schemas that it refers to, by name. */
  readerOf(schema: string, referredTo: Map<string, string>): ReadPayload | Promise<ReadPayload>
  /** Returns the job's schema and one subtask's writer. It is absent if the job has given no schema. */
  writer: (() => Writer | Promise<Writer>) | undefined
}

export type Writer = Omit<Schema, 'schemaType'> & { write: WritePayload }

const FORMAT_NAMES = { AVRO: 'avro', PROTOBUF: 'protobuf', JSON: 'registryJson' }

export function framedFormat(registry: RegistryClient, language: Language): MessageFormat<unknown> {
  /** The readers by schema id, which a thread's splits share. */
  const readers = new Map<number, ReadPayload>()

  async function learn(id: number): Promise<ReadPayload> {
    const { schemaType, schema, references } = await registry.schemaWithId(id)
    if (schemaType !== language.type)
      throw new Error(
        `its schema, ${id}, is of the type ${schemaType}; read it with ${FORMAT_NAMES[schemaType] ?? 'a format of your own'}()`,
      )
    const referredTo = await registry.referredTo(references)
    try {
      const read = readers.get(id) ?? (await language.readerOf(schema, referredTo))
      readers.set(id, read)
      return read
    } catch (error) {
      if (error instanceof FatalError) throw error
      // The messages may well be sound, so they must not be skipped as bad.
      throw new FatalError(
        `The schema ${id} in the registry at ${registry.url} cannot be used: ${messageOf(error)}.`,
      )
    }
  }

  function decode(bytes: Uint8Array): unknown {
    if (!isFramed(bytes))
      throw new Error(
        "it lacks a schema registry's framing, a zero byte and a schema id; a bare message needs a format without a registry",
      )
    const id = schemaIdOf(bytes)
    const read = readers.get(id)
    return read
      ? read(asBuffer(bytes), FRAME_BYTES)
      : learn(id).then((read) => read(asBuffer(bytes), FRAME_BYTES))
  }

  return {
    get outageReason() {
      return registry.outageReason
    },
    decoder: () => decode,
    encoder(topic, part = 'value') {
      const { type, writer } = language
      if (!writer)
        throw new FatalError(`${FORMAT_NAMES[type]} needs a schema to write with. Set its schema option.`)
      let encode: ((record: unknown) => Uint8Array) | undefined
      const begin = async (record: unknown): Promise<Uint8Array> => {
        const { write, ...schema } = await writer()
        // A schema that does not even fit the first record is likely a mistake, and is kept out of the registry.
        write(record, frameFor(0))
        const frame = frameFor(await registry.register(`${topic}-${part}`, { schemaType: type, ...schema }))
        encode = (next) => write(next, frame)
        return encode(record)
      }
      return (record) => (encode ? encode(record) : begin(record))
    },
  }
}
