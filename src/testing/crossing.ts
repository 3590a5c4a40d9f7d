// Takes a record through the serializer and back, as an exchange does.
import { ByteReader } from '../codec/byte-reader.js'
import { ByteWriter } from '../codec/byte-writer.js'
import { createSerializer } from '../codec/serializer.js'

export function createCrossing(strictTypes: boolean): (record: unknown) => unknown {
  const serializer = createSerializer({ serializer: 'auto', strictTypes }, () => {})
  const [encoder, decoder] = [serializer.encoder(), serializer.decoder()]
  return (record) => {
    const frame = new ByteWriter()
    encoder.write(record, '', frame)
    const trailerStart = frame.length
    encoder.writeTrailer(frame)
    decoder.readTrailer(frame.bytes.subarray(trailerStart, frame.length))
    const input = new ByteReader(frame)
    input.rewind(0)
    return decoder.read(input, undefined)
  }
}

/** Throws, and names the field, if the record would need the serializer's slow fallback. */
export function assertFastCodec(record: unknown): void {
  try {
    createCrossing(true)(record)
  } catch (error) {
    if (error instanceof Error) error.message = error.message.replace(', or drop --strict-types', '')
    throw error
  }
}
