// Gives the members of objects their roles: the numbers by which the scanner's tokens say whose value they are.
import type { Field } from '../fields.js'
import { FIRST_PASSING_ROLE, SKIPPED } from '../scanner/layout.js'
import type { Roles } from '../scanner/scanner.js'

/** The most names that get a lasting role. Objects with more than that between them are dictionaries. */
const MAX_NAMES = 4096
const LONGEST_NAME = 256

let readers = 0

/** A declared field has a role of its own. Inside a value that is read whole, each name has one. */
export class MemberRoles implements Roles {
  readonly reader = ++readers
  readonly root: number
  /** The name of each lasting role. The first role is SKIPPED. */
  private readonly names = ['']
  /** For the role of a declared object, or of an array of such, the roles of its fields. */
  private readonly declared = new Map<number, Map<string, number>>()
  private readonly undeclared = new Map<string, number>()
  private readonly passingNames: string[] = []

  constructor(fields: Field[] | undefined) {
    this.root = this.add('', fields)
  }

  roleOf(parent: number, name: string): number {
    const fields = this.declared.get(parent)
    if (fields) return fields.get(name) ?? SKIPPED
    const known = this.undeclared.get(name)
    if (known !== undefined) return known
    if (this.undeclared.size === MAX_NAMES || name.length > LONGEST_NAME)
      return FIRST_PASSING_ROLE + this.passingNames.push(name) - 1
    const role = this.add(interned(name), undefined)
    this.undeclared.set(name, role)
    return role
  }

  nameOf(role: number): string {
    return role < FIRST_PASSING_ROLE ? this.names[role]! : this.passingNames[role - FIRST_PASSING_ROLE]!
  }

  /** Forgets the passing roles, before the next line. */
  forgetPassing(): void {
    if (this.passingNames.length > 0) this.passingNames.length = 0
  }

  private add(name: string, fields: Field[] | undefined): number {
    const role = this.names.push(name) - 1
    if (fields)
      this.declared.set(
        role,
        new Map(fields.map((field) => [field.name, this.add(field.name, fieldsInside(field))])),
      )
    return role
  }
}

function fieldsInside(field: Field): Field[] | undefined {
  if (field.type === 'array') return fieldsInside(field.item)
  return field.type === 'object' ? field.fields : undefined
}

/** Returns V8's own copy of a property's name, which it need not look up at each use. */
function interned(name: string): string {
  return Object.keys({ [name]: true })[0]!
}
