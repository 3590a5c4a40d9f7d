// The reading half of the `auto` serializer. Each shape gets a function that builds it in one go.
import type { ByteReader } from './byte-reader.js'
import { compile, quote } from './compile.js'
import { msgpackValuePacker, readPacked } from './packers.js'
import type { RecordDecoder } from './record-codec.js'
import type { TextBuffer } from './strings.js'
import { Extension, Marker } from './wire.js'

type ShapeReader = (decoder: CompiledDecoder, input: ByteReader, key: unknown) => object

/** The compiled readers, by their field names as JSON. Channels share readers, so that each is warmed up once. */
const compiledReaders = new Map<string, ShapeReader>()

export class CompiledDecoder implements RecordDecoder {
  private readonly readers: ShapeReader[] = []

  readTrailer(trailer: Buffer): void {
    if (trailer.length === 0) return
    for (const names of JSON.parse(trailer.toString()) as string[][]) this.readers.push(readerOf(names))
  }

  defineShape(id: number, names: string[]): void {
    this.readers[id] = readerOf(names)
  }

  read(input: ByteReader, key: unknown): unknown {
    const marker: Marker = input.view.getUint8(input.position++)
    if (marker < Marker.LateShape) return this.readers[marker - Marker.Shape]!(this, input, key)
    return this.readOther(input, key, marker)
  }

  private readOther(input: ByteReader, key: unknown, marker: Marker): unknown {
    if (marker < Marker.ShortArray) {
      const id = ((input.bytes[input.position++]! + 1) << 5) + marker - Marker.LateShape
      return this.readers[id]!(this, input, key)
    }
    if (marker < Marker.ShortAscii) return this.readArray(input, key, marker - Marker.ShortArray)
    if (marker < Marker.Null) return input.asciiAt(skip(input, marker - Marker.ShortAscii), input.position)
    switch (marker) {
      case Marker.Double:
        return input.view.getFloat64(skip(input, 8))
      case Marker.Integer:
        return input.view.getInt32(skip(input, 4))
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
        return (input.bytes as TextBuffer).utf8Slice(skip(input, readSize(input)), input.position)
      case Marker.Array:
        return this.readArray(input, key, readSize(input))
      case Marker.Unsigned:
        return input.view.getBigUint64(skip(input, 8))
      case Marker.Signed:
        return input.view.getBigInt64(skip(input, 8))
      case Marker.Extension:
        return readExtension(input)
      case Marker.Packed: {
        const start = skip(input, readSize(input))
        return readPacked(msgpackValuePacker, input.bytes.subarray(start, input.position))
      }
      default:
        throw new Error(`A frame holds the unknown marker ${String(marker)} at ${input.position - 1}`)
    }
  }

  private readArray(input: ByteReader, key: unknown, length: number): unknown[] {
    const array: unknown[] = []
    for (let i = 0; i < length; i++) array.push(this.read(input, key))
    return array
  }
}

function readerOf(names: string[]): ShapeReader {
  const signature = JSON.stringify(names)
  if (!compiledReaders.has(signature)) compiledReaders.set(signature, compileReader(names))
  return compiledReaders.get(signature)!
}

/** Compiles the reader of one shape. As in `compileWriter`, each field has the commonest cases spelt out. */
function compileReader(names: string[]): ShapeReader {
  const readField = (value: string): string => `
    let ${value}
    marker = view.getUint8(at++)
    if (marker === ${Marker.Integer}) { ${value} = view.getInt32(at); at += 4 }
    else if (marker === ${Marker.Double}) { ${value} = view.getFloat64(at); at += 8 }
    else if (marker === ${Marker.Key}) ${value} = key
    else if (marker >> 5 === ${Marker.ShortAscii >> 5}) ${value} = input.asciiAt(at, at += marker & 31)
    else if (marker >> 1 === ${Marker.True >> 1}) ${value} = marker === ${Marker.True}
    else if (marker === ${Marker.Null}) ${value} = null
    else {
      input.position = at - 1
      ${value} = decoder.read(input, key)
      at = input.position
    }`
  const values = names.map((_, i) => `v${i}`).join(', ')
  // The object is built by a constructor, not a literal. Literals with the same fields share their hidden classes, and
  // once a field has gone from integers to fractions in any of them, V8 can go on making outdated objects and
  // converting each.
  const Shape = compile<new () => object>(
    `function (${values}) { ${names.map((name, i) => `this[${quote(name)}] = v${i}`).join('; ')} }`,
  )
  Shape.prototype = Object.prototype
  return compile(
    `function readShape(decoder, input, key) {
    const { view } = input
    let at = input.position
    let marker
    ${names.map((_, i) => readField(`v${i}`)).join('\n')}
    input.position = at
    return new Shape(${values})
  }`,
    { Shape },
  )
}

function readExtension(input: ByteReader): unknown {
  const start = skip(input, readSize(input) + 1)
  const type: Extension = input.bytes[start]!
  if (type === Extension.Utf16) return (input.bytes as TextBuffer).ucs2Slice(start + 1, input.position)
  if (type === Extension.BigInt) return BigInt(input.asciiAt(start + 1, input.position))
  const copy = new Uint8Array(input.bytes.subarray(start + 1, input.position))
  return type === Extension.Buffer ? Buffer.from(copy.buffer) : copy
}

/** Skips `count` bytes, and returns where they start. */
function skip(input: ByteReader, count: number): number {
  const start = input.position
  input.position = start + count
  return start
}

function readSize(input: ByteReader): number {
  return input.view.getInt32(skip(input, 4))
}
