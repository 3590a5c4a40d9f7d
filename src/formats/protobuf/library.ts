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
  return library().common.get(name) ?? undefined
}
