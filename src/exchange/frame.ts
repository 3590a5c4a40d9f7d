// Defines the frames in a ring. Control frames share the ring with records, and so keep their place among them.
//
//   0    size       of the whole frame
//   4    kind       a byte
//   5    idle       a byte: 1 if the producer's watermark is not to hold other inputs back
//   8    records    how many
//   12   trailer    where the codec's trailer starts
//   16   watermark  a double: the producer's, after these records
//   24   read at    a double: when a source read the first of them, for measuring latency
//   32   for each record: its timestamp, as a double, if the stream has event time
//                         its key, on a keyed exchange
//                         whatever the codec writes
//        the hash of each record's key once more, on a keyed exchange
//        the trailer, up to `size`
//        padding
//
// All is little-endian, and the header's other fields are 32-bit integers.

export const FRAME_HEADER_BYTES = 32

/** A marker in a timestamp's place: a watermark comes next, and then the timestamp of a record that is behind it. */
export const WATERMARK_FOLLOWS = -Infinity

/**
 * A marker in a timestamp's place: a window's partial result comes next, beginning with the timestamps of its latest
 * record and then its earliest.
 */
export const PARTIAL_FOLLOWS = Infinity

export const enum Field {
  Size = 0,
  Kind = 4,
  Idle = 5,
  Records = 8,
  Trailer = 12,
  Watermark = 16,
  ReadAt = 24,
}

export const enum FrameKind {
  Records,
  /** A frame without records, whose header carries a new watermark or a change of idleness. */
  Time,
  /** The producer's input has ended, and with it time. */
  End,
  /** The producer has finished, but its input goes on in a later run. */
  Stop,
  /** A checkpoint's barrier. All before it belongs to the checkpoint that is being taken, and nothing after it. */
  Barrier,
  /** The producer is a table's source, and has sent all that it held at the start. */
  Loaded,
}

/**
 * Rounds a size up to a multiple of 8. V8 copies shared memory by the word only between aligned addresses, and
 * otherwise by the byte.
 */
export function padded(size: number): number {
  return (size + 7) & ~7
}
