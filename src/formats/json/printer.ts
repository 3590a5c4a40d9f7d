// Prints JSON Lines straight into bytes, by a function compiled for each shape of object. The output is what
// JSON.stringify gives, but for bigints, and that also prints whatever has no fast way here.
import { ByteWriter } from '../../codec/byte-writer.js'
import { compile, quote } from '../../codec/compile.js'
import { ShapeTable } from '../../codec/shapes.js'
import { lengthOf, unitAt } from '../../codec/strings.js'
import type { Printer } from '../../contracts/format.js'
import { stringify } from './stringify.js'

/**
 * Prints objects of one shape. Like `printValue` and `printArray`, it returns false if it cannot print its value, and
 * may have written some of it by then.
 */
type ShapePrinter = (shapes: JsonShapes, out: ByteWriter, object: object, depth: number) => boolean

export type JsonShapes = ShapeTable<ShapePrinter>

/** A value nested deeper than this may hold a cycle, and is left to JSON.stringify, which knows how to report one. */
const MAX_DEPTH = 32
/** The longest string to copy in JavaScript. For a longer one, native code is quicker despite the call. */
const LONGEST_PLAIN_STRING = 128

const enum Char {
  Newline = 0x0a,
  Space = 0x20,
  Quote = 0x22,
  Comma = 0x2c,
  Minus = 0x2d,
  Zero = 0x30,
  OpenBracket = 0x5b,
  Backslash = 0x5c,
  CloseBracket = 0x5d,
  CloseBrace = 0x7d,
  LastAscii = 0x7f,
}

export function jsonShapes(): JsonShapes {
  return new ShapeTable(compilePrinter)
}

export class JsonPrinter implements Printer<unknown> {
  private readonly out = new ByteWriter()

  /** `convert` makes what is printed in a record's place. */
  constructor(
    private readonly shapes: JsonShapes,
    private readonly convert?: (record: unknown) => unknown,
  ) {}

  get size(): number {
    return this.out.length
  }

  print(record: unknown): void {
    const { out } = this
    const start = out.length
    if (this.convert) record = this.convert(record)
    if (!printValue(this.shapes, out, record, 0)) {
      out.length = start
      out.utf8(stringify(record))
    }
    out.byte(Char.Newline)
  }

  take(): Uint8Array {
    return this.out.take()
  }
}

function printValue(shapes: JsonShapes, out: ByteWriter, value: unknown, depth: number): boolean {
  if (typeof value === 'object' && value !== null) {
    if (depth > MAX_DEPTH) return false
    if (Array.isArray(value)) return printArray(shapes, out, value, depth + 1)
    return shapes.find(value)?.(shapes, out, value, depth + 1) ?? false
  }
  if (typeof value === 'number') printNumber(out, value)
  else if (typeof value === 'string') printString(out, value)
  else if (typeof value === 'boolean' || value === null) printAscii(out, String(value))
  // A program that gives bigints a toJSON has chosen how they are written.
  else if (typeof value === 'bigint' && !('toJSON' in BigInt.prototype)) printAscii(out, String(value))
  else return false
  return true
}

function printArray(shapes: JsonShapes, out: ByteWriter, array: unknown[], depth: number): boolean {
  if ('toJSON' in array) return false
  out.byte(Char.OpenBracket)
  for (let i = 0; i < array.length; i++) {
    if (i > 0) out.byte(Char.Comma)
    if (!printValue(shapes, out, array[i], depth)) return false
  }
  out.byte(Char.CloseBracket)
  return true
}

/**
 * Compiles the printer for objects with these field names. Any field may be left out, so each is printed after a comma,
 * and the first comma then becomes the opening brace.
 */
function compilePrinter(names: string[]): ShapePrinter {
  const printField = (name: string, i: number): string => `
    if (v${i} !== undefined) {
      ${printConstant(`,${JSON.stringify(name)}:`)}
      if (typeof v${i} === 'number') printNumber(out, v${i})
      else if (typeof v${i} === 'string') printString(out, v${i})
      else if (!printValue(shapes, out, v${i}, depth)) return false
    }`
  return compile(
    `function printShape(shapes, out, object, depth) {
      ${names.map((name, i) => `const v${i} = object[${quote(name)}]`).join('\n')}
      if (Object.getPrototypeOf(object) !== Object.prototype) return false
      const start = out.length
      let at
      ${names.map(printField).join('\n')}
      if (out.length === start) out.byte(0)
      out.bytes[start] = ${'{'.charCodeAt(0)}
      out.byte(${Char.CloseBrace})
      return true
    }`,
    { printNumber, printString, printValue },
  )
}

/** Returns code that writes the text, four bytes at a time. */
function printConstant(text: string): string {
  const size = Buffer.byteLength(text)
  const bytes = Buffer.alloc((size + 3) & ~3)
  bytes.write(text)
  let code = `at = out.reserve(${bytes.length})\n`
  for (let i = 0; i < size; i += 4) code += `out.view.setInt32(at + ${i}, ${bytes.readInt32LE(i)}, true)\n`
  return `${code}out.length = at + ${size}`
}

function printNumber(out: ByteWriter, value: number): void {
  if ((value | 0) !== value) return printAscii(out, Number.isFinite(value) ? String(value) : 'null')
  let at = out.reserve(11)
  const { bytes } = out
  if (value < 0) bytes[at++] = Char.Minus
  let rest = Math.abs(value) >>> 0
  for (let power = 10; power <= rest; power *= 10) at++
  out.length = at + 1
  do {
    const tens = (rest / 10) >>> 0
    bytes[at--] = Char.Zero + rest - 10 * tens
    rest = tens
  } while (rest > 0)
}

function printString(out: ByteWriter, text: string): void {
  if (!printPlainString(out, text)) out.utf8(JSON.stringify(text))
}

/** Prints short ASCII text that needs no escape. For any other text, writes nothing and returns false. */
function printPlainString(out: ByteWriter, text: string): boolean {
  const length = lengthOf(text)
  if (length > LONGEST_PLAIN_STRING) return false
  let at = out.reserve(length + 2)
  const { bytes } = out
  bytes[at++] = Char.Quote
  for (let i = 0; i < length; i++) {
    const char: Char = unitAt(text, i)
    if (char < Char.Space || char > Char.LastAscii || char === Char.Quote || char === Char.Backslash)
      return false
    bytes[at++] = char
  }
  bytes[at++] = Char.Quote
  out.length = at
  return true
}

function printAscii(out: ByteWriter, text: string): void {
  const at = out.reserve(text.length)
  for (let i = 0; i < text.length; i++) out.bytes[at + i] = unitAt(text, i)
  out.length = at + text.length
}
