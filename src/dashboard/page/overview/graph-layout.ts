// Places the chains, and the exchanges and reads of tables between them. The sizes here are those of graph.css.
import { type EdgeLabel, Graph, type GraphLabel, layout, type NodeLabel, type Point } from '@dagrejs/dagre'
import type { JobView } from '../../views.js'

const CHAIN_WIDTH = 244
const CHAIN_FRAME_HEIGHT = 60
const STEP_HEIGHT = 42
const EXCHANGE_WIDTH = 132
const EXCHANGE_HEIGHT = 90
const READ_HEIGHT = 26

/** All that the layout depends on. Chains and exchanges go by their index in the job's lists. */
export interface Structure {
  stepCounts: number[]
  /** The lines to draw between chains. All that joins the same two chains shares one line. */
  links: (Link & { from: number; to: number })[]
}

/** What a line stands for. A table sends no records, so a line has exchanges or readers, but never both. */
interface Link {
  exchanges: number[]
  /** The uids of the steps that read the table at the line's start. */
  readers: string[]
}

export type Box = Record<'left' | 'top' | 'width' | 'height', string>

export interface Layout {
  width: number
  height: number
  chains: Box[]
  links: (Link & { path: string; label: Box })[]
}

export function structureOf({ chains, exchanges, tables }: JobView): Structure {
  const chainOfStep = new Map(
    chains.flatMap(({ steps }, index) => steps.map(({ uid }) => [uid, index] as const)),
  )
  const links: Structure['links'] = []
  function linkBetween(fromStep: string, toStep: string): Link | undefined {
    const [from, to] = [chainOfStep.get(fromStep), chainOfStep.get(toStep)]
    if (from === undefined || to === undefined) return undefined
    const twin = links.find((link) => link.from === from && link.to === to)
    if (!twin) links.push({ from, to, exchanges: [], readers: [] })
    return twin ?? links.at(-1)
  }
  exchanges.forEach(({ from, to }, index) => linkBetween(from, to)?.exchanges.push(index))
  for (const { uid, readBy } of tables)
    for (const reader of readBy) linkBetween(uid, reader)?.readers.push(reader)
  return { stepCounts: chains.map(({ steps }) => steps.length), links }
}

export function layOut({ stepCounts, links }: Structure, isDownward: boolean): Layout {
  const graph = new Graph<GraphLabel, NodeLabel, EdgeLabel>()
  graph.setGraph({
    rankdir: isDownward ? 'TB' : 'LR',
    ranksep: 60,
    nodesep: 24,
    edgesep: 12,
    marginx: 4,
    marginy: 4,
  })
  stepCounts.forEach((steps, index) => {
    graph.setNode(String(index), { width: CHAIN_WIDTH, height: CHAIN_FRAME_HEIGHT + steps * STEP_HEIGHT })
  })
  for (const { from, to, exchanges, readers } of links) {
    const height = exchanges.length * EXCHANGE_HEIGHT + readers.length * READ_HEIGHT
    graph.setEdge(String(from), String(to), { width: EXCHANGE_WIDTH, height, labelpos: 'c' })
  }
  if (stepCounts.length > 0) layout(graph)

  const { width = 0, height = 0 } = graph.graph()
  return {
    width,
    height,
    chains: stepCounts.map((_, index) => boxOf(graph.node(String(index)))),
    links: links.map(({ from, to, ...link }) => {
      const edge = graph.edge(String(from), String(to))
      const path = pathOf(graph.node(String(from)), edge, graph.node(String(to)), isDownward)
      return { ...link, path, label: boxOf(edge) }
    }),
  }
}

function boxOf({ x = 0, y = 0, width = 0, height = 0 }: NodeLabel | EdgeLabel): Box {
  const px = (value: number): string => `${Math.round(value)}px`
  return { left: px(x - width / 2), top: px(y - height / 2), width: px(width), height: px(height) }
}

/** Draws a line that meets chains on the sides that face the flow, where dagre would aim at their centres. */
function pathOf(from: NodeLabel, edge: EdgeLabel, to: NodeLabel, isDownward: boolean): string {
  const [along, across] = isDownward ? (['y', 'x'] as const) : (['x', 'y'] as const)
  const [length, breadth] = isDownward ? (['height', 'width'] as const) : (['width', 'height'] as const)
  const at = (flow: number, side: number): Point => (isDownward ? { x: side, y: flow } : { x: flow, y: side })
  function port(chain: NodeLabel, sign: number, toward: Point): Point {
    const reach = chain[breadth] / 2 - 20
    const offset = Math.max(-reach, Math.min(reach, toward[across] - chain[across]!))
    return at(chain[along]! + (sign * chain[length]) / 2, chain[across]! + offset)
  }
  // Bends lie by turns between ranks and within them. The line runs straight past the label or chains there.
  const bends = edge.points!.slice(1, -1)
  const passes = bends.flatMap((bend, index) => {
    const half = (index % 2 === 0 ? edge[length]! : from[length]) / 2
    return [at(bend[along] - half, bend[across]), at(bend[along] + half, bend[across])]
  })
  const points = [port(from, 1, bends[0]!), ...passes, port(to, -1, bends.at(-1)!)]
  const text = ({ x, y }: Point): string => `${x},${y}`
  const curves = points.slice(1).map((end, index) => {
    const start = points[index]!
    const middle = (start[along] + end[along]) / 2
    return `C${text(at(middle, start[across]))} ${text(at(middle, end[across]))} ${text(end)}`
  })
  return `M${text(points[0]!)}${curves.join('')}`
}
