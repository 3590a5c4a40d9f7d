// Compiles a function that reads what one Avro schema wrote, as plain data in the shape of another.
//
// Each pair of record types becomes one function, which reads the writer's fields into constants and returns an object
// literal of the reader's. So all records of a type have one shape, whichever version wrote them.
import { compile, quote } from '../../codec/compile.js'
import type { Longs } from '../messages/longs.js'
import { literalKey, setMember } from '../messages/members.js'
import { conversionOf } from './conversions.js'
import { defaultOf } from './defaults.js'
import type { AvroInput } from './input.js'
import { matchOf, sourceOf } from './resolution.js'
import { describe, type AvroType, type EnumType, type Field, type RecordType } from './schema.js'

export type ReadDatum = (input: AvroInput) => unknown

/** Where the schemas do not fit, the function throws, and only for a datum that takes that path. */
export function compileReader(written: AvroType, reader: AvroType, longs: Longs): ReadDatum {
  const program = new Program(longs)
  const datum = program.value(written, reader, 'value')
  const body = `${program.functions.join('\n')}\nreturn (input) => ${datum}`
  return compile(`(() => {${body}})()`, { ...program.constants, fail, setMember })
}

class Program {
  readonly functions: string[] = []
  readonly constants: Record<string, unknown> = {}
  private readonly records: { written: RecordType; reader: RecordType | undefined; name: string }[] = []
  private names = 0

  constructor(private readonly longs: Longs) {}

  /** Returns an expression that reads a value. Without `reader`, it only moves past the value. */
  value(written: AvroType, reader: AvroType | undefined, field: string): string {
    if (written.kind === 'union') {
      const cases = written.branches.map(
        (branch, index) => `case ${index}: return ${this.value(branch, reader, field)}`,
      )
      return this.call(`switch (input.index(${cases.length})) { ${cases.join('\n')} }`)
    }
    if (!reader) return this.stored(written, undefined, field)
    const match = matchOf(written, reader)
    if (!match)
      return failure(
        `the field "${field}" was written as ${spell(written)}, which cannot be read as ${spell(reader)}`,
      )
    const stored = this.stored(written, match, field)
    const conversion = conversionOf(match, this.longs)
    return conversion ? `${this.constant(conversion.read)}(${stored}, ${quote(field)})` : stored
  }

  private stored(written: AvroType, reader: AvroType | undefined, field: string): string {
    switch (written.kind) {
      case 'null':
        return 'null'
      case 'long':
        return reader?.kind === 'long' ? 'input.long()' : 'Number(input.long())'
      case 'string':
      case 'bytes':
        if (!reader) return 'input.skip(input.int())'
        return reader.kind === 'string' ? 'input.string()' : 'input.fixed(input.int())'
      case 'fixed':
        return `input.${reader ? 'fixed' : 'skip'}(${written.size})`
      case 'enum':
        return this.symbol(written, reader as EnumType | undefined, field)
      case 'array':
      case 'map':
        return this.collection(written, (reader as typeof written | undefined)?.items, field)
      case 'record':
        return `${this.record(written, reader as RecordType | undefined)}(input)`
      default:
        return `input.${written.kind}()`
    }
  }

  private symbol(written: EnumType, reader: EnumType | undefined, field: string): string {
    const index = `input.index(${written.symbols.length})`
    if (!reader) return index
    const symbols = written.symbols.map((symbol) =>
      reader.symbols.includes(symbol) ? symbol : reader.default,
    )
    const unknown = (at: number): never =>
      fail(`the field "${field}" holds ${written.symbols[at]}, which the job's enum ${reader.name} lacks`)
    return this.call(
      `const at = ${index}; return ${this.constant(symbols)}[at] ?? ${this.constant(unknown)}(at)`,
    )
  }

  private collection(
    { kind, items }: AvroType & { kind: 'array' | 'map' },
    reader: AvroType | undefined,
    field: string,
  ): string {
    const item = this.value(items, reader, field)
    const [empty, add] =
      kind === 'array' ? ['[]', `all.push(${item})`] : ['{}', `setMember(all, input.string(), ${item})`]
    return this.call(`const all = ${empty}
      input.enter()
      for (let left; (left = input.blockCount(${kind === 'array' && takesNoBytes(items)})) > 0; ) while (left-- > 0) ${add}
      input.leave()
      return all`)
  }

  private record(written: RecordType, reader: RecordType | undefined): string {
    const known = this.records.find((pair) => pair.written === written && pair.reader === reader)
    if (known) return known.name
    const name = `record${this.names++}`
    this.records.push({ written, reader, name })
    const fields = reader?.fields ?? []
    // A writer's field fills only one of the reader's, and its own name comes before an alias.
    const targets = written.fields.map(
      (source) =>
        fields.find((field) => field.name === source.name) ??
        fields.find((field) => sourceOf(field, written) === source),
    )
    const reads = written.fields.map(
      (source, index) =>
        `const field${index} = ${this.value(source.type, targets[index]?.type, source.name)}`,
    )
    const members = fields.map((field) => {
      const index = targets.indexOf(field)
      return `${literalKey(field.name)}: ${index < 0 ? this.missing(field) : `field${index}`}`
    })
    this.functions.push(
      `function ${name}(input) { input.enter()\n${reads.join('\n')}\ninput.leave()\nreturn { ${members.join(', ')} } }`,
    )
    return name
  }

  private missing(field: Field): string {
    const { longs } = this
    const value = defaultOf(field, longs)
    if (value === undefined)
      return failure(`it lacks the field "${field.name}", for which the job's schema has no default`)
    const isShareable = typeof value !== 'object' || value === null
    return isShareable ? this.constant(value) : `${this.constant(() => defaultOf(field, longs))}()`
  }

  private call(body: string): string {
    const name = `read${this.names++}`
    this.functions.push(`function ${name}(input) { ${body} }`)
    return `${name}(input)`
  }

  private constant(value: unknown): string {
    const name = `constant${this.names++}`
    this.constants[name] = value
    return name
  }
}

function takesNoBytes(type: AvroType, outer: AvroType[] = []): boolean {
  if (type.kind !== 'record') return type.kind === 'null' || (type.kind === 'fixed' && type.size === 0)
  return !outer.includes(type) && type.fields.every((field) => takesNoBytes(field.type, [...outer, type]))
}

function spell(type: AvroType): string {
  return type.logicalType === 'decimal' ? `a decimal of scale ${type.scale ?? 0}` : describe(type)
}

function failure(reason: string): string {
  return `fail(${quote(reason)})`
}

function fail(reason: string): never {
  throw new Error(reason)
}
