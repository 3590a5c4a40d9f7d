// What `fileSink` needs of a format in order to write one file over many checkpoints.
//
// Records are gathered into blocks, which are stored in hidden pieces. When the file is rolled, perhaps by a later
// attempt, its blocks are read back in order and joined.
import type { FileFormat } from '../../../contracts/file-format.js'
import type { FileCompression } from './options.js'

/** The property of a `FileFormat` that makes its encoder. A format that can only be read has none. */
export const BLOCK_ENCODER = Symbol.for('streamrun.blockEncoder')

export interface WritableFormat<T> extends FileFormat<T> {
  /** Loads the format's library, and makes the encoder for one subtask. */
  [BLOCK_ENCODER](compression: FileCompression | undefined): Promise<BlockEncoder<T>>
}

export interface BlockEncoder<T> {
  /** Names the code that can join this encoder's blocks. It is saved in checkpoints. */
  readonly kind: string
  /** The ending of the files' names, without its first dot. */
  readonly extension: string
  /**
   * All that `join` needs besides the blocks. Blocks share a file only if this was the same for each. It is saved in
   * checkpoints, and is not read before a record has been added.
   */
  readonly layout: string
  /** The size that a buffer should reach before it is taken, unless a checkpoint comes first or memory is short. */
  readonly blockBytes: number
  /** Makes the buffer for one partition. There may be thousands, so an empty one must be small. */
  buffer(): BlockBuffer<T>
  /**
   * Yields the bytes of the file that holds these blocks, of which there is at least one. It must do so in bounded
   * memory, and for any earlier `layout` of its kind.
   */
  join(layout: string, blocks: AsyncIterable<Buffer>): AsyncIterable<Uint8Array>
}

export interface BlockBuffer<T> {
  /** Adds a record, or throws the reason why it does not fit the format. A later step may change the record. */
  add(record: T): void
  /** About how much memory the added records take. It is above 0 if there are any. */
  readonly size: number
  /** Empties the buffer, and returns its records as a block, of about the size that they will have in the file. */
  take(): Uint8Array | Promise<Uint8Array>
}
