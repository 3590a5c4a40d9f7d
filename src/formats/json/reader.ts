// Reads a line of JSON: by the scanner where that takes it, and else by JSON.parse.
import type { Line } from '../../contracts/format.js'
import { BlockLine } from '../block-line.js'
import type { Field } from '../fields.js'
import { sharedScanner, type Scanner } from '../scanner/scanner.js'
import { MemberRoles } from './member-roles.js'
import { readPlainly } from './plain-reader.js'
import { RowCompiler, type Build } from './row-builder.js'
import type { Scalars } from './scalars.js'
import { ValueBuilder } from './value-builder.js'

export class JsonReader {
  /** How many lines were left to JSON.parse. */
  declined = 0
  private readonly roles: MemberRoles
  /** The scanner is loaded at the first line, since a format may serve only to write. */
  private scanner: Scanner | null | undefined = undefined
  private build!: Build

  /** Without `fields`, a record is the line's whole value. */
  constructor(
    private readonly fields: Field[] | undefined,
    private readonly scalars: Scalars,
  ) {
    this.roles = new MemberRoles(fields)
  }

  /** Returns the line's record, or undefined for a blank line. Throws the reason why the line is bad. */
  read(line: Line): unknown {
    // A format that wraps this one may hand it a line of which only the text is right.
    if (!BlockLine.isOwn(line)) return this.readText(line.text())
    const record = this.scanAndBuild(line)
    return record === undefined ? this.decline(line.text()) : record
  }

  readText(text: string): unknown {
    const record = text.isWellFormed() ? this.scanAndBuild(BlockLine.of(text)) : undefined
    return record === undefined ? this.decline(text) : record
  }

  private scanAndBuild(line: Line): unknown {
    if (this.scanner === undefined) this.load()
    this.roles.forgetPassing()
    if (!this.scanner?.scan(line, this.roles)) return undefined
    try {
      return this.build(0)
    } catch {
      return undefined
    }
  }

  private decline(text: string): unknown {
    this.declined++
    return readPlainly(text, this.fields, this.scalars)
  }

  private load(): void {
    const { fields, roles, scalars } = this
    const tape = (this.scanner = sharedScanner())?.tape
    if (!tape) return
    const values = new ValueBuilder(tape, roles, scalars)
    this.build = fields
      ? new RowCompiler(tape, roles, scalars, values).object(fields, roles.root)
      : (at) => values.valueAt(at)
  }
}
