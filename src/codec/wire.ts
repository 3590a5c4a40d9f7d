// Defines the part of MessagePack that the compiled codec uses. An object is the id of its shape followed by its
// values, as in msgpackr's record extension; that takes the bytes which would be the integers 64 to 127.
// Integers always take five bytes: choosing the shortest form costs more than the bytes that it saves.
//
// Extension, Unsigned and Signed cross only exchanges. The stored format has bigints and bytes as Packed, and text as UTF-8.

export const enum Marker {
  /** An object of one of the first 32 shapes. The shape's id is added to the marker. */
  Shape = 0x40,
  /**
   * An object of a later shape. The id's low five bits are added to the marker; the next byte holds the rest, less one.
   */
  LateShape = 0x60,
  ShortArray = 0x90,
  /** An ASCII string of up to 31 characters. Its length is added to the marker. */
  ShortAscii = 0xa0,
  Null = 0xc0,
  /** The record's key, which the receiver has as a string already. MessagePack leaves this byte unused. */
  Key = 0xc1,
  False = 0xc2,
  True = 0xc3,
  /** Binary data: a value that the fallback packed. */
  Packed = 0xc6,
  /** An extension: its size, then an `Extension` and its bytes. */
  Extension = 0xc9,
  Double = 0xcb,
  /** A bigint from 0 to 2^64 - 1. */
  Unsigned = 0xcf,
  Integer = 0xd2,
  /** A negative bigint, down to -2^63. */
  Signed = 0xd3,
  /** The value undefined, as a one-byte extension of type 0, which is how msgpackr writes it. */
  Undefined = 0xd4,
  String = 0xdb,
  Array = 0xdd,
}

export const enum Extension {
  /** Any other bigint, in decimal digits. */
  BigInt = 1,
  Buffer,
  Uint8Array,
  /** A string with characters past U+00FF, as V8 holds it. Converting it to UTF-8 and back would take twice as long. */
  Utf16,
}

export function shapeBytes(id: number): number[] {
  return id < 32 ? [Marker.Shape + id] : [Marker.LateShape + (id & 31), (id >> 5) - 1]
}
