// The writing half of the `auto` serializer: MessagePack, by a function compiled for each shape of object.
// Any value that it has no fast way for is packed by msgpackr, in place.
import { MAX_NESTING } from '../support/limits.js'
import type { ByteWriter } from './byte-writer.js'
import { compile, quote } from './compile.js'
import { fieldError, kindOf, pathTo } from './field-error.js'
import { appendPacked, msgpackValuePacker } from './packers.js'
import { hasHoles, PortableWriter } from './portable.js'
import type { RecordEncoder } from './record-codec.js'
import { MAX_SHAPES, ShapeTable } from './shapes.js'
import { lengthOf, unitAt, type TextBuffer } from './strings.js'
import { Extension, Marker, shapeBytes } from './wire.js'

/** Writes an object of one shape. Returns false, having written nothing, for an object that is not plain. */
type ShapeWriter = (
  values: ValueWriter,
  out: ByteWriter,
  object: object,
  key: string,
  depth: number,
) => boolean

/** The most bytes that a number or a short string takes. */
const SHORT_VALUE_BYTES = 32
/** V8 knows at once that a string of one byte a character has no match. */
const WIDE_CHARACTER = /[\u0100-\uffff]/

/**
 * Signals a value that may not be written. It is caught at the top of the record, where the value's path can be found.
 */
class Refusal extends Error {
  constructor(readonly value: unknown) {
    super()
  }
}

/**
 * Writes values in the compiled format. The channels that one exchange has on a thread share one writer, so that each
 * shape is compiled once.
 */
export class ValueWriter {
  readonly table: ShapeTable<ShapeWriter>
  private readonly portable = new PortableWriter('bytes')
  private readonly isStored: boolean
  private hasRecordFallenBack = false

  /**
   * `onFallback` is called for each value that needs msgpackr, and returns whether that is allowed. `onShape` is told
   * the id of each shape that is written, and is given when the bytes are to be stored.
   */
  constructor(
    private readonly onFallback: (isRecordsFirst: boolean) => boolean,
    onShape?: (id: number) => void,
  ) {
    this.isStored = onShape !== undefined
    this.table = new ShapeTable((names, id): ShapeWriter => {
      const write = compileWriter(names, id)
      if (!onShape) return write
      return (values, out, object, key, depth) => {
        onShape(id)
        return write(values, out, object, key, depth)
      }
    })
  }

  writeRecord(out: ByteWriter, record: unknown, key: string): void {
    this.hasRecordFallenBack = false
    try {
      this.write(out, record, key, 0)
    } catch (error) {
      // This throws if the record cannot be serialized at all, and names the field from the top.
      this.portable.toPortable(record)
      throw error instanceof Refusal ? needsFallback(error.value, record) : error
    }
  }

  write(out: ByteWriter, value: unknown, key: string, depth: number): void {
    if (typeof value === 'object') {
      if (value === null) out.byte(Marker.Null)
      else if (depth >= MAX_NESTING) throw new Refusal(value)
      else if (Array.isArray(value)) this.writeArray(out, value, key, depth + 1)
      else if (!this.table.find(value)?.(this, out, value, key, depth + 1)) this.writeOther(out, value)
    } else if (typeof value === 'number') writeNumber(out, value)
    else if (typeof value === 'string') this.writeString(out, value)
    else if (typeof value === 'boolean') out.byte(value ? Marker.True : Marker.False)
    else if (value === undefined) writeUndefined(out)
    else this.writeOther(out, value)
  }

  private writeOther(out: ByteWriter, value: unknown): void {
    if (this.isStored) return this.writePacked(out, value)
    if (typeof value === 'bigint') return writeBigint(out, value)
    const prototype: unknown = Object.getPrototypeOf(value)
    if (prototype === Buffer.prototype) writeExtension(out, Extension.Buffer, value as Buffer)
    else if (prototype === Uint8Array.prototype)
      writeExtension(out, Extension.Uint8Array, value as Uint8Array)
    else this.writePacked(out, value)
  }

  private writeString(out: ByteWriter, text: string): void {
    const start = out.reserve(SHORT_VALUE_BYTES)
    if (putShortAscii(out.view, start, text)) {
      out.length = start + 1 + lengthOf(text)
      return
    }
    if (WIDE_CHARACTER.test(text)) {
      if (!this.isStored) return writeUtf16(out, text)
      if (!text.isWellFormed()) return this.writePacked(out, text)
    }
    const at = writeHeader(out, Marker.String, 0)
    const size = out.utf8(text)
    out.view.setUint32(at, size)
  }

  private writeArray(out: ByteWriter, array: unknown[], key: string, depth: number): void {
    const { length } = array
    if (array.constructor !== Array || hasHoles(array)) return this.writePacked(out, array)
    if (length < 16) out.byte(Marker.ShortArray + length)
    else writeHeader(out, Marker.Array, length)
    // Where `array[i]` meets several kinds of array, V8 converts those of plain doubles to ones of boxes, for good.
    for (let i = 0; i < length; i++) this.write(out, array.at(i), key, depth)
  }

  private writePacked(out: ByteWriter, value: unknown): void {
    if (!this.onFallback(!this.hasRecordFallenBack)) throw new Refusal(value)
    this.hasRecordFallenBack = true
    const at = writeHeader(out, Marker.Packed, 0)
    appendPacked(out, msgpackValuePacker, this.portable, this.portable.toPortable(value))
    out.view.setUint32(at, out.length - at - 4)
  }
}

/** One channel's encoder. A frame's trailer lists the shapes that the channel has not been told of yet. */
export class CompiledEncoder implements RecordEncoder {
  private shapesSent = 0

