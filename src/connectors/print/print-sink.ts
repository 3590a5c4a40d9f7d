// Writes to standard output.
import { jsonl } from '../../formats/jsonl.js'
import type { Format } from '../../model/format.js'
import type { Sink } from '../../model/sink.js'

const CHUNK_BYTES = 64 * 1024

/** Prints each record on a line, as JSON unless given another format. Subtasks' lines never mix. */
export function printSink<T>(format: Format<T> = jsonl()): Sink<T> {
  return {
    name: 'printSink',
    open() {
      const printer = format.printer()
      // A worker's stdout passes whole chunks to the main thread, and calls back when that wants more.
      // The chunk is copied since posting a view would clone all of the buffer behind it.
      const flush = (): Promise<unknown> =>
        new Promise((resolve) => process.stdout.write(new Uint8Array(printer.take()), resolve))
      return {
        write(record) {
          printer.print(record)
          return printer.size >= CHUNK_BYTES ? flush() : undefined
        },
        flush,
      }
    },
  }
}
