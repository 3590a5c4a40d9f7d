// Decides which of a reader's types takes a value that was written with another, by Avro's rules of schema resolution.
import type { Wanted } from '../messages/narrowing.js'
import { isDecimal } from './conversions.js'
import type { AvroType, Field, Named, RecordType } from './schema.js'

const PROMOTIONS: Partial<Record<AvroType['kind'], AvroType['kind'][]>> = {
  int: ['long', 'float', 'double'],
  long: ['float', 'double'],
  float: ['double'],
  string: ['bytes'],
  bytes: ['string'],
}

/** Returns the reader's type, or the branch of it, that takes `written`, which is not a union. */
export function matchOf(written: AvroType, reader: AvroType): AvroType | undefined {
  const choices = (reader.kind === 'union' ? reader.branches : [reader]).filter((choice) =>
    meansAlike(written, choice),
  )
  return (
    choices.find(
      (choice) =>
        'name' in choice && 'name' in written && choice.name === written.name && isAlike(written, choice),
    ) ??
    choices.find((choice) => isAlike(written, choice)) ??
    choices.find((choice) => PROMOTIONS[written.kind]?.includes(choice.kind))
  )
}

/** Returns the writer's field that fills a reader's field, by its name or else by an alias. */
export function sourceOf(field: Field, written: RecordType): Field | undefined {
  return (
    written.fields.find(({ name }) => name === field.name) ??
    written.fields.find(({ name }) => field.aliases.includes(name))
  )
}

/** Returns a reader's type that has only the wanted fields, so that the others are skipped. */
export function narrowedTo(type: AvroType, wanted: Wanted | undefined): AvroType {
  if (!wanted) return type
  if (type.kind === 'union')
    return { ...type, branches: type.branches.map((branch) => narrowedTo(branch, wanted)) }
  if (type.kind !== 'record') return type
  const fields = type.fields.filter(({ name }) => wanted.has(name))
  return {
    ...type,
    fields: fields.map((field) => ({ ...field, type: narrowedTo(field.type, wanted.get(field.name)) })),
  }
}

function isAlike(written: AvroType, reader: AvroType): boolean {
  if (written.kind !== reader.kind) return false
  if (written.kind === 'fixed' && reader.kind === 'fixed' && written.size !== reader.size) return false
  return !('name' in written) || answersTo(reader as Named, written.name)
}

function answersTo({ name, aliases }: Named, written: string): boolean {
  const unqualified = (full: string): string => full.slice(full.lastIndexOf('.') + 1)
  return [name, ...aliases].map(unqualified).includes(unqualified(written))
}

/** Whether the stored value means the same to both. In another unit or at another scale it would silently be wrong. */
function meansAlike(written: AvroType, reader: AvroType): boolean {
  if (isDecimal(written) && isDecimal(reader)) return (written.scale ?? 0) === (reader.scale ?? 0)
  return !written.logicalType || !reader.logicalType || written.logicalType === reader.logicalType
}
