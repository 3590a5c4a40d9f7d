// Records what `build` says as a graph. Records have no type here: stream.ts gives the types that users see.
import type { ErrorPolicy, SideOutput } from '../contracts/handlers.js'
import type { Sink } from '../contracts/sink.js'
import type { Source } from '../contracts/source.js'
import type { TableOptions } from '../contracts/table.js'
import type { EventTime } from '../contracts/time.js'
import type { Lateness } from '../contracts/windows.js'
import type {
  AsyncMapping,
  Edge,
  Fallible,
  Graph,
  Node,
  Operation,
  ProcessHandlers,
  Routing,
} from '../graph/graph.js'
import { traitsOf } from '../graph/step-kinds.js'
import type { WindowSpec } from '../graph/windows.js'
import { StreamrunError } from '../support/errors.js'
import { check, checkFunction, checkSideOutput, checkSource, explainMissing, hasMethods } from './checks.js'
import { KeyedBuilder } from './keyed-builder.js'
import { asyncMappingOf, handlingOf, watermarkStrategyOf, windowingOf } from './operations.js'
import { FORWARD, sideEdges, StepBuilder, type GraphWriter } from './step-builder.js'
import type { AsyncOptions, Flow } from './stream.js'
import { readingWith, TableBuilder, tableNodesOf } from './table-builder.js'
import { WindowedBuilder } from './windowed-builder.js'

type Fn = (record: unknown) => unknown

export function buildGraph(build: (flow: Flow) => unknown): Graph {
  const graph = new GraphBuilder()
  const flow = {
    read(source: Source<unknown>, eventTime?: EventTime<unknown>): StreamBuilder {
      checkSource('read', source)
      const watermarkStrategy =
        eventTime === undefined ? undefined : watermarkStrategyOf("read's event time", eventTime)
      return graph.add({ operation: { kind: 'source', source, watermarkStrategy }, inputs: [] })
    },
    table: (source: Source<unknown>, options: TableOptions<unknown, unknown, unknown>): TableBuilder =>
      new TableBuilder(graph, source, options),
  }
  if (build(flow as unknown as Flow) instanceof Promise) {
    throw new StreamrunError(
      "build only describes the job, and cannot be async. Do that work in a step's open().",
    )
  }
  return graph.nodes
}

class GraphBuilder implements GraphWriter {
  readonly nodes: Node[] = []

  add(node: Node): StreamBuilder {
    if (node.inputs.some(({ from }) => from.operation.kind === 'sink')) {
      throw new StreamrunError(
        'No step can follow write(). To write a stream twice, or to go on with it, keep it in a variable.',
      )
    }
    this.nodes.push(node)
    return new StreamBuilder(this, [{ from: node, routing: FORWARD }], node)
  }

  streamOf(edges: Edge[]): StreamBuilder {
    return new StreamBuilder(this, edges)
  }
}

class StreamBuilder extends StepBuilder {
  /** `edges` lead to whichever step comes next. */
  constructor(
    private readonly graph: GraphBuilder,
    private readonly edges: Edge[],
    node?: Node,
  ) {
    super(node)
  }

  onError(policy: ErrorPolicy): this {
    const { operation } = this.ownNode('onError')
    if (!traitsOf(operation).takesOnError) {
      throw new StreamrunError(
        `onError() belongs right after a map, filter, flatMap, mapAsync, eventTime or process, but follows a ${operation.kind}. A source has onBadRecord; for any other step, check the record in a map before it.`,
      )
    }
    if (policy !== 'skip') checkSideOutput('onError', policy, "'skip' or a sideOutput()")
    Object.assign(operation, { onError: policy } satisfies Fallible)
    return this
  }

  map(fn: Fn): StreamBuilder {
    return this.applying('map', fn)
  }

  filter(fn: Fn): StreamBuilder {
    return this.applying('filter', fn)
  }

  flatMap(fn: Fn): StreamBuilder {
    return this.applying('flatMap', fn)
  }

  mapAsync(fn: AsyncMapping['fn'], options: AsyncOptions = {}): StreamBuilder {
    return this.followedBy({ kind: 'mapAsync', ...asyncMappingOf(fn, options) })
  }

  process(handlers: ProcessHandlers): StreamBuilder {
    return this.processing(handlers, [])
  }

