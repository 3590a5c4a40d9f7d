// What a frame of a CPU profile is called, where it stands, and what its time is spent on.
import type { Runtime } from 'node:inspector'
import { relative } from 'node:path'
import { fileURLToPath } from 'node:url'
import type { TimeUse } from '../views.js'

export const ENGINE = new URL('../../', import.meta.url).href

/** Of the engine's own files, and of the packages that it uses. */
const ENGINE_USES: [RegExp, TimeUse][] = [
  [/^exchange\/doorbell/, 'waiting'],
  [/^(codec|exchange|formats)\//, 'serialization'],
  [/^(state|disk|snapshot)\//, 'state'],
]
const V8_USES = new Map<string, TimeUse>([
  ['(idle)', 'waiting'],
  ['(garbage collector)', 'gc'],
])

/** Built-in functions, generated code and packages work for whoever calls them. */
export function useOf(
  { url, functionName }: Runtime.CallFrame,
  caller: TimeUse,
  usersFiles: Set<string>,
): TimeUse {
  if (usersFiles.has(url)) return 'user'
  if (!url.startsWith(ENGINE)) return V8_USES.get(functionName) ?? caller
  const use = ENGINE_USES.find(([files]) => files.test(url.slice(ENGINE.length)))?.[1] ?? 'engine'
  if (use === 'waiting' && functionName !== 'nap') return 'engine'
  // A state's keys and values are encoded too.
  return use === 'serialization' && caller === 'state' ? caller : use
}

export function placeOf(url: string, line: number): string {
  if (url === '' || line === 0) return ''
  if (url.startsWith(ENGINE)) return `streamrun/${url.slice(ENGINE.length)}:${line}`
  if (!url.startsWith('file:')) return `${url}:${line}`
  const path = fileURLToPath(url)
  const near = relative('.', path).replace(/^.*node_modules\//, '')
  return `${near.startsWith('..') ? path : near}:${line}`
}
