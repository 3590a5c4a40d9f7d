// The part of MessagePack that the compiled codec uses. An object is the id of its shape followed by its
// values, as in msgpackr's record extension; that takes the bytes which would be the integers 64 to 127.
// Integers always take five bytes: choosing the shortest form costs more than the bytes that it saves.

export const enum Marker {
  /** Plus the id, for the first 32 shapes. */
  Shape = 0x40,
  /** Plus the low five bits of the id; one more byte holds the rest, less one. */
  LateShape = 0x60,
  ShortArray = 0x90,
  /** Plus the length, up to 31. Only ASCII is written so. */
  ShortAscii = 0xa0,
  Null = 0xc0,
  /** Unused in MessagePack. Stands for the record's key, which the receiver has as a string already. */
  Key = 0xc1,
  False = 0xc2,
  True = 0xc3,
  /** Binary data: a value that the fallback packed. */
  Packed = 0xc6,
  Double = 0xcb,
  Integer = 0xd2,
  /** A one-byte extension of type 0, which is how msgpackr writes it. */
  Undefined = 0xd4,
  String = 0xdb,
  Array = 0xdd,
}

export function shapeBytes(id: number): number[] {
  return id < 32 ? [Marker.Shape + id] : [Marker.LateShape + (id & 31), (id >> 5) - 1]
}
