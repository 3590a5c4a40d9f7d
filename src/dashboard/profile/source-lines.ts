// Leads places in the compiled job back to the user's files.
import type { Profiler } from 'node:inspector'
import { SourceMap, type SourceMapping, type SourceMapPayload } from 'node:module'
import type { CompiledJob } from '../../worker/load-job.js'

const COMPILED_JOB = /\/streamrun-job-[^/]+\/job\.mjs$/
const INLINE_MAP = '//# sourceMappingURL=data:application/json;base64,'
const END_OF_LINE = 2 ** 30

export class SourceLines {
  /** The user's files, as URLs. */
  readonly files: Set<string>
  private readonly map: SourceMap
  private readonly root: string

  constructor({ code }: CompiledJob) {
    const encoded = code.slice(code.lastIndexOf(INLINE_MAP) + INLINE_MAP.length)
    const payload = JSON.parse(Buffer.from(encoded, 'base64').toString()) as SourceMapPayload
    this.map = new SourceMap(payload)
    this.root = payload.sourceRoot
    this.files = new Set(payload.sources.map((source) => this.urlOf(source)))
  }

  /** In place, so that whatever opens the profile shows the user's files too. */
  rewrite({ nodes }: Profiler.Profile): void {
    for (const node of nodes) {
      const { callFrame, positionTicks } = node
      const start =
        COMPILED_JOB.test(callFrame.url) && this.find(callFrame.lineNumber, callFrame.columnNumber)
      if (!start) continue
      const url = this.urlOf(start.originalSource)
      node.callFrame = {
        ...callFrame,
        url,
        lineNumber: start.originalLine,
        columnNumber: start.originalColumn,
      }
      // These count from 1. A line of another file is one that V8 has inlined.
      for (const ticks of positionTicks ?? []) {
        const found = this.find(ticks.line - 1, END_OF_LINE)
        ticks.line = (found?.originalSource === start.originalSource ? found : start).originalLine + 1
      }
    }
  }

  private find(line: number, column: number): SourceMapping | undefined {
    const entry = this.map.findEntry(line, column) as Partial<SourceMapping>
    return entry.originalSource === undefined ? undefined : (entry as SourceMapping)
  }

  private urlOf(source: string): string {
    return new URL(source, this.root).href
  }
}
