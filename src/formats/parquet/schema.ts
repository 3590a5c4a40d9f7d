// Turns the flat list of elements in a Parquet file's footer into a tree, and declared fields into such a list.
//
// A file stores only the tree's leaves, as columns. Each entry of a column has two levels beside its value. The
// definition level counts the optional and repeated ancestors that are present, and so tells which one is null or empty.
// The repetition level tells which list the entry continues, and is 0 at the start of a row.
import type { SchemaElement } from 'hyparquet'
import type { Field, ScalarType } from '../fields.js'

interface Levels {
  /** The lowest definition level at which the node is not null. */
  definition: number
  /** How many lists enclose the node. */
  repetition: number
}

export interface Leaf extends Levels {
  kind: 'leaf'
  element: SchemaElement
  path: string[]
  /** The column's place among those of a row group. */
  index: number
}

export interface Struct extends Levels {
  kind: 'struct'
  members: Map<string, Node>
  isVariant: boolean
}

/** A list has items from the definition level above its own. A map is a list of structs with `key` and `value`. */
export interface List extends Levels {
  kind: 'list' | 'map'
  item: Node
}

export type Node = Leaf | Struct | List

export interface Schema {
  root: Struct
  leaves: Leaf[]
}

interface Tree {
  element: SchemaElement
  path: string[]
  children: Tree[]
}

/** Levels are held in bytes. */
const DEEPEST_PATH = 255

export function schemaOf(elements: SchemaElement[]): Schema {
  const leaves: Leaf[] = []
  let next = 0

  function treeAt(above: string[] | undefined): Tree {
    const element = elements[next++]
    if (!element) throw new Error('its schema is cut short')
    const path = above ? [...above, element.name] : []
    if (path.length > DEEPEST_PATH) throw new Error('its schema nests too deep')
    const children = []
    while (children.length < (element.num_children ?? 0)) children.push(treeAt(path))
    return { element, path, children }
  }

  function memberOf(tree: Tree, { definition, repetition }: Levels): Node {
    const { repetition_type: type } = tree.element
    const levels = { definition: definition + Number(type === 'OPTIONAL'), repetition }
    if (type !== 'REPEATED') return nodeOf(tree, levels)
    return { kind: 'list', ...levels, item: nodeOf(tree, inside(levels)) }
  }

  function nodeOf(tree: Tree, levels: Levels): Node {
    const { element, path, children } = tree
    if (element.type && children.length === 0) {
      leaves.push({ kind: 'leaf', ...levels, element, path, index: leaves.length })
      return leaves.at(-1)!
    }
    const annotation = element.logical_type?.type ?? element.converted_type
    const [repeated] = children
    if (children.length !== 1 || repeated!.element.repetition_type !== 'REPEATED')
      return structOf(tree, levels)
    if (annotation === 'MAP' || annotation === 'MAP_KEY_VALUE') {
      const members = repeated!.children.map(
        (child, i) => [i === 0 ? 'key' : 'value', memberOf(child, inside(levels))] as const,
      )
      const item: Struct = { kind: 'struct', ...inside(levels), members: new Map(members), isVariant: false }
      return { kind: 'map', ...levels, item }
    }
    if (annotation !== 'LIST') return structOf(tree, levels)
    // Older writers repeat the item itself, with no group around it.
    const isItem =
      repeated!.children.length !== 1 ||
      repeated!.children[0]!.element.repetition_type === 'REPEATED' ||
      ['array', `${element.name}_tuple`].includes(repeated!.element.name)
    const item = isItem ? nodeOf(repeated!, inside(levels)) : memberOf(repeated!.children[0]!, inside(levels))
    return { kind: 'list', ...levels, item }
  }

  function structOf({ element, children }: Tree, levels: Levels): Struct {
    const members = new Map(children.map((child) => [child.element.name, memberOf(child, levels)]))
    if (members.size < children.length) throw new Error('two of its columns have the same name')
    return { kind: 'struct', ...levels, members, isVariant: element.logical_type?.type === 'VARIANT' }
  }

  return { root: structOf(treeAt(undefined), { definition: 0, repetition: 0 }), leaves }
}

function inside({ definition, repetition }: Levels): Levels {
  return { definition: definition + 1, repetition: repetition + 1 }
}

export function leavesOf(node: Node): Leaf[] {
  if (node.kind === 'leaf') return [node]
  return node.kind === 'struct' ? [...node.members.values()].flatMap(leavesOf) : leavesOf(node.item)
}

type ColumnType = Pick<SchemaElement, 'type' | 'converted_type' | 'logical_type'>

const timestamp = (unit: 'MILLIS' | 'MICROS' | 'NANOS'): ColumnType => ({
  type: 'INT64',
  converted_type: unit === 'NANOS' ? undefined : `TIMESTAMP_${unit}`,
  logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: true, unit },
})

const WRITTEN_TYPES: Record<ScalarType, ColumnType> = {
  string: { type: 'BYTE_ARRAY', converted_type: 'UTF8', logical_type: { type: 'STRING' } },
  number: { type: 'DOUBLE' },
  bigint: { type: 'INT64' },
  boolean: { type: 'BOOLEAN' },
  timestamp: timestamp('MILLIS'),
  // Parquet has no unit of seconds.
  'timestamp:s': timestamp('MILLIS'),
  'timestamp:us': timestamp('MICROS'),
  'timestamp:ns': timestamp('NANOS'),
  json: { type: 'BYTE_ARRAY', converted_type: 'JSON', logical_type: { type: 'JSON' } },
}

/** Returns the schema of the files that are written for these fields. */
export function elementsOf(fields: Field[]): SchemaElement[] {
  return [{ name: 'schema', num_children: fields.length }, ...fields.flatMap((field) => elementsFor(field))]
}

function elementsFor(field: Field, name = field.name): SchemaElement[] {
  const own = { name, repetition_type: field.optional ? 'OPTIONAL' : 'REQUIRED' } as const
  if (field.type === 'object')
    return [
      { ...own, num_children: field.fields.length },
      ...field.fields.flatMap((each) => elementsFor(each)),
    ]
  if (field.type !== 'array') return [{ ...own, ...WRITTEN_TYPES[field.type] }]
  return [
    { ...own, num_children: 1, converted_type: 'LIST', logical_type: { type: 'LIST' } },
    { name: 'list', repetition_type: 'REPEATED', num_children: 1 },
    ...elementsFor(field.item, 'element'),
  ]
}
