// Reads a line by JSON.parse. This is the judge of what a line means: it takes whatever the scanner declines, and gives
// every reason why a line is bad.
import { show } from '../../support/errors.js'
import { isScalar, isTime, type Field, type ObjectField } from '../fields.js'
import { UNITS } from '../time/epoch.js'
import { ParsedJson } from './parse.js'
import type { Scalars } from './scalars.js'

const EXPECTED = {
  string: 'a string',
  number: 'a number',
  bigint: 'an integer',
  boolean: 'true or false',
  json: 'any value',
  object: 'an object',
  array: 'an array',
}

/** Returns the text's record, or undefined if the text is blank. Without `fields`, the record is the whole value. */
export function readPlainly(text: string, fields: Field[] | undefined, scalars: Scalars, name = ''): unknown {
  const parsed = new ParsedJson(text)
  const { value } = parsed
  if (value === undefined) return undefined
  const walk = new Walk(parsed, scalars)
  if (!fields) return walk.whole(value, name)
  if (!isObject(value)) throw new Error(`it must be a JSON object, but is ${show(value)}`)
  return walk.row({ fields }, value)
}

/** Converts the parts of one parsed value. It keeps the path to the current part, for its digits and for messages. */
class Walk {
  private readonly path: (string | number)[] = []

  constructor(
    private readonly parsed: ParsedJson,
    private readonly scalars: Scalars,
  ) {}

  row({ fields }: Pick<ObjectField, 'fields'>, object: Record<string, unknown>): object {
    const valueOf = (field: Field): unknown =>
      this.within(field.name, () =>
        this.declared(field, Object.hasOwn(object, field.name) ? object[field.name] : undefined),
      )
    return Object.fromEntries(fields.map((field) => [field.name, valueOf(field)]))
  }

  /** Mends, in place, the numbers that JSON.parse has not read exactly. `name` is that of the nearest member. */
  whole(value: unknown, name: string): unknown {
    if (this.parsed.isExact) return value
    if (typeof value === 'number')
      return isInexact(value) ? this.scalars.undeclared(this.digits(), name) : value
    if (typeof value !== 'object' || value === null) return value
    const members = value as Record<string, unknown>
    for (const key of Array.isArray(value) ? value.keys() : Object.keys(value)) {
      this.path.push(key)
      members[key] = this.whole(members[key], typeof key === 'string' ? key : name)
      this.path.pop()
    }
    return value
  }

  private declared(field: Field, value: unknown): unknown {
    if (value === undefined && !field.optional) throw new Error(`the field ${this.place()} is missing`)
    if (field.type === 'json') return this.whole(value, field.name)
    if (field.optional && (value === undefined || value === null)) return undefined
    const converted = this.converted(field, value)
    if (converted !== undefined) return converted
    const expected = isTime(field.type)
      ? `epoch ${UNITS[field.type].name}, or a time such as 2024-01-31T12:00:00+01:00`
      : EXPECTED[field.type]
    const found = typeof value === 'number' ? this.digits().slice(0, 60) : show(value)
    const isCount = field.type === 'timestamp' && typeof value === 'string' && /^\d+$/.test(value)
    const hint = isCount ? "; if that counts another unit, declare it, as in 'timestamp:s'" : ''
    throw new Error(`the field ${this.place()} must be ${expected}, but is ${found}${hint}`)
  }

  /** Returns undefined if the value does not fit the field. */
  private converted(field: Field, value: unknown): unknown {
    if (isScalar(field)) {
      if (typeof value === 'string') return this.scalars.fromString(field, value)
      if (typeof value !== 'number') return typeof value === field.type ? value : undefined
      return field.type === 'number' && !isInexact(value)
        ? value
        : this.scalars.fromDigits(field, this.digits())
    }
    if (field.type === 'object') return isObject(value) ? this.row(field, value) : undefined
    if (!Array.isArray(value)) return undefined
    return value.map((item, i) => this.within(i, () => this.declared(field.item, item)))
  }

  private within(step: string | number, convert: () => unknown): unknown {
    this.path.push(step)
    const value = convert()
    this.path.pop()
    return value
  }

  private digits(): string {
    return this.parsed.digitsAt(this.path)
  }

  private place(): string {
    const steps = this.path.map((step, i) =>
      typeof step === 'number' ? `[${step}]` : i > 0 ? `.${step}` : step,
    )
    return JSON.stringify(steps.join(''))
  }
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

function isInexact(value: number): boolean {
  return Math.abs(value) > Number.MAX_SAFE_INTEGER
}
