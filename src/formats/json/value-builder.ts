// Builds whole values from the scanner's tape, equal to what JSON.parse gives. An object whose names have often come in
// the same order is made by a constructor that is compiled for that shape.
import { compile, quote } from '../../codec/compile.js'
import type { MemberRoles } from './member-roles.js'
import type { Scalars } from './scalars.js'
import { FIRST_PASSING_ROLE, Kind } from '../scanner/layout.js'
import { STEP, type Tape } from '../scanner/tape.js'

/** Makes an object, from the places of its first member and of the token after its last. */
type Construct = (first: number, end: number) => object

/** The most shapes to count the uses of. */
const MAX_SHAPES = 8192
const MAX_CONSTRUCTORS = 128
const MAX_FIELDS = 128
/** How often a shape must come before it is compiled, since that costs as much as building some hundred objects. */
const USES_TO_COMPILE = 256

const OTHER_SHAPE = new Error('Two shapes have one hash.')

export class ValueBuilder {
  /** Each shape's constructor or, until it has one, how often it has come. The key is a hash of its roles. */
  private readonly shapes = new Map<number, Construct | number>()
  private constructors = 0

  constructor(
    private readonly tape: Tape,
    private readonly roles: MemberRoles,
    private readonly scalars: Scalars,
  ) {}

  valueAt(at: number): unknown {
    const { tape } = this
    switch (tape.kind(at)) {
      case Kind.Object:
        return this.objectAt(at)
      case Kind.Array:
        return this.arrayAt(at)
      case Kind.Ascii:
        return tape.ascii(at)
      case Kind.Text:
        return tape.text(at)
      case Kind.Integer:
        return tape.integer(at)
      case Kind.Double:
        return tape.double(at)
      case Kind.Null:
        return null
      case Kind.False:
        return false
      case Kind.True:
        return true
      case Kind.LongInteger:
        return this.scalars.undeclared(tape.digits(at), this.roles.nameOf(tape.role(at)))
      default:
        return Number(tape.digits(at))
    }
  }

  private arrayAt(at: number): unknown[] {
    const { tape } = this
    const array = []
    for (let item = at + STEP, end = tape.after(at); item < end; item = tape.after(item))
      array.push(this.valueAt(item))
    return array
  }

  private objectAt(at: number): object {
    const { tape, shapes } = this
    const first = at + STEP
    const end = tape.after(at)
    let hash = 0
    for (let member = first; member < end; member = tape.after(member))
      hash = (Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) + tape.role(member)) | 0
    // V8 boxes an integer of more than 31 bits.
    hash &= 0x3fffffff
    const known = shapes.get(hash) ?? 0
    if (typeof known === 'function') return known(first, end)
    const hasRoom = shapes.size < MAX_SHAPES
    if (known > 0 || hasRoom)
      shapes.set(hash, (known === USES_TO_COMPILE && this.compile(first, end)) || known + 1)
    if (hasRoom) return this.assemble({}, first, end)
    // An object without a prototype is a hash table from the start, so V8 makes no hidden class for each new order.
    const table = Object.create(null) as Record<string, unknown>
    return Object.setPrototypeOf(this.assemble(table, first, end), Object.prototype) as object
  }

  private assemble(object: Record<string, unknown>, first: number, end: number): object {
    const { tape, roles } = this
    for (let member = first; member < end; member = tape.after(member)) {
      const name = roles.nameOf(tape.role(member))
      const value = this.valueAt(member)
      if (name !== '__proto__') object[name] = value
      else
        Object.defineProperty(object, name, { value, writable: true, enumerable: true, configurable: true })
    }
    return object
  }

  private compile(first: number, end: number): Construct | undefined {
    const { tape } = this
    const members: Member[] = []
    for (let at = first; at < end; at = tape.after(at))
      members.push({ role: tape.role(at), name: this.roles.nameOf(tape.role(at)) })
    // Assigning to an inherited name, such as `__proto__`, may do something else than make a field.
    const isPlain = ({ role, name }: Member): boolean =>
      role < FIRST_PASSING_ROLE && !(name in Object.prototype)
    const isFit = members.length <= MAX_FIELDS && members.every(isPlain)
    return isFit && this.constructors++ < MAX_CONSTRUCTORS
      ? compileConstructor(members, tape, this)
      : undefined
  }
}

interface Member {
  role: number
  name: string
}

/**
 * Compiles a shape's constructor, which throws if an object of another shape has the same hash. Each field has the
 * commonest kinds spelt out, so that V8 keeps only the branches that its values take.
 */
function compileConstructor(members: Member[], tape: Tape, values: ValueBuilder): Construct {
  const setField = ({ role, name }: Member): string => `
    if (at === end || words[at + 1] !== ${role}) throw OTHER_SHAPE
    kind = words[at]
    this[${quote(name)}] =
      kind === ${Kind.Null} ? null :
      kind <= ${Kind.True} ? kind === ${Kind.True} :
      kind === ${Kind.Ascii} ? tape.ascii(at) :
      kind === ${Kind.Integer} ? tape.integer(at) :
      values.valueAt(at)
    at = kind >= ${Kind.Array} ? tape.after(at) : at + ${STEP}`
  // As in the compiled decoder, a constructor has hidden classes of its own, which a literal would share.
  const Made = compile<new () => object>(
    `function (at, end) {
      let kind
      ${members.map(setField).join('')}
      if (at !== end) throw OTHER_SHAPE
    }`,
    { tape, words: tape.words, values, OTHER_SHAPE },
  )
  Made.prototype = Object.prototype
  return compile('(first, end) => new Made(first, end)', { Made })
}
