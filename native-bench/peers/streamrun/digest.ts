// Checksums of rows that do not depend on the rows' order. The peers compute the same ones, in 32-bit arithmetic.
import type { Sink } from 'streamrun'

export function mix(hash: number, value: number): number {
  const mixed = Math.imul(hash ^ value, 0x9e3779b1)
  return mixed ^ (mixed >>> 15)
}

/** Java's `String.hashCode`. */
export function hashOfText(text: string): number {
  let hash = 0
  for (let i = 0; i < text.length; i++) hash = (Math.imul(hash, 31) + text.charCodeAt(i)) | 0
  return hash
}

/** Each subtask prints the number of its rows and the sum of their digests. */
export function digestSink<T>(digestOf: (row: T) => number): Sink<T> {
  return {
    name: 'digest',
    open() {
      const sum = { rows: 0, digest: 0 }
      return {
        write(row) {
          sum.rows++
          sum.digest = (sum.digest + digestOf(row)) | 0
        },
        close: () => console.log(JSON.stringify(sum)),
      }
    },
  }
}
