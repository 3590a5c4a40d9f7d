// Matches the declared fields to a file's columns, and puts rows together from those columns.
import { FatalError, messageOf, show } from '../../support/errors.js'
import { warn } from '../../support/warnings.js'
import { isScalar, isTime, type Field, type ScalarField } from '../fields.js'
import { ColumnCursor, type StoredChunk } from './column-cursor.js'
import { columnTypeOf, conversionOf, TEXT, type ColumnType } from './conversions.js'
import type { Stored } from './page-values.js'
import { leavesOf, type Leaf, type List, type Node, type Struct } from './schema.js'

/** Consumes the entries of one value from each of its columns. It returns null if the value is null. */
type Read = () => unknown

/** The values that a file's folders give for all of its rows, as in `day=2026-01-31/`. */
export type PartitionValues = Map<string, string | null>

const SHOWN_COLUMNS = 30

/** An assembler reads one row group at a time. */
export class Assembler {
  /** The columns that the fields need. */
  readonly leaves: Leaf[] = []
  /** Why the last row does not fit the fields; undefined if it does. */
  misfit: string | undefined = undefined
  private readonly textLeaves = new Set<Leaf>()
  private cursors: ColumnCursor[] = []
  private readonly readRow: Read

  /** Throws if no row of such a file could fit the fields. */
  constructor(
    fields: Field[],
    private readonly root: Struct,
    private readonly partition: PartitionValues,
    private readonly fileName: string,
  ) {
    this.readRow = this.object(fields, root)
  }

  /** `chunks` has one item for each of `leaves`. */
  begin(chunks: StoredChunk[]): void {
    this.cursors = this.leaves.map((leaf, i) => new ColumnCursor(leaf, this.textLeaves.has(leaf), chunks[i]!))
  }

  /** Returns the next row. If that does not fit, it holds the values as they are, and `misfit` is set. */
  next(): unknown {
    this.misfit = undefined
    return this.readRow()
  }

  end(): void {
    if (this.cursors.some(({ definition }) => definition >= 0))
      throw new Error('a column has too many values')
    this.cursors = []
  }

  private declared(field: Field, node: Node): Read {
    const read = this.nullable(field, node)
    if (field.optional)
      return field.type === 'json' ? this.keepingJsonNull(read, node) : () => read() ?? undefined
    if (field.type === 'json') return read
    return () => read() ?? this.noteMisfit(field, 'is null. Declare it with a ? if it may be', null)
  }

  /** A null of Parquet's is absent, and one that a JSON column spells out is kept. */
  private keepingJsonNull(read: Read, node: Node): Read {
    const first = this.leaves.indexOf(leavesOf(node)[0]!)
    return () => (this.cursors[first]!.definition < node.definition ? void read() : read())
  }

  private nullable(field: Field, node: Node): Read {
    if (node.kind === 'struct' && node.isVariant) throw this.mismatch(field, 'variants', [])
    if (node.kind === 'leaf') return this.scalar(field, node)
    if (node.kind === 'struct') {
      if (field.type === 'object') return this.object(field.fields, node)
      if (field.type === 'json') return this.object(anyMembers(field, node), node)
      throw this.mismatch(field, 'structs', ['an object of fields', "'json'"])
    }
    if (field.type === 'array') return this.list(field.item, node)
    if (field.type === 'json')
      return node.kind === 'map' ? this.map(field, node) : this.list(anyValue(field), node)
    if (node.kind === 'map') throw this.mismatch(field, 'maps', ["'json'", 'an array of { key, value }'])
    throw this.mismatch(field, 'lists', ['an array of one type', "'json'"])
  }

  private scalar(field: Field, leaf: Leaf): Read {
    const type = columnTypeOf(leaf.element, isScalar(field) ? field.type : 'string')
    const slot = this.leaves.push(leaf) - 1
    // A writer that has seen only nulls cannot know that the column is for objects or arrays.
    if (type.name === 'nulls') return () => this.cursors[slot]!.take()
    const convert = isScalar(field) && conversionOf(type, field)
    if (!convert) throw this.mismatch(field, type.name, Object.keys(type.as).map(show))
    if (type.isText) this.textLeaves.add(leaf)
    return () => {
      const stored = this.cursors[slot]!.take()
      if (stored === null) return null
      try {
        const value = convert(stored, field)
        return value === undefined ? this.noteUnconverted(field, type, stored) : value
      } catch (error) {
        return this.noteMisfit(field, `cannot be read: ${messageOf(error)}`, stored)
      }
    }
  }

  private object(fields: Field[], struct: Struct): Read {
    const first = this.leaves.length
    const members = fields.map((field) => {
      const node = struct.members.get(field.name)
      return { name: field.name, read: node ? this.declared(field, node) : this.missing(field, struct) }
    })
    const probe = this.leaves.length === first ? this.probe(struct) : undefined
    const takeAll = this.takingAll(first)
    // A copy has all its properties from the start, and takes even `__proto__` for one of them.
    const blank = Object.fromEntries(members.map(({ name }) => [name, undefined]))
    return () => {
      if (struct.definition > 0 && this.cursors[first]!.definition < struct.definition) return takeAll()
      probe?.()
      const object: Record<string, unknown> = { ...blank }
      for (const { name, read } of members) object[name] = read()
      return object
    }
  }

