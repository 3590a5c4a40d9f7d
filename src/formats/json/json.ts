// Defines the two JSON formats. They differ only in how a file is cut into records.
import type { Format, Parser } from '../../contracts/format.js'
import { FatalError, show } from '../../support/errors.js'
import { checkOptions } from '../../support/option-checks.js'
import { declareFields, type Fields, type Row } from '../fields.js'
import { validatorOf, type Schema } from '../standard-schema.js'
import { JsonPrinter, jsonShapes } from './printer.js'
import { JsonReader } from './reader.js'
import { Scalars, type Integers } from './scalars.js'
import { timesInUnits } from './written-times.js'

interface JsonOptions {
  /**
   * What an integer past 2^53 is read as, where no field declares its type. As a 'number' it is rounded, with a
   * warning. Smaller integers are always numbers. Default: 'number'.
   */
  integers?: Integers | undefined
}

interface AnyOptions extends JsonOptions {
  fields?: Fields
  schema?: Schema<unknown>
}

/**
 * Reads and writes JSON Lines. Only the declared `fields` are read, each checked against its type, which is the fastest
 * way to read.
 */
export function jsonl<const F extends Fields>(options: { fields: F } & JsonOptions): Format<Row<F>>
/**
 * Reads and writes JSON Lines: one JSON value per line. `schema` is any Standard Schema (Zod, Valibot, ArkType); it
 * validates each record that is read, and gives the record its type. Without it, values are not checked.
 */
export function jsonl<T = unknown>(options?: { schema?: Schema<T> } & JsonOptions): Format<T>
export function jsonl(options: AnyOptions = {}): Format<unknown> {
  return jsonFormat('jsonl', options)
}

/**
 * Reads a file that holds a JSON array, or documents one after another, however they are indented. Each item or
 * document is a record, of which only the declared `fields` are read. It writes one document per line.
 */
export function json<const F extends Fields>(options: { fields: F } & JsonOptions): Format<Row<F>>
/**
 * Reads a file that holds a JSON array, or documents one after another, however they are indented. Each item or
 * document is a record. It writes one document per line. The options are those of `jsonl`.
 */
export function json<T = unknown>(options?: { schema?: Schema<T> } & JsonOptions): Format<T>
export function json(options: AnyOptions = {}): Format<unknown> {
  return { ...jsonFormat('json', options), framing: 'json' }
}

function jsonFormat(name: 'jsonl' | 'json', options: AnyOptions): Format<unknown> {
  checkOptions(name, options, ['fields', 'schema', 'integers'])
  const { schema, integers = 'number' } = options
  if (options.fields && schema)
    throw new FatalError(`${name} takes either fields or a schema. Drop one of the two.`)
  if (integers !== 'number' && integers !== 'bigint')
    throw new FatalError(`${name}'s integers must be 'number' or 'bigint', but is ${show(integers)}.`)
  const fields = options.fields && declareFields(options.fields)
  const validate = schema && validatorOf(schema)
  const remedy = `Pass integers: 'bigint' to ${name}, or declare it among its fields as 'bigint' or 'string'.`

  // A thread's splits and subtasks share what has been learned and compiled.
  const reader = new JsonReader(fields, new Scalars(integers, remedy))
  const shapes = jsonShapes()
  const parse: Parser<unknown> = validate
    ? (line) => {
        const value = reader.read(line)
        return value === undefined ? undefined : validate(value)
      }
    : (line) => reader.read(line)
  return {
    extension: name,
    parser: () => parse,
    printer: () => new JsonPrinter(shapes, fields && timesInUnits(fields)),
  }
}
