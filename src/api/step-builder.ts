// What the builders of streams and tables share: the settings of the step that was just added.
import type { SideOutput } from '../contracts/handlers.js'
import type { Edge, Node, Routing } from '../graph/graph.js'
import { traitsOf } from '../graph/step-kinds.js'
import { StreamrunError } from '../support/errors.js'
import { subtaskCount } from '../support/value-types.js'
import { checkName, checkNumber, checkSideOutput } from './checks.js'

export const FORWARD: Routing = { kind: 'forward' }

/** The graph's end of a builder. It keeps the builders of keyed streams and tables from importing that of streams. */
export interface GraphWriter {
  /** Adds a step to the graph, and returns its stream. */
  add(node: Node): unknown
  /** Returns the stream of the records on those edges. */
  streamOf(edges: Edge[]): unknown
}

export class StepBuilder {
  /** `node` is absent for a stream that only routes or merges, and so has no step of its own. */
  constructor(protected readonly node?: Node) {}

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

  protected ownNode(method: string): Node {
    if (this.node) return this.node
    throw new StreamrunError(
      `${method}() belongs to a step, but union, side, rebalance, shuffle and broadcast only route records. Call it on the step before or after.`,
    )
  }
}

/** Returns the edges that read a side output from whichever of the steps can emit to it. */
export function sideEdges(nodes: Node[], output: SideOutput<unknown>): Edge[] {
  checkSideOutput('side', output)
  const emitters = nodes.filter(({ operation }) => {
    const { sideOutput } = traitsOf(operation)
    return sideOutput === 'any' || sideOutput?.name === output.name
  })
  if (emitters.length > 0) return emitters.map((from) => ({ from, side: output.name, routing: FORWARD }))
  throw new StreamrunError(
    `Nothing can come from side('${output.name}') here. Call it right on the process step that emits to it, the window, join or inOrder that has it as late, the step that has it as onError, or the source or table that has it as onBadRecord.`,
  )
}
