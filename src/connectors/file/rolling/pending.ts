// What `fileSink` puts into a checkpoint. This is part of the stored format.
import type { Part } from '../part.js'

/**
 * What is published once the checkpoint is stored: one part or none, or with options the files that have been rolled. The
 * files that stay open are held, each as a `PiecedFile`.
 */
export type FilePending = Part | null | PiecedFile[]

/** A part file whose records are in pieces so far. It is joined under its hidden name, and then published as any part. */
export interface PiecedFile extends Part {
  /** The `kind` and `layout` of the encoder that made the blocks. */
  kind: string
  layout: string
  /** The processing time of the file's first record. */
  begunAt: number
  /** The time in the file's name. */
  namedAt: number
  /** The pieces in `folder`, oldest first. None changes once a checkpoint has listed it. */
  pieces: Piece[]
}

export type Piece = [name: string, bytes: number]
