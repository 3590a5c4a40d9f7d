// Connectors that have no messages refuse a format for them.
import { expect, it } from 'vitest'
import { debezium, fileSink, fileSource, jsonl, printSink, sseSource } from '../../src/index.js'

it.each(
  Object.entries({
    fileSource: (format) => fileSource('in', format),
    fileSink: (format) => fileSink('out', format),
    sseSource: (format) => sseSource('http://127.0.0.1:1', format),
    printSink: (format) => printSink(format),
  }),
)('%s refuses a format of whole messages', (name, connect) => {
  expect(() => connect(debezium(jsonl()))).toThrow(`${name} cannot use a format of whole messages`)
})
