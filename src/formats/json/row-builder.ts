// Builds records of declared fields from the scanner's tape, by functions that are compiled for the declaration.
import { compile, quote } from '../../codec/compile.js'
import { detach } from '../../codec/strings.js'
import type { Field, ScalarField } from '../fields.js'
import { PlainTimes } from '../time/plain.js'
import type { MemberRoles } from './member-roles.js'
import type { Scalars } from './scalars.js'
import { Kind } from '../scanner/layout.js'
import { STEP, type Tape } from '../scanner/tape.js'
import type { ValueBuilder } from './value-builder.js'

/** Builds the value at a place on the tape. It throws if that does not fit, and leaves the plain reader to say why. */
export type Build = (at: number) => unknown

const MISFIT = new Error('A value does not fit its field.')

export class RowCompiler {
  constructor(
    private readonly tape: Tape,
    private readonly roles: MemberRoles,
    private readonly scalars: Scalars,
    private readonly values: ValueBuilder,
  ) {}

  /** Compiles the builder of an object that has these fields and this role. */
  object(fields: Field[], role: number): Build {
    const roles = fields.map(({ name }) => this.roles.roleOf(role, name))
    const cases = fields.map((field, i) => `case ${roles[i]}: v${i} = ${expressionFor(field, i)}; break`)
    const missing = fields.flatMap(({ optional }, i) => (optional ? [] : `v${i} === undefined`))
    return this.compile(
      Kind.Object,
      fields.map((field, i) => this.field(field, roles[i]!)),
      fields.map((_, i) => `let v${i}`).join('\n'),
      `switch (words[at + 1]) { ${cases.join('\n')} }`,
      `if (${missing.join(' || ') || false}) throw MISFIT
      return { ${fields.map(({ name }, i) => `${quote(name)}: v${i}`).join(', ')} }`,
    )
  }

  private array(item: Field, role: number): Build {
    const builds = [this.field(item, role)]
    return this.compile(
      Kind.Array,
      builds,
      'const array = []',
      `array.push(${expressionFor(item, 0)})`,
      'return array',
    )
  }

  /** Compiles a loop over the members of an object or array, from the code before, in and after it. */
  private compile(container: Kind, builds: Build[], before: string, each: string, after: string): Build {
    const { tape } = this
    return compile(
      `function build(container) {
        if (words[container] !== ${container}) throw MISFIT
        ${before}
        for (let at = container + ${STEP}, end = tape.after(container); at < end; at = tape.after(at)) {
          const kind = words[at]
          ${each}
        }
        ${after}
      }`,
      {
        tape,
        words: tape.words,
        MISFIT,
        ...Object.fromEntries(builds.map((build, i) => [`build${i}`, build])),
      },
    )
  }

  private field(field: Field, role: number): Build {
    switch (field.type) {
      case 'object':
        return this.object(field.fields, role)
      case 'array':
        return this.array(field.item, role)
      case 'json':
        return (at) => this.values.valueAt(at)
      case 'timestamp': {
        const times = new PlainTimes()
        return (at) => this.timeAt(at, field, times)
      }
      default:
        return (at) => this.scalarAt(at, field)
    }
  }

  private timeAt(at: number, field: ScalarField, times: PlainTimes): unknown {
    const { tape } = this
    const kind = tape.kind(at)
    if (kind === Kind.Integer || kind === Kind.Double)
      return this.scalars.doubts.time(tape.double(at), 'timestamp', field.path)
    const time = kind === Kind.Ascii ? times.read(tape.raw, tape.start(at) + 1, tape.end(at) - 1) : NaN
    return Number.isNaN(time) ? this.scalarAt(at, field) : time
  }

  private scalarAt(at: number, field: ScalarField): unknown {
    const { tape, scalars } = this
    const kind = tape.kind(at)
    let value
    if (kind === Kind.Ascii || kind === Kind.Text)
      value = scalars.fromString(field, this.values.valueAt(at) as string)
    else if (kind >= Kind.Integer && kind <= Kind.NotFinite) {
      const digits = tape.digits(at)
      value = scalars.fromDigits(field, field.type === 'string' ? detach(digits) : digits)
    }
    if (value === undefined) throw MISFIT
    return value
  }
}

/** Returns code for the value of field number `i`. The commonest kinds are spelt out, and the rest go to its builder. */
function expressionFor({ type, optional }: Field, i: number): string {
  const common = new Map<Kind, string>()
  if (type === 'string') common.set(Kind.Ascii, 'tape.ascii(at)').set(Kind.Text, 'tape.text(at)')
  if (type === 'number') common.set(Kind.Integer, 'tape.integer(at)').set(Kind.Double, 'tape.double(at)')
  if (type === 'boolean') common.set(Kind.False, 'false').set(Kind.True, 'true')
  if (optional && type !== 'json') common.set(Kind.Null, 'undefined')
  return `${[...common].map(([kind, value]) => `kind === ${kind} ? ${value} : `).join('')}build${i}(at)`
}
