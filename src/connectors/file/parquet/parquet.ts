// Defines the Parquet format. Its reader and its writer are loaded when a job first needs them.
import type { FileFormat } from '../../../contracts/file-format.js'
import { declareFields, type Field, type Fields, type Row } from '../../../formats/fields.js'
import { FatalError, show } from '../../../support/errors.js'
import { checkOptions } from '../../../support/option-checks.js'
import { BLOCK_ENCODER, type WritableFormat } from '../rolling/block-encoder.js'
import { ROW_DECODER, type ReadableFormat } from '../rows/row-decoder.js'

/** Reads and writes Parquet files, for `fileSource` and `fileSink`. Only the declared `fields` are read or written. */
export function parquet<const F extends Fields>(options: { fields: F }): FileFormat<Row<F>> {
  checkOptions('parquet', options, ['fields'])
  const { fields: declared } = options
  const isObject = typeof declared === 'object' && declared !== null && !Array.isArray(declared)
  const fields = isObject ? declareFields(declared) : []
  if (fields.length === 0)
    throw new FatalError(`parquet needs fields, such as { id: 'bigint' }, but got ${show(declared)}.`)
  fields.forEach(checkHasColumns)
  const format: ReadableFormat<Row<F>> & WritableFormat<Row<F>> = {
    extension: 'parquet',
    showsEnd: true,
    [ROW_DECODER]: async () => new (await import('./parquet-decoder.js')).ParquetDecoder(fields),
    [BLOCK_ENCODER]: async (compression) =>
      new (await import('./parquet-encoder.js')).ParquetEncoder(fields, compression),
  }
  return format
}

function checkHasColumns(field: Field): void {
  if (field.type === 'array') checkHasColumns(field.item)
  if (field.type !== 'object') return
  if (field.fields.length === 0) {
    throw new FatalError(
      `The field ${show(field.path)} is an object without fields, which Parquet cannot hold. Declare its fields, or declare it as 'json'.`,
    )
  }
  field.fields.forEach(checkHasColumns)
}
