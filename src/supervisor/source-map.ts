// The source map at the end of a compiled job.
import { SourceMap, type SourceMapPayload } from 'node:module'

const INLINE_MAP = '//# sourceMappingURL=data:application/json;base64,'

export interface JobMap {
  map: SourceMap
  sources: string[]
  urlOf: (source: string) => string
}

export function sourceMapOf(code: string): JobMap {
  const encoded = code.slice(code.lastIndexOf(INLINE_MAP) + INLINE_MAP.length)
  const payload = JSON.parse(Buffer.from(encoded, 'base64').toString()) as SourceMapPayload
  const { sources, sourceRoot } = payload
  return { map: new SourceMap(payload), sources, urlOf: (source) => new URL(source, sourceRoot).href }
}
