// Declares and checks the options of `fileSink`.
import type { Duration } from '../../../contracts/duration.js'
import { FatalError, show } from '../../../support/errors.js'
import { checkOptions } from '../../../support/option-checks.js'
import { oneOf, positiveDuration, readValue, size } from '../../../support/value-types.js'

export type FileCompression = 'gzip' | 'zstd'

export interface FileSinkOptions<T> {
  /** Names a record's folders as Hive does: `{ day: '2026-01-31' }` is `day=2026-01-31/`. Default: none. */
  partition?(this: void, record: T): Record<string, string | number | null | undefined>
  /**
   * Keeps a file open across checkpoints until it is this large or this old, or the job ends or is stopped. A `size` that
   * is a number counts bytes. Default: each checkpoint ends the file.
   */
  roll?:
    | { size?: number | `${number}${'B' | 'KB' | 'MB' | 'GB'}` | undefined; after?: Duration | undefined }
    | undefined
  /** How files are compressed. In Parquet, this is the compression of the columns. Default: none, or snappy in Parquet. */
  compression?: FileCompression | undefined
}

export interface RollingSettings<T> {
  partitionOf: ((record: T) => unknown) | undefined
  /** The size and the age at which a file is rolled. Either may be Infinity. */
  rollBytes: number
  rollMs: number
  compression: FileCompression | undefined
}

export function settingsOf<T>(options: FileSinkOptions<T>): RollingSettings<T> {
  checkOptions('fileSink', options, ['partition', 'roll', 'compression'])
  const { partition, roll, compression } = options
  if (partition !== undefined && typeof partition !== 'function') {
    throw new FatalError(
      `fileSink's partition must be a function, such as (record) => ({ day: record.day }), but is ${show(partition)}.`,
    )
  }
  if (roll !== undefined) checkOptions("fileSink's roll", roll, ['size', 'after'])
  const rollBytes = roll?.size === undefined ? Infinity : readValue(size, roll.size, "fileSink's roll.size")
  if (rollBytes === 0)
    throw new FatalError("fileSink's roll.size must be above 0. Give a size such as '128MB'.")
  const afterMs =
    roll?.after === undefined ? Infinity : readValue(positiveDuration, roll.after, "fileSink's roll.after")
  return {
    partitionOf: partition,
    rollBytes,
    rollMs: roll ? afterMs : 0,
    compression:
      compression === undefined
        ? undefined
        : readValue(oneOf(['gzip', 'zstd']), compression, "fileSink's compression"),
  }
}
