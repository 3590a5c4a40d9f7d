// Records what `build` says as a graph. Records have no type here: stream.ts gives the types that users see.
import { StreamrunError } from '../model/errors.js'
import type {
  AnyKeyedContext,
  Edge,
  Graph,
  Node,
  Operation,
  ProcessHandlers,
  Routing,
} from '../model/graph.js'
import type { SideOutput, States } from '../model/handlers.js'
import type { Sink } from '../model/sink.js'
import type { Source } from '../model/source.js'
import { subtaskCount } from '../model/value-types.js'
import {
  check,
  checkFunction,
  checkName,
  checkNumber,
  checkSideOutput,
  checkSource,
  hasMethods,
} from './checks.js'
import type { Flow } from './stream.js'

type Fn = (record: unknown) => unknown

const FORWARD: Routing = { kind: 'forward' }

export function buildGraph(build: (flow: Flow) => unknown): Graph {
  const nodes: Node[] = []
  const flow = {
    read(source: Source<unknown>): StreamBuilder {
      checkSource(source)
      return addStep(nodes, [], { kind: 'source', source })
    },
  }
  if (build(flow as unknown as Flow) instanceof Promise) {
    throw new StreamrunError(
      "build only describes the job, and cannot be async. Do that work in a step's open().",
    )
  }
  return nodes
}

function addStep(nodes: Node[], inputs: Edge[], operation: Operation): StreamBuilder {
  const node: Node = { operation, inputs }
  nodes.push(node)
  return new StreamBuilder(nodes, [{ from: node, routing: FORWARD }], node)
}

class StreamBuilder {
  /** `edges` lead to whichever step comes next. `node` is absent where the stream only routes or merges. */
  constructor(
    private readonly nodes: Node[],
    private readonly edges: Edge[],
    private readonly node?: Node,
  ) {}

  uid(id: string): this {
    checkName('uid', id)
    this.ownNode('uid').uid = id
    return this
  }

  name(label: string): this {
    checkName('name', label)
    this.ownNode('name').name = label
    return this
  }

  parallelism(subtasks: number): this {
    checkNumber(subtaskCount, 'parallelism', subtasks)
    this.ownNode('parallelism').parallelism = subtasks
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

  process(handlers: ProcessHandlers): StreamBuilder {
    checkHandlers(handlers)
    return addStep(this.nodes, this.edges, { kind: 'process', handlers })
  }

  keyBy(keyOf: Fn): KeyedBuilder {
    checkFunction('keyBy', keyOf)
    return new KeyedBuilder(this.nodes, this.routed({ kind: 'hash', keyOf }).edges, {})
  }

  union(...others: StreamBuilder[]): StreamBuilder {
    for (const other of others)
      check(other instanceof StreamBuilder, 'union', 'streams, before any keyBy', other)
    return new StreamBuilder(
      this.nodes,
      [this, ...others].flatMap((stream) => stream.edges),
    )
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
    checkSideOutput('side', output)
    const from = this.ownNode('side')
    if (!canEmitTo(from.operation, output)) {
      throw new StreamrunError(
        `Nothing can come from side('${output.name}') here. Call it right on the process step that emits to it, or on the source that has it as onBadRecord.`,
      )
    }
    return new StreamBuilder(this.nodes, [{ from, side: output.name, routing: FORWARD }])
  }

  write(sink: Sink<unknown>): StreamBuilder {
    check(hasMethods(sink, 'open'), 'write', 'a sink, with open()', sink)
    return addStep(this.nodes, this.edges, { kind: 'sink', sink })
  }

  private applying(kind: 'map' | 'filter' | 'flatMap', fn: Fn): StreamBuilder {
    checkFunction(kind, fn)
    return addStep(this.nodes, this.edges, { kind, fn })
  }

  private routed(routing: Routing): StreamBuilder {
    return new StreamBuilder(
      this.nodes,
      this.edges.map((edge) => ({ ...edge, routing })),
    )
  }

  private ownNode(method: string): Node {
    if (this.node) return this.node
    throw new StreamrunError(
      `${method}() belongs to a step, but union, side, rebalance, shuffle and broadcast only route records. Call it on the step before or after.`,
    )
  }
}

class KeyedBuilder {
  constructor(
    private readonly nodes: Node[],
    private readonly edges: Edge[],
    private readonly states: States,
  ) {}

  state(states: States): KeyedBuilder {
    const isDeclared = Object.values(states ?? [states]).every((state) => typeof state?.kind === 'string')
    check(isDeclared, 'state', 'an object of valueState(), listState() and mapState()', states)
    return new KeyedBuilder(this.nodes, this.edges, { ...this.states, ...states })
  }

  process(handlers: ProcessHandlers<AnyKeyedContext>): StreamBuilder {
    checkHandlers(handlers)
    return addStep(this.nodes, this.edges, { kind: 'keyedProcess', handlers, states: this.states })
  }

  reduce(fn: (sofar: unknown, record: unknown) => unknown): StreamBuilder {
    checkFunction('reduce', fn)
    return addStep(this.nodes, this.edges, { kind: 'reduce', fn })
  }
}

function checkHandlers(handlers: { onRecord?: unknown } | undefined): void {
  check(hasMethods(handlers, 'onRecord'), 'process', 'an object with an onRecord function', handlers)
  checkFunction('process', handlers?.onRecord)
}

function canEmitTo(operation: Operation, output: SideOutput<unknown>): boolean {
  if (operation.kind !== 'source') return operation.kind === 'process' || operation.kind === 'keyedProcess'
  const { onBadRecord } = operation.source
  // With 'fail' or 'skip' the stream is simply empty, so that a param can choose the policy.
  return typeof onBadRecord !== 'object' || onBadRecord.name === output.name
}