  reading(...tables: TableBuilder[]): object {
    const nodes = tableNodesOf('reading', tables)
    return readingWith((handlers: ProcessHandlers) => this.processing(handlers, nodes))
  }

  lookup(table: TableBuilder, keyOf: Fn): StreamBuilder {
    const tables = tableNodesOf('lookup', [table])
    checkFunction("lookup's key", keyOf)
    const stream = table.spec.isBroadcast ? this : this.routed({ kind: 'hash', keyOf })
    return stream.followedBy({ kind: 'lookup', table: table.spec, keyOf }, tables)
  }

  eventTime(time: EventTime<unknown>): StreamBuilder {
    const watermarkStrategy = watermarkStrategyOf('eventTime', time)
    if (time.maxDrift !== undefined) {
      throw new StreamrunError(
        'eventTime cannot take maxDrift, since only a source can have one of its splits wait. Drop it, or give the event time to flow.read.',
      )
    }
    return this.followedBy({ kind: 'eventTime', watermarkStrategy })
  }

  keyBy(keyOf: Fn): KeyedBuilder {
    checkFunction('keyBy', keyOf)
    return new KeyedBuilder(this.graph, this.routed({ kind: 'hash', keyOf }).edges)
  }

  /** Gives all records one key, and the step one subtask, since a second would get no records. */
  windowAll(windows: WindowSpec, options: Lateness<unknown> = {}): WindowedBuilder {
    const windowing = windowingOf('windowAll', windows, options)
    const stream = this.routed({ kind: 'hash', keyOf: () => null })
    return new WindowedBuilder(windows, (aggregation) =>
      stream.followedBy({ kind: 'window', ...windowing, aggregation }).parallelism(1),
    )
  }

  union(...others: StreamBuilder[]): StreamBuilder {
    for (const other of others)
      check(other instanceof StreamBuilder, 'union', 'streams, before any keyBy', other)
    return this.graph.streamOf([this, ...others].flatMap((stream) => stream.edges))
  }

  rebalance(): StreamBuilder {
    return this.routed({ kind: 'rebalance' })
  }

  shuffle(): StreamBuilder {
    return this.routed({ kind: 'shuffle' })
  }

  broadcast(): StreamBuilder {
    return this.routed({ kind: 'broadcast' })
  }

  side(output: SideOutput<unknown>): StreamBuilder {
    const node = this.ownNode('side')
    // An inOrder gives a keyed stream, so the first place to ask for its late records is on the step after it.
    const before = node.inputs.filter(
      ({ from, side }) => from.operation.kind === 'inOrder' && side === undefined,
    )
    return this.graph.streamOf(sideEdges([node, ...new Set(before.map(({ from }) => from))], output))
  }

  write(sink: Sink<unknown>): StreamBuilder {
    check(hasMethods(sink, 'open'), 'write', 'a sink, with open()', sink)
    const { routingKeyOf: keyOf } = sink
    if (keyOf !== undefined) checkFunction("The sink's routingKeyOf", keyOf)
    const stream = keyOf ? this.routed({ kind: 'hash', keyOf, dropsKey: true }) : this
    return stream.followedBy({ kind: 'sink', sink })
  }

  private applying(kind: 'map' | 'filter' | 'flatMap', fn: Fn): StreamBuilder {
    checkFunction(kind, fn)
    return this.followedBy({ kind, fn })
  }

  private processing(handlers: ProcessHandlers, tables: Node[]): StreamBuilder {
    const handling = handlingOf(handlers, 'onRecord')
    if ('onTimer' in handlers)
      throw new StreamrunError('Timers belong to keys. Put a keyBy before the process that has onTimer.')
    return this.followedBy({ kind: 'process', ...handling }, tables)
  }

  private followedBy(operation: Operation, tables?: Node[]): StreamBuilder {
    return this.graph.add({ operation, inputs: this.edges, tables })
  }

  private routed(routing: Routing): StreamBuilder {
    return this.graph.streamOf(this.edges.map((edge) => ({ ...edge, routing })))
  }
}

explainMissing(
  StreamBuilder,
  ['window'],
  'needs a keyBy before it. For windows over all records, use windowAll.',
)
explainMissing(
  StreamBuilder,
  ['state', 'reduce', 'connect', 'intervalJoin', 'leftJoin', 'outerJoin', 'distinct', 'inOrder'],
  'needs a keyBy before it, also where the stream has had one earlier.',
)
