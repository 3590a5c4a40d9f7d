// Loads protobufjs on its first use, so that a job without Protobuf never does.
import { createRequire } from 'node:module'
import type { INamespace } from 'protobufjs'

const load = createRequire(import.meta.url)

export function library(): typeof import('protobufjs') {
  return load('protobufjs') as typeof import('protobufjs')
}

/** Returns the definitions of one of Protobuf's own files, such as google/protobuf/timestamp.proto. */
export function standardFile(name: string): INamespace | undefined {
  if (name === 'google/protobuf/descriptor.proto')
    return load('protobufjs/google/protobuf/descriptor.json') as INamespace
  const file = library().common.get(name) ?? undefined
  if (name !== 'google/protobuf/struct.proto') return file
  // protobufjs has renamed the fields of Value, which the real file spells as in string_value.
  return JSON.parse(JSON.stringify(file).replace(/"([a-z]+)Value"/g, '"$1_value"')) as INamespace
}
