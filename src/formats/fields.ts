// Defines the types of declared fields, and checks a declaration.
import { FatalError, show } from '../support/errors.js'
import { MAX_FIELD_NESTING } from '../support/limits.js'

interface Scalars {
  string: string
  number: number
  /** An integer of any size, such as a 64-bit id. */
  bigint: bigint
  boolean: boolean
  /** Epoch milliseconds, read from a number of those or from text such as ISO 8601. */
  timestamp: number
  /** Epoch milliseconds, read from a number of seconds or from text. */
  'timestamp:s': number
  /** Epoch milliseconds, read from a number of microseconds or from text. */
  'timestamp:us': number
  /** Epoch milliseconds, read from a number of nanoseconds or from text. */
  'timestamp:ns': number
  json: unknown
}

export type ScalarType = keyof Scalars
export type TimeType = Extract<ScalarType, `timestamp${string}`>

type Declaration = ScalarType | `${ScalarType}?` | Fields | readonly [Declaration]

/**
 * The fields of a record, each with its type, such as `{ id: 'bigint', note: 'string?' }`. A type that ends in `?` also
 * accepts null or an absent field, which is read as undefined; only `json?` keeps a null.
 *
 * In JSON, a type may be an object or an array too: `{ items: [{ quantity: 'number' }], 'coupon?': { code: 'string' } }`.
 * For those, the `?` ends the name.
 */
export type Fields = { [name: string]: Declaration }

/** The type of a record that has the declared fields `F`. */
export type Row<F extends Fields> = {
  -readonly [N in keyof F as NameOf<N, F[N]>]: ValueOf<F[N]> | (NameOf<N, F[N]> extends N ? never : undefined)
}

type NameOf<N, D> = D extends string ? N : N extends `${infer Name}?` ? Name : N

type ValueOf<D> = D extends ScalarType
  ? Scalars[D]
  : D extends `${infer Type extends ScalarType}?`
    ? Scalars[Type] | undefined
    : D extends readonly [infer Item]
      ? ValueOf<Item>[]
      : D extends Fields
        ? Row<D>
        : never

interface Named {
  /** The field's name. The item of an array has the array's. */
  name: string
  /** How messages call the field, such as `items[].quantity`. */
  path: string
  optional: boolean
}

export interface ScalarField extends Named {
  type: ScalarType
}

export interface ObjectField extends Named {
  type: 'object'
  fields: Field[]
}

export interface ArrayField extends Named {
  type: 'array'
  item: Field
}

export type Field = ScalarField | ObjectField | ArrayField

const SCALAR_TYPES: string[] = [
  'string',
  'number',
  'bigint',
  'boolean',
  'timestamp',
  'timestamp:s',
  'timestamp:us',
  'timestamp:ns',
  'json',
] satisfies ScalarType[]

export function isScalar(field: Field): field is ScalarField {
  return field.type !== 'object' && field.type !== 'array'
}

export function isTime(type: string): type is TimeType {
  return type.startsWith('timestamp')
}

export function declareFields(fields: Fields, prefix = '', depth = 0): Field[] {
  const names = new Set<string>()
  return Object.entries(fields).map(([key, declared]) => {
    const optional = typeof declared === 'object' && key.endsWith('?')
    const name = optional ? key.slice(0, -1) : key
    const path = prefix + name
    if (name === '__proto__')
      throw new FatalError('A field named __proto__ can be read only without `fields`.')
    if (names.has(name))
      throw new FatalError(`The field ${show(path)} is declared twice, with and without a ?. Drop one.`)
    names.add(name)
    return declare({ name, path, optional }, declared, depth + 1)
  })
}

function declare(named: Named, declared: unknown, depth: number): Field {
  const { name, path } = named
  if (depth > MAX_FIELD_NESTING) {
    throw new FatalError(
      `The declared fields nest deeper than the limit of ${MAX_FIELD_NESTING} levels, or contain themselves. Declare the inner ones as 'json'.`,
    )
  }
  if (Array.isArray(declared) && declared.length === 1) {
    const item = declare({ name, path: `${path}[]`, optional: false }, declared[0], depth + 1)
    return { ...named, type: 'array', item }
  }
  if (isPlainObject(declared))
    return { ...named, type: 'object', fields: declareFields(declared as Fields, `${path}.`, depth) }
  const type = typeof declared === 'string' ? declared.replace(/\?$/, '') : ''
  if (SCALAR_TYPES.includes(type)) return { ...named, type: type as ScalarType, optional: type !== declared }
  throw new FatalError(
    `The field ${show(path)} has the type ${show(declared)}. Use ${SCALAR_TYPES.join(', ')}, or one of those with a ? after it; or, in JSON, an object of fields or an array of one type, such as ['string'].`,
  )
}

function isPlainObject(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false
  const prototype = Object.getPrototypeOf(value) as object | null
  return prototype === null || Object.getPrototypeOf(prototype) === null
}
