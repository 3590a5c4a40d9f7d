// What travels through a ring. Control frames share the ring with records, and so keep their place among them.
//
//   0    size       of the whole frame
//   4    kind
//   8    records    how many
//   12   trailer    where the codec's trailer starts
//   16   for each record: its key, on a keyed exchange, and whatever the codec writes
//        the trailer, up to `size`
//        padding
//
// The header's fields are little-endian 32-bit integers.

export const FRAME_HEADER_BYTES = 16

export const enum Field {
  Size = 0,
  Kind = 4,
  Records = 8,
  Trailer = 12,
}

export const enum FrameKind {
  Records,
  /** The producer has finished. */
  End,
  /** All before it belongs to the checkpoint that is being taken, and nothing after it. */
  Barrier,
}

/** V8 copies shared memory by the word only between aligned addresses, and otherwise by the byte. */
export function padded(size: number): number {
  return (size + 7) & ~7
}
