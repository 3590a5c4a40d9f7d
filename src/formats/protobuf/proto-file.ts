// Parses a .proto file with its imports, and finds its messages by name or by Confluent's message indexes.
import type { NamespaceBase, Root, Type } from 'protobufjs'
import { library, standardFile } from './library.js'

/** The commoner files that Confluent's registry has built in, and so lists in no schema's references. */
const BUILT_IN = new Map(
  Object.entries({
    'confluent/meta.proto': '',
    'confluent/type/decimal.proto':
      'package confluent.type; message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }',
    'google/type/date.proto':
      'package google.type; message Date { int32 year = 1; int32 month = 2; int32 day = 3; }',
    'google/type/latlng.proto':
      'package google.type; message LatLng { double latitude = 1; double longitude = 2; }',
    'google/type/money.proto':
      'package google.type; message Money { string currency_code = 1; int64 units = 2; int32 nanos = 3; }',
    'google/type/timeofday.proto':
      'package google.type; message TimeOfDay { int32 hours = 1; int32 minutes = 2; int32 seconds = 3; int32 nanos = 4; }',
  }).map(([name, text]) => [name, `syntax = "proto3"; ${text}`]),
)

export class ProtoFile {
  /** The imports that are not built in, and so must be given to `link`. */
  readonly needs: string[]
  private readonly root: Root = new (library().Root)()
  private readonly imports: string[]
  /** The file's own top-level messages, in the order of their declarations. */
  private readonly messages: Type[]

  constructor(text: string) {
    const { imports, packageName } = this.parse(text)
    this.imports = imports
    this.needs = imports.filter((name) => !BUILT_IN.has(name) && !standardFile(name))
    this.messages = messagesIn(packageName ? this.root.define(packageName) : this.root)
  }

  /** Adds the imported files, whose texts are given by name, and resolves the name of every type. */
  link(texts: Map<string, string>): this {
    // A set's iteration also visits what is added meanwhile.
    const names = new Set(this.imports)
    for (const name of names) {
      const standard = standardFile(name)
      const text = texts.get(name) ?? BUILT_IN.get(name)
      if (standard) this.root.addJSON(standard.nested!)
      else if (text !== undefined) for (const next of this.parse(text).imports) names.add(next)
    }
    this.root.resolveAll()
    return this
  }

  /** Returns the message at a path of indexes: a top-level message's, then that of one nested in it, and so on. */
  messageAt(indexes: number[]): Type | undefined {
    let message: Type | undefined
    for (const index of indexes) {
      message = (message ? messagesIn(message) : this.messages)[index]
      if (!message) break
    }
    return message
  }

  /** Returns the indexes of each of the file's messages that has the name, in full or without some of its qualifiers. */
  find(name: string): number[][] {
    const pathsIn = (messages: Type[], outer: number[]): number[][] =>
      messages.flatMap((message, index) => [
        [...outer, index],
        ...pathsIn(messagesIn(message), [...outer, index]),
      ])
    const named = pathsIn(this.messages, []).filter((path) => isNamed(this.messageAt(path)!, name))
    const depth = Math.min(...named.map(({ length }) => length))
    return named.filter(({ length }) => length === depth)
  }

  private parse(text: string): { imports: string[]; packageName: string | undefined } {
    const parsed = library().parse(text, this.root, { keepCase: true })
    return {
      imports: [...(parsed.imports ?? []), ...(parsed.weakImports ?? [])],
      packageName: parsed.package,
    }
  }
}

export function isNamed(message: Type, name: string): boolean {
  return message.fullName === name || message.fullName.endsWith(`.${name}`)
}

export function nameOf(message: Type): string {
  return message.fullName.slice(1)
}

function messagesIn(namespace: NamespaceBase): Type[] {
  return namespace.nestedArray.filter((nested) => nested instanceof library().Type)
}
