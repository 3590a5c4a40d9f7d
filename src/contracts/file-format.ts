// The formats of binary files, as users see them. How they read and write is in connectors/file.

/** A file of binary rows, such as Parquet. This is not yet a contract for users to implement. */
export interface FileFormat<T> {
  /** The extension, without the dot, of the files that are written in this format. */
  readonly extension: string
  /** A marker that carries the record type for the compiler, and is never set. */
  readonly type?: T
}
