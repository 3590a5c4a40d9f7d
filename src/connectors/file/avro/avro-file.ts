// Defines the format of Avro container files. Its reader is loaded when a job first needs it.
import type { FileFormat } from '../../../contracts/file-format.js'
import { FatalError, show } from '../../../support/errors.js'
import { checkOptions } from '../../../support/option-checks.js'
import { ROW_DECODER, type ReadableFormat } from '../rows/row-decoder.js'

interface AvroFileOptions {
  /** What a long is read as. As a 'number', one past 2^53 makes its record bad. Default: 'number'. */
  longs?: 'number' | 'bigint' | undefined
}

/** Reads Avro container files, for `fileSource`. Each file's records have the schema that the file holds. */
export function avroFile<T = unknown>(options: AvroFileOptions = {}): FileFormat<T> {
  checkOptions('avroFile', options, ['longs'])
  const { longs = 'number' } = options
  if (longs !== 'number' && longs !== 'bigint')
    throw new FatalError(`avroFile's longs must be 'number' or 'bigint', but is ${show(longs)}.`)
  const format: ReadableFormat<T> = {
    extension: 'avro',
    showsEnd: false,
    [ROW_DECODER]: async () => new (await import('./avro-decoder.js')).AvroDecoder(longs),
  }
  return format
}
