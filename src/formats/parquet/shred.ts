// Checks a record against the declared fields, and takes it apart into columns.
import type { ByteWriter } from '../../codec/byte-writer.js'
import { FatalError, messageOf, show } from '../../support/errors.js'
import type { Field, ScalarField } from '../fields.js'
import { stringify } from '../json/stringify.js'
import type { PlainColumn, PlainColumns } from './plain-columns.js'
import { leavesOf, type Leaf, type List, type Node, type Struct } from './schema.js'

/** Appends a value, whose first entry in each column gets the level `repetition`. */
type Shred = (value: unknown, repetition: number, columns: PlainColumn[]) => void
type Put = (value: unknown, into: ByteWriter) => void

/** The furthest from 1970 that a Date can be. */
const LATEST_MS = 8.64e15

/** `root` must be the schema that is written for `fields`. A record that does not fit leaves no trace. */
export function shredderOf(fields: Field[], root: Struct): (record: unknown, into: PlainColumns) => void {
  const shred = present({ type: 'object', name: '', path: '', optional: false, fields }, root)
  return (record, into) => {
    try {
      shred(record, 0, into.columns)
    } catch (error) {
      into.abandonRow()
      throw error
    }
    into.endRows(1)
  }
}

function shredOf(field: Field, node: Node): Shred {
  const shred = present(field, node)
  if (!field.optional) return shred
  const leaves = leavesOf(node)
  const keepsNull = field.type === 'json'
  return (value, repetition, columns) => {
    if (value !== undefined && (value !== null || keepsNull)) return shred(value, repetition, columns)
    for (const leaf of leaves) putLevels(leaf, node.definition - 1, repetition, columns)
  }
}

function present(field: Field, node: Node): Shred {
  if (field.type === 'object') {
    const { members } = node as Struct
    const parts = field.fields.map((each) => ({
      name: each.name,
      // Every object inherits such names as `constructor`.
      mustBeOwn: each.name in Object.prototype,
      shred: shredOf(each, members.get(each.name)!),
    }))
    return (value, repetition, columns) => {
      if (typeof value !== 'object' || value === null || Array.isArray(value) || value instanceof Map)
        throw misfit(field, 'an object', value)
      for (const { name, mustBeOwn, shred } of parts) {
        const member =
          mustBeOwn && !Object.hasOwn(value, name) ? undefined : (value as Record<string, unknown>)[name]
        shred(member, repetition, columns)
      }
    }
  }
  if (field.type === 'array') {
    const shred = shredOf(field.item, (node as List).item)
    const leaves = leavesOf(node)
    return (value, repetition, columns) => {
      if (!Array.isArray(value)) throw misfit(field, 'an array', value)
      if (value.length === 0) for (const leaf of leaves) putLevels(leaf, node.definition, repetition, columns)
      for (let i = 0; i < value.length; i++)
        shred(value[i], i === 0 ? repetition : node.repetition + 1, columns)
    }
  }
  const leaf = node as Leaf
  const put = putOf(field)
  return (value, repetition, columns) => {
    put(value, columns[leaf.index]!.values)
    putLevels(leaf, leaf.definition, repetition, columns)
  }
}

function putLevels(leaf: Leaf, definition: number, repetition: number, columns: PlainColumn[]): void {
  if (leaf.definition > 0) columns[leaf.index]!.definitions.byte(definition)
  if (leaf.repetition > 0) columns[leaf.index]!.repetitions.byte(repetition)
}

function putOf(field: ScalarField): Put {
  switch (field.type) {
    case 'string':
      return (value, into) => {
        if (typeof value !== 'string') throw misfit(field, 'a string', value)
        putText(value, into)
      }
    case 'number':
      return (value, into) => {
        if (typeof value !== 'number') throw misfit(field, 'a number', value)
        const at = into.reserve(8)
        into.view.setFloat64(at, value, true)
        into.length += 8
      }
    case 'boolean':
      return (value, into) => {
        if (typeof value !== 'boolean') throw misfit(field, 'true or false', value)
        into.byte(Number(value))
      }
    case 'bigint':
      return (value, into) => {
        if (Number.isSafeInteger(value)) return putSafeInteger(value as number, into)
        if (typeof value !== 'bigint') throw misfit(field, 'a bigint', value)
        if (!putBigint(value, into))
          throw misfit(field, 'a signed integer of 64 bits', value, "Write it as a 'string'.")
      }
    case 'json':
      return (value, into) => putText(jsonOf(field, value), into)
    default:
      return putTime(field)
  }
}

function putTime(field: ScalarField): Put {
  const perMs = { 'timestamp:us': 1e3, 'timestamp:ns': 1e6 }[field.type as string]
  return (value, into) => {
    if (typeof value !== 'number' || !(Math.abs(value) <= LATEST_MS))
      throw misfit(field, 'epoch milliseconds', value)
    const ms = Math.floor(value)
    if (perMs === undefined) return putSafeInteger(ms, into)
    if (!putBigint(BigInt(ms) * BigInt(perMs) + BigInt(Math.round((value - ms) * perMs)), into))
      throw misfit(field, 'a time from 1678 to 2261', value, "Declare it as 'timestamp:us'.")
  }
}

function jsonOf(field: Field, value: unknown): string {
  if (value === undefined) throw misfit(field, 'a JSON value', value)
  try {
    return stringify(value)
  } catch (error) {
    const reason = messageOf(error).replace(/^The record('s)?/, (_, owns) => (owns ? 'its' : 'it'))
    throw new FatalError(`The field ${JSON.stringify(field.path)} cannot be written to Parquet: ${reason}`)
  }
}

function putText(text: string, into: ByteWriter): void {
  const at = into.reserve(4)
  into.length += 4
  const length = into.utf8(text)
  into.view.setUint32(at, length, true)
}

function putSafeInteger(value: number, into: ByteWriter): void {
  const at = into.reserve(8)
  into.view.setUint32(at, value >>> 0, true)
  into.view.setInt32(at + 4, Math.floor(value / 2 ** 32), true)
  into.length += 8
}

/** Returns whether the value fits into 64 bits. */
function putBigint(value: bigint, into: ByteWriter): boolean {
  const at = into.reserve(8)
  into.view.setBigInt64(at, value, true)
  into.length += 8
  return BigInt.asIntN(64, value) === value
}

function misfit({ path }: Field, expected: string, value: unknown, remedy?: string): FatalError {
  const subject = path === '' ? 'A record' : `The field ${JSON.stringify(path)}`
  const isAbsent = path !== '' && (value === undefined || value === null)
  remedy ??= isAbsent ? 'Declare it with a ?, or give it a value.' : 'Convert it before the sink.'
  return new FatalError(
    `${subject} must be ${expected} to be written to Parquet, but is ${show(value)}. ${remedy}`,
  )
}
