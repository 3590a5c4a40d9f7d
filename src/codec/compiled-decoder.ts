// The reading half of the `auto` serializer. Each shape gets a function that builds it as one object literal.
import type { ByteReader } from './byte-reader.js'
import { compile, quote } from './compile.js'
import { msgpackValuePacker, readPacked } from './packers.js'
import type { RecordDecoder } from './record-codec.js'
import { Marker } from './wire.js'

type ShapeReader = (decoder: CompiledDecoder, input: ByteReader, key: string) => object

/** By field names. Channels share readers, so that each is warmed up once. */
const compiledReaders = new Map<string, ShapeReader>()

export class CompiledDecoder implements RecordDecoder {
  private readonly readers: ShapeReader[] = []

  readTrailer(trailer: Buffer): void {
    if (trailer.length === 0) return
    for (const names of JSON.parse(trailer.toString()) as string[][]) this.readers.push(readerOf(names))
  }

  read(input: ByteReader, key: string): unknown {
    const marker: Marker = input.bytes[input.position]!
    if (marker < Marker.Shape || marker >= Marker.LateShape) return this.readValue(input, key)
    input.position++
    return this.readers[marker - Marker.Shape]!(this, input, key)
  }

  /** The commonest values alone, so that V8 finds it small enough to inline into each shape's reader. */
  readField(input: ByteReader, key: string): unknown {
    const at = input.position
    const marker: Marker = input.bytes[at]!
    if (marker === Marker.Integer) {
      input.position = at + 5
      return input.view.getInt32(at + 1)
    }
    if (marker <= Marker.LastSmallInteger || marker === Marker.Key) {
      input.position = at + 1
      return marker === Marker.Key ? key : marker
    }
    return this.readValue(input, key)
  }

  private readValue(input: ByteReader, key: string): unknown {
    const marker: Marker = input.bytes[input.position++]!
    if (marker <= Marker.LastSmallInteger) return marker
    if (marker < Marker.LateShape) return this.readers[marker - Marker.Shape]!(this, input, key)
    if (marker < Marker.ShortArray) {
      const id = ((input.bytes[input.position++]! + 1) << 5) + marker - Marker.LateShape
      return this.readers[id]!(this, input, key)
    }
    if (marker < Marker.ShortString) return this.readArray(input, key, marker - Marker.ShortArray)
    if (marker < Marker.Null) return input.utf8(marker - Marker.ShortString)
    switch (marker) {
      case Marker.Double:
        return input.view.getFloat64(skip(input, 8))
      case Marker.Integer:
        return input.view.getInt32(skip(input, 4))
      case Marker.Key:
        return key
      case Marker.Null:
        return null
      case Marker.False:
        return false
      case Marker.True:
        return true
      case Marker.Undefined:
        skip(input, 2)
        return undefined
      case Marker.String:
        return input.utf8(readSize(input))
      case Marker.Array:
        return this.readArray(input, key, readSize(input))
      case Marker.Packed: {
        const start = skip(input, readSize(input))
        return readPacked(msgpackValuePacker, input.bytes.subarray(start, input.position))
      }
      default:
        throw new Error(`A frame holds the unknown marker ${String(marker)} at ${input.position - 1}`)
    }
  }

  private readArray(input: ByteReader, key: string, length: number): unknown[] {
    const array: unknown[] = []
    for (let i = 0; i < length; i++) array.push(this.readField(input, key))
    return array
  }
}

function readerOf(names: string[]): ShapeReader {
  const fields = names.map((name) => `${quote(name)}: decoder.readField(input, key)`).join(', ')
  let reader = compiledReaders.get(fields)
  if (reader === undefined) {
    reader = compile<ShapeReader>(`function readShape(decoder, input, key) { return { ${fields} } }`)
    compiledReaders.set(fields, reader)
  }
  return reader
}

/** Returns where the skipped bytes start. */
function skip(input: ByteReader, count: number): number {
  const start = input.position
  input.position = start + count
  return start
}

function readSize(input: ByteReader): number {
  return input.view.getInt32(skip(input, 4))
}
