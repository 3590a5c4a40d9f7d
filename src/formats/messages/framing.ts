// Describes Confluent's framing, by which a message names its schema in a registry.
//
//   a zero byte, the schema's id (4 bytes, big-endian), the payload
import { FatalError, messageOf } from '../../support/errors.js'

export const FRAME_BYTES = 5

export function isFramed(bytes: Uint8Array): boolean {
  return bytes.length >= FRAME_BYTES && bytes[0] === 0
}

export function schemaIdOf(bytes: Uint8Array): number {
  return ((bytes[1]! << 24) | (bytes[2]! << 16) | (bytes[3]! << 8) | bytes[4]!) >>> 0
}

export function frameFor(id: number): Buffer {
  const frame = Buffer.alloc(FRAME_BYTES)
  frame.writeUInt32BE(id, 1)
  return frame
}

/** Says what a framed message is, to someone who has read it as text. */
export function notText(bytes: Uint8Array): string {
  return `it is not text, but has a schema registry's framing, with the schema id ${schemaIdOf(bytes)}; read it with avro(), protobuf() or registryJson() from 'streamrun/schemas'`
}

/** Returns the reason why a text format failed on a message: that it is framed, if it is. */
export function explainedAsText(error: unknown, bytes: Uint8Array): unknown {
  if (!isFramed(bytes)) return error
  return error instanceof FatalError
    ? new FatalError(`${error.message} Also, ${notText(bytes)}.`)
    : new Error(notText(bytes))
}

/** Returns the reason why a format without a registry failed on a message, with a hint if that may be framed. */
export function explainedAsBare(error: unknown, bytes: Uint8Array): unknown {
  if (!isFramed(bytes)) return error
  return new Error(
    `${messageOf(error)}; it begins like a schema registry's framing, so the format may need its registry option`,
  )
}
