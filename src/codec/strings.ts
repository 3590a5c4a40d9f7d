// Works around the costs of V8's strings in hot loops.
import { compile } from './compile.js'

/** Node's buffers have these methods, without types. `toString` and `write` call them, after checks that cost a third more. */
export interface TextBuffer extends Buffer {
  latin1Slice(start: number, end: number): string
  ucs2Slice(start: number, end: number): string
  utf8Slice(start: number, end: number): string
  ucs2Write(text: string, start: number): number
  utf8Write(text: string, start: number): number
}

/** The shortest slice that points into its parent string, and keeps all of that alive. V8 copies a shorter one. */
export const SHORTEST_SHARED_SLICE = 13

/** Copies a slice out of its frame or block, which would otherwise live as long as any state that keeps it. */
export function detach(slice: string): string {
  return slice.length < SHORTEST_SHARED_SLICE ? slice : ` ${slice}`.slice(1)
}

// eslint-disable-next-line @typescript-eslint/unbound-method -- it is called with a receiver
const { charCodeAt } = String.prototype

/**
 * Returns `text.charCodeAt(i)`. Real text comes in so many representations that V8 would look the method up at each
 * ordinary call.
 */
export const unitAt = (text: string, i: number): number => charCodeAt.call(text, i)

/** Returns `text.length`. Adding nothing tells V8 that this is a string, which spares it the same look-up. */
export const lengthOf = (text: string): number => ('' + text).length

/** The longest string that is quicker to make from its character codes than by a native call. */
const LONGEST_SPELT = 36

type Speller = (bytes: Uint8Array, at: number) => string

/** For each length, the function that makes a string of so many bytes. */
const spellers = Array.from<Speller | undefined>({ length: LONGEST_SPELT + 1 })

/** Makes a string of ASCII bytes, which keeps nothing else alive. */
export function copyAscii(bytes: Buffer, start: number, end: number): string {
  const length = end - start
  if (length > LONGEST_SPELT) return (bytes as TextBuffer).latin1Slice(start, end)
  return (spellers[length] ??= compileSpeller(length))(bytes, start)
}

function compileSpeller(length: number): Speller {
  const codes = Array.from({ length }, (_, i) => `bytes[at + ${i}]`)
  return compile(`(bytes, at) => String.fromCharCode(${codes.join(', ')})`)
}
