// The builder's part for tables. A table is two steps: its source, and the step that keeps the rows.
import type { SideOutput } from '../contracts/handlers.js'
import type { Source } from '../contracts/source.js'
import type { TableOptions } from '../contracts/table.js'
import { TABLE_NODE, type Node, type TableSpec } from '../graph/graph.js'
import { check, checkSource, explainMissing, STREAM_METHODS, TRANSFORMS } from './checks.js'
import { tableSpecOf, watermarkStrategyOf } from './operations.js'
import { sideEdges, StepBuilder, type GraphWriter } from './step-builder.js'

export class TableBuilder extends StepBuilder {
  readonly [TABLE_NODE]: Node
  readonly spec: TableSpec
  private readonly source: Node

  constructor(
    private readonly graph: GraphWriter,
    source: Source<unknown>,
    options: TableOptions<unknown, unknown, unknown>,
  ) {
    checkSource('table', source)
    const spec = tableSpecOf(options)
    const { versions } = options
    const watermarkStrategy =
      versions === undefined ? undefined : watermarkStrategyOf("table's versions", versions, 'keep')
    // With one reader, the later of two files has the last word on a key, at any parallelism.
    const from: Node = {
      operation: { kind: 'source', source, watermarkStrategy },
      inputs: [],
      parallelism: 1,
    }
    const routing = { kind: spec.isBroadcast ? 'broadcast' : 'hash', keyOf: spec.keyOf } as const
    const rows: Node = { operation: { kind: 'table', ...spec }, inputs: [{ from, routing }] }
    super(rows)
    this[TABLE_NODE] = rows
    this.spec = spec
    this.source = from
    graph.add(from)
    graph.add(rows)
  }

  side(output: SideOutput<unknown>): unknown {
    return this.graph.streamOf(sideEdges([this.source], output))
  }
}

/** Checks what `lookup` or `reading` was given, and returns the tables' steps. */
export function tableNodesOf(method: string, tables: TableBuilder[]): Node[] {
  for (const table of tables) check(table instanceof TableBuilder, method, 'what flow.table returns', table)
  return tables.map((table) => table[TABLE_NODE])
}

/** Returns what `reading` gives: the one method that may follow it, and an explanation in place of the others. */
export function readingWith<H>(process: (handlers: H) => unknown): object {
  return Object.assign(new Reading(), { process })
}

class Reading {}

explainMissing(
  Reading,
  [...STREAM_METHODS, 'state', 'reduce', 'window', 'reading'],
  'cannot follow reading. Name all the tables in one reading(), right before the process.',
)
explainMissing(
  TableBuilder,
  [...TRANSFORMS, 'process'],
  "belongs to a stream, and a table is none. Shape its rows with the value option, and read them with a stream's lookup.",
)
