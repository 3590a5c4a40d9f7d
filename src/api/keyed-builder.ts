// The builder's part after a keyBy: state, windows, and two streams together.
import type { Duration } from '../contracts/duration.js'
import type { SideOutput, States } from '../contracts/handlers.js'
import type { Lateness } from '../contracts/windows.js'
import {
  timeOriginsOf,
  watermarkStrategyAt,
  type Edge,
  type JoinOperation,
  type KeyedProcessHandlers,
  type Node,
  type Operation,
} from '../graph/graph.js'
import type { WindowSpec } from '../graph/windows.js'
import { checkOptions } from '../support/option-checks.js'
import { positiveDuration } from '../support/value-types.js'
import {
  check,
  checkFunction,
  checkName,
  checkSideOutput,
  checkValue,
  explainMissing,
  STREAM_METHODS,
} from './checks.js'
import { handlingOf, joinOf, windowingOf } from './operations.js'
import { sideEdges, type GraphWriter } from './step-builder.js'
import type { Bounds, OrderOptions } from './stream.js'
import { readingWith, tableNodesOf, type TableBuilder } from './table-builder.js'
import { CogroupBuilder, WindowedBuilder } from './windowed-builder.js'

/** What one keyed stream and two connected ones have in common. `H` is the type of their `process` handlers. */
abstract class StatefulBuilder<H> {
  constructor(
    protected readonly graph: GraphWriter,
    protected readonly edges: Edge[],
    protected readonly states: States = {},
  ) {}

  state(states: States): this {
    const Builder = this.constructor as new (graph: GraphWriter, edges: Edge[], states: States) => this
    return new Builder(this.graph, this.edges, { ...this.states, ...checkedStates(states) })
  }

  process(handlers: H): unknown {
    return this.followedBy(this.processing(handlers))
  }

  reading(...tables: TableBuilder[]): object {
    const nodes = tableNodesOf('reading', tables)
    return readingWith((handlers: H) => this.followedBy(this.processing(handlers), nodes))
  }

  protected abstract processing(handlers: H): Operation

  protected followedBy(operation: Operation, tables?: Node[]): unknown {
    return this.graph.add({ operation, inputs: this.edges, tables })
  }
}

export class KeyedBuilder extends StatefulBuilder<KeyedProcessHandlers<'onRecord'>> {
  reduce(fn: (sofar: unknown, record: unknown) => unknown): unknown {
    checkFunction('reduce', fn)
    return this.followedBy({ kind: 'reduce', fn })
  }

  distinct(options: { within: Duration }): unknown {
    checkOptions('distinct', options, ['within'])
    const withinMs = checkValue(positiveDuration, "distinct's within", options.within)
    const clock = timeOriginsOf(this.edges).some(watermarkStrategyAt) ? 'event' : 'processing'
    return this.followedBy({ kind: 'distinct', withinMs, clock })
  }

  inOrder(options: OrderOptions<unknown> = {}): OrderedBuilder {
    checkOptions('inOrder', options, ['late', 'uid'])
    const { late, uid } = options
    if (late !== undefined) checkSideOutput('late', late)
    if (uid !== undefined) checkName('uid', uid)
    const from: Node = { operation: { kind: 'inOrder', late }, inputs: this.edges, uid }
    this.graph.add(from)
    return new OrderedBuilder(this.graph, [{ from, routing: this.edges[0]!.routing }], this.states)
  }

  window(windows: WindowSpec, options: Lateness<unknown> = {}): WindowedBuilder {
    const windowing = windowingOf('window', windows, options)
    return new WindowedBuilder(windows, (aggregation) =>
      this.followedBy({ kind: 'window', ...windowing, aggregation }),
    )
  }

  connect(right: KeyedBuilder): ConnectedBuilder {
    return new ConnectedBuilder(this.graph, this.joinedWith('connect', right), this.states)
  }

  intervalJoin(right: KeyedBuilder, bounds: Bounds<unknown>): unknown {
    return this.joining('intervalJoin', right, bounds)
  }

  leftJoin(right: KeyedBuilder, bounds: Bounds<unknown>): unknown {
    return this.joining('leftJoin', right, bounds)
  }

  outerJoin(right: KeyedBuilder, bounds: Bounds<unknown>): unknown {
    return this.joining('outerJoin', right, bounds)
  }

  protected processing(handlers: KeyedProcessHandlers<'onRecord'>): Operation {
    return { kind: 'keyedProcess', ...handlingOf(handlers, 'onRecord'), states: this.states }
  }

  private joining(kind: JoinOperation['kind'], right: KeyedBuilder, bounds: Bounds<unknown>): unknown {
    return this.graph.add({ inputs: this.joinedWith(kind, right), operation: joinOf(kind, bounds) })
  }

  private joinedWith(method: string, right: KeyedBuilder): Edge[] {
    check(right instanceof KeyedBuilder, method, 'a stream that has had its keyBy', right)
    return [...this.edges, ...right.edges.map((edge) => ({ ...edge, isRight: true }))]
  }
}

class OrderedBuilder extends KeyedBuilder {
  side(output: SideOutput<unknown>): unknown {
    return this.graph.streamOf(sideEdges([this.edges[0]!.from], output))
  }
}

class ConnectedBuilder extends StatefulBuilder<KeyedProcessHandlers<'onLeft' | 'onRight'>> {
  window(windows: WindowSpec, options: Lateness<unknown> = {}): CogroupBuilder {
    const windowing = windowingOf('window', windows, options)
    return new CogroupBuilder((aggregation) => this.followedBy({ kind: 'window', ...windowing, aggregation }))
  }

  protected processing(handlers: KeyedProcessHandlers<'onLeft' | 'onRight'>): Operation {
    return { kind: 'connect', ...handlingOf(handlers, 'onLeft', 'onRight'), states: this.states }
  }
}

explainMissing(
  KeyedBuilder,
  STREAM_METHODS,
  'cannot follow keyBy or state. Put it before the keyBy, or after its process, reduce or window.',
)
explainMissing(
  KeyedBuilder,
  ['count', 'sum', 'min', 'max', 'top', 'collect', 'aggregate'],
  "needs a window, such as .window(tumbling('1m')). For a running result, use reduce or process.",
)
explainMissing(
  OrderedBuilder,
  STREAM_METHODS,
  "cannot follow inOrder, which gives a keyed stream. Go on with process, reduce or a window. The step's uid is an option of inOrder.",
)
explainMissing(
  ConnectedBuilder,
  STREAM_METHODS,
  'cannot follow connect. Call process({ onLeft, onRight }) first.',
)

function checkedStates(states: States): States {
  const isDeclared = Object.values(states ?? [states]).every((state) => typeof state?.kind === 'string')
  check(isDeclared, 'state', 'an object of valueState(), listState() and mapState()', states)
  const reserved = Object.keys(states).find((name) => name.startsWith('$'))
  check(reserved === undefined, 'state', 'names that do not begin with $', reserved)
  return states
}
