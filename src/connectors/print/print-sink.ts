// Defines `printSink`, which writes to standard output.
import type { Format } from '../../contracts/format.js'
import type { Sink } from '../../contracts/sink.js'
import { jsonl } from '../../formats/json/json.js'
import { refuseMessageFormat } from '../../formats/messages/kinds.js'
import { FatalError, show } from '../../support/errors.js'
import { checkNoOptions } from '../../support/option-checks.js'

const CHUNK_BYTES = 64 * 1024

/** Prints each record as a line on standard output, in JSON by default. Lines of parallel writers never mix. */
export function printSink<T>(format?: Format<T>): Sink<T>
export function printSink<T>(format: Format<T> = jsonl(), options?: unknown): Sink<T> {
  refuseMessageFormat('printSink', format)
  if (typeof format?.printer !== 'function') {
    throw new FatalError(`printSink takes a format such as jsonl(), or nothing, but got ${show(format)}.`)
  }
  checkNoOptions('printSink', options)
  return {
    name: 'printSink',
    async open({ index, attempt }) {
      const printer = format.printer()
      // No subtask writes before all have opened, so a header that is known by now is printed once, at the top.
      let owesHeader = printer.header === undefined
      if (printer.header && index === 0 && attempt === 1) await print(printer.header)
      const flush = (): Promise<unknown> => {
        if (owesHeader && printer.header) {
          owesHeader = false
          void print(printer.header)
        }
        // The chunk is copied since posting a view would clone all of the buffer behind it.
        return print(new Uint8Array(printer.take()))
      }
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

/** Writes to the worker's stdout, which passes whole chunks to the main thread. Resolves when that wants more. */
function print(chunk: string | Uint8Array): Promise<unknown> {
  return new Promise((resolve) => process.stdout.write(chunk, resolve))
}
