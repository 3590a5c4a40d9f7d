// Loads a compiled job into this thread.
import { StreamrunError } from '../model/errors.js'
import { DEFINITION, type JobDefinition } from '../model/graph.js'

export interface CompiledJob {
  /** As the user named it. */
  file: string
  /** One ES module, with its source map. */
  code: string
}

interface Exported {
  [DEFINITION]?: JobDefinition
  default?: Exported
}

export async function loadJob({ file, code }: CompiledJob): Promise<JobDefinition> {
  process.setSourceMapsEnabled(true)
  // From memory: no file has to be written, and none is left behind by a crash.
  const url = `data:text/javascript;base64,${Buffer.from(code).toString('base64')}`
  const { default: exported } = (await import(url)) as Exported
  // A CommonJS file's `exports.default` arrives one level down.
  const definition = exported?.[DEFINITION] ?? exported?.default?.[DEFINITION]
  if (definition) return definition
  throw new StreamrunError(`${file} exports no job. Its default export must be defineJob({ name, build }).`)
}
