// Reads Avro's binary encoding of single values, as messages and the blocks of container files hold them.
import type { Longs } from '../messages/longs.js'
import { compileReader } from './compiled-reader.js'
import { AvroInput } from './input.js'
import { parseSchema } from './schema.js'

/** Makes a function that reads one datum as plain data and moves the cursor past it. It throws the reason for damage. */
export function avroReader(
  writerSchema: object | string,
  options: { longs?: Longs | undefined },
): (bytes: Buffer, cursor: { at: number }) => unknown {
  const type = parseSchema(writerSchema)
  const read = compileReader(type, type, options.longs ?? 'number')
  const input = new AvroInput()
  return (bytes, cursor) => {
    input.start(bytes, cursor.at)
    const datum = read(input)
    cursor.at = input.at
    return datum
  }
}
