// Reading edits, and printing a total: the tuned ways against JSON.parse and JSON.stringify.
import { random } from '../../jobs/common/random.js'
import { changes } from '../../src/bench/workload.js'
import { ByteWriter } from '../../src/codec/byte-writer.js'
import { LineBuffer } from '../../src/connectors/file/line-buffer.js'
import type { Parser } from '../../src/contracts/format.js'
import { jsonl } from '../../src/formats/json/json.js'
import { describeEdits, sampleLines } from '../edits.js'
import { runSuite, type BenchOptions } from '../report.js'

const FIELDS = { user: 'string', delta: 'number' } as const

export function jsonLines({ edits }: BenchOptions): void {
  const lines = sampleLines(edits)
  const samples = {
    'as they are': lines,
    'with shuffled keys': rearranged(lines, (members, random) =>
      members
        .map((member) => ({ member, place: random() }))
        .sort((a, b) => a.place - b.place)
        .map(({ member }) => member),
    ),
    'with missing keys': rearranged(lines, (members, random) =>
      members.filter(([name]) => name in FIELDS || random() < 0.7),
    ),
  }
  for (const [kind, sample] of Object.entries(samples)) {
    const file = Buffer.from(`${sample.join('\n')}\n`)
    runSuite(`Reading ${describeEdits(edits)} ${kind}, from bytes to records`, sample.length, {
      'two declared fields': reading(file, jsonl({ fields: FIELDS }).parser()),
      'whole objects': reading(file, jsonl().parser()),
      'JSON.parse': reading(file, (line) => JSON.parse(line.text()) as unknown),
    })
  }

  const change = changes(10_000)
  const records = Array.from({ length: 1000 }, (_, i) => change(i))
  const printer = jsonl().printer()
  const out = new ByteWriter()
  runSuite('Printing { user, delta }, from records to bytes', records.length, {
    'compiled printer'() {
      for (const record of records) printer.print(record)
      return printer.take()
    },
    'JSON.stringify'() {
      out.utf8(records.map((record) => JSON.stringify(record)).join('\n'))
      return out.take()
    },
  })
}

type Members = [name: string, value: unknown][]

function rearranged(lines: string[], change: (members: Members, random: () => number) => Members): string[] {
  let seed = 0
  const next = (): number => random(seed++)
  return lines.map((line) =>
    JSON.stringify(Object.fromEntries(change(Object.entries(JSON.parse(line) as object), next))),
  )
}

function reading(file: Buffer, parse: Parser<unknown>): () => void {
  return () => {
    const lines = new LineBuffer()
    for (let offset = 0; offset < file.length;) {
      lines.makeRoom()
      const count = file.copy(lines.bytes, lines.filled, offset)
      offset += count
      lines.accept(count)
      while (lines.advance()) parse(lines)
    }
  }
}