  private list(item: Field, list: List): Read {
    const first = this.leaves.length
    const read = this.declared(item, list.item)
    const takeAll = this.takingAll(first)
    return () => {
      const cursor = this.cursors[first]!
      if (cursor.definition < list.definition) return takeAll()
      if (cursor.definition === list.definition) return takeAll() ?? []
      const items = [read()]
      while (cursor.repetition > list.repetition) items.push(read())
      return items
    }
  }

  private map(field: Field, map: List): Read {
    const read = this.list(anyValue(field), map)
    return () => {
      const entries = read() as { key: unknown; value?: unknown }[] | null
      if (entries === null || entries.some(({ key }) => typeof key === 'object')) return entries
      return Object.fromEntries(entries.map(({ key, value = null }) => [String(key), value]))
    }
  }

  /** Reads some column of a struct of which no field needs one, since only a column tells whether the struct is null. */
  private probe(struct: Struct): (() => void) | undefined {
    if (struct === this.root) return undefined
    const [leaf] = leavesOf(struct)
    if (!leaf) throw new Error('its schema has a group without columns')
    const slot = this.leaves.push(leaf) - 1
    return () => {
      const cursor = this.cursors[slot]!
      do cursor.take()
      while (cursor.repetition > struct.repetition)
    }
  }

  /** A null or an empty list has one entry in each column below it. Those are the leaves from `first` until now. */
  private takingAll(first: number): () => null {
    const end = this.leaves.length
    return () => {
      for (let slot = first; slot < end; slot++) this.cursors[slot]!.take()
      return null
    }
  }

  private missing(field: Field, struct: Struct): Read {
    if (struct === this.root && isScalar(field) && this.partition.has(field.name))
      return this.fromFolder(field)
    const names = [...struct.members.keys()]
    const path = JSON.stringify(field.path)
    if (!field.optional) {
      const shown = `${names.slice(0, SHOWN_COLUMNS).join(', ')}${names.length > SHOWN_COLUMNS ? ' and more' : ''}`
      throw new FatalError(
        `Cannot read ${this.fileName}: it has no column ${path}, only ${shown}. Correct the field's name, or declare it with a ? if some files lack it.`,
      )
    }
    const loosely = (name: string): string => name.toLowerCase().replace(/[\s_-]/g, '')
    const similar = names.find((name) => loosely(name) === loosely(field.name))
    if (similar !== undefined) {
      warn(
        `column ${path}`,
        `${this.fileName} has no column ${path}, so that field is undefined. If ${JSON.stringify(similar)} is meant, spell it so.`,
      )
    }
    return () => undefined
  }

  private fromFolder(field: ScalarField): Read {
    const text = this.partition.get(field.name)!
    const value = text === null ? undefined : partitionValueOf(text, field)
    if (value !== undefined || (text === null && field.optional)) return () => value
    return () =>
      this.noteMisfit(field, `is ${show(text)} by its folder's name, which is no ${field.type}`, text)
  }

  private noteUnconverted(field: ScalarField, type: ColumnType, stored: Stored): unknown {
    const value = conversionOf(type, { ...field, type: 'string' })?.(stored, field) ?? stored
    if (value instanceof Uint8Array)
      return this.noteMisfit(field, "is not UTF-8. Declare it as 'json' if its column is binary", value)
    const shown = type.isText ? show(value) : (value as string | number | bigint)
    if (field.type === 'number') {
      const remedy = type.name === 'integers' ? "'bigint' or 'string'" : "'string'"
      return this.noteMisfit(
        field,
        `is ${shown}, which a number cannot hold exactly. Declare it as ${remedy}`,
        value,
      )
    }
    const isTimeLike = isTime(field.type) || !type.isText
    const expected =
      field.type === 'bigint' ? 'an exact integer' : isTimeLike ? 'a time that a Date can hold' : 'JSON'
    return this.noteMisfit(field, `must be ${expected}, but is ${shown}`, value)
  }

  private noteMisfit({ path }: Field, predicate: string, value: unknown): unknown {
    this.misfit ??= `the field ${JSON.stringify(path)} ${predicate}`
    return value
  }

  private mismatch({ path, type }: Field, held: string, fitting: string[]): FatalError {
    const remedy =
      fitting.length > 0 ? `Declare it as ${fitting.join(' or ')}.` : 'No field type reads those.'
    return new FatalError(
      `Cannot read ${this.fileName}: the field ${JSON.stringify(path)} is declared as ${type}, but its column holds ${held}. ${remedy}`,
    )
  }
}

function anyValue({ name, path }: Field): Field {
  return { name, path: `${path}[]`, type: 'json', optional: false }
}

function anyMembers({ path }: Field, { members }: Struct): Field[] {
  return [...members.keys()].map((name) => ({ name, path: `${path}.${name}`, type: 'json', optional: false }))
}

function partitionValueOf(text: string, field: ScalarField): unknown {
  if (field.type === 'boolean') return /^(true|false)$/i.test(text) ? /^t/i.test(text) : undefined
  if (field.type !== 'number') return conversionOf(TEXT, field)!(text, field)
  const isExact = /^-?\d+$/.test(text)
    ? Number.isSafeInteger(Number(text))
    : /^-?\d[\d.]*(e[+-]?\d+)?$/i.test(text)
  return isExact && !Number.isNaN(Number(text)) ? Number(text) : undefined
}