  constructor(private readonly values: ValueWriter) {}

  write(record: unknown, key: string, out: ByteWriter): number {
    this.values.writeRecord(out, record, key)
    return 0
  }

  writeTrailer(out: ByteWriter): void {
    const { shapes } = this.values.table
    if (this.shapesSent === shapes.length) return
    out.utf8(JSON.stringify(shapes.slice(this.shapesSent)))
    this.shapesSent = shapes.length
  }
}

/**
 * Compiles the writer of one shape. Room is reserved once, and each field has the commonest cases spelt out. That way
 * V8 keeps only the branches that the field's values take, and the position stays in a register.
 */
function compileWriter(names: string[], id: number): ShapeWriter {
  const room = 2 + names.length * SHORT_VALUE_BYTES
  const writeField = (value: string): string => `
    if (typeof ${value} === 'number') {
      if (Object.is(${value}, ${value} | 0)) {
        view.setUint8(at, ${Marker.Integer}); view.setInt32(at + 1, ${value}); at += 5
      } else {
        view.setUint8(at, ${Marker.Double}); view.setFloat64(at + 1, ${value}); at += 9
      }
    } else if (typeof ${value} === 'string' && hasKey && ${value} === key) {
      view.setUint8(at++, ${Marker.Key})
    } else if (typeof ${value} === 'string' && putShortAscii(view, at, ${value})) {
      at += 1 + lengthOf(${value})
    } else if (typeof ${value} === 'boolean') {
      view.setUint8(at++, ${value} ? ${Marker.True} : ${Marker.False})
    } else if (${value} === null) {
      view.setUint8(at++, ${Marker.Null})
    } else {
      out.length = at
      values.write(out, ${value}, key, depth)
      at = out.reserve(${room})
      view = out.view
    }`
  const writeId = shapeBytes(id).map((byte) => `view.setUint8(at++, ${byte})`)
  return compile(
    `function writeShape(values, out, object, key, depth) {
      ${names.map((name, i) => `const v${i} = object[${quote(name)}]`).join('\n')}
      if (Object.getPrototypeOf(object) !== Object.prototype) return false
      let at = out.reserve(${room})
      let view = out.view
      const hasKey = lengthOf(key) > 0
      ${writeId.join('\n')}
      ${names.map((_, i) => writeField(`v${i}`)).join('\n')}
      out.length = at
      return true
    }`,
    { lengthOf, putShortAscii },
  )
}

function writeNumber(out: ByteWriter, value: number): void {
  if (Object.is(value, value | 0)) return void writeHeader(out, Marker.Integer, value)
  const at = out.reserve(9)
  out.view.setUint8(at, Marker.Double)
  out.view.setFloat64(at + 1, value)
  out.length = at + 9
}

function writeBigint(out: ByteWriter, value: bigint): void {
  if (BigInt.asUintN(64, value) !== value && BigInt.asIntN(64, value) !== value)
    return writeExtension(out, Extension.BigInt, Buffer.from(String(value)))
  const at = out.reserve(9)
  out.view.setUint8(at, value < 0n ? Marker.Signed : Marker.Unsigned)
  out.view.setBigUint64(at + 1, value)
  out.length = at + 9
}

function writeUtf16(out: ByteWriter, text: string): void {
  const size = 2 * lengthOf(text)
  writeHeader(out, Marker.Extension, size)
  out.byte(Extension.Utf16)
  const at = out.reserve(size)
  out.length = at + (out.bytes as TextBuffer).ucs2Write(text, at)
}

function writeExtension(out: ByteWriter, type: Extension, bytes: Uint8Array): void {
  writeHeader(out, Marker.Extension, bytes.length)
  out.byte(type)
  out.append(bytes)
}

/** Writes a short ASCII string at `at`. Returns false for any other text, and the caller must then write over it. */
function putShortAscii(view: DataView, at: number, text: string): boolean {
  const length = lengthOf(text)
  if (length >= SHORT_VALUE_BYTES) return false
  view.setUint8(at++, Marker.ShortAscii + length)
  let bits = 0
  let i = 0
  for (; i + 4 <= length; i += 4) {
    const a = unitAt(text, i)
    const b = unitAt(text, i + 1)
    const c = unitAt(text, i + 2)
    const d = unitAt(text, i + 3)
    bits |= a | b | c | d
    view.setInt32(at + i, a | (b << 8) | (c << 16) | (d << 24), true)
  }
  for (; i < length; i++) {
    const unit = unitAt(text, i)
    bits |= unit
    view.setUint8(at + i, unit)
  }
  return bits < 0x80
}

function writeUndefined(out: ByteWriter): void {
  out.byte(Marker.Undefined)
  out.byte(0)
  out.byte(0)
}

/** Writes a marker and a 32-bit size. Returns where the size stands, for a caller that learns it afterwards. */
function writeHeader(out: ByteWriter, marker: Marker, size: number): number {
  const at = out.reserve(5)
  out.view.setUint8(at, marker)
  out.view.setUint32(at + 1, size)
  out.length = at + 5
  return at + 1
}

function needsFallback(value: unknown, record: unknown): Error {
  let what = kindOf(value)
  if (Array.isArray(value) && hasHoles(value)) what = 'an array with holes'
  else if (Object.getPrototypeOf(value) === Object.prototype) {
    what = `an object with too many or unusual fields, or of more than ${MAX_SHAPES} different shapes`
  }
  return fieldError(
    pathTo(value, record) ?? [],
    `is ${what}, which needs the slow fallback. Use plain objects, arrays, strings, numbers, bigints, booleans and Buffers, or drop --strict-types.`,
  )
}
