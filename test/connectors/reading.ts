import { join } from 'node:path'
import { fileSource } from '../../src/index.js'
import { folderWith } from '../support/files.js'

/** Drives a source through its contract, a few records at a time. */
export async function readAll(source, parallelism = 1) {
  const result = { records: [], bad: [], splits: await source.splits(parallelism) }
  let quota = 0
  const output = {
    get ready() {
      return quota-- > 0
    },
    emit: (record) => result.records.push(record),
    reject: (bad) => result.bad.push(bad),
  }
  for (const split of result.splits) {
    const reader = await source.open(split)
    do quota = 7
    while ((await reader.read(output)) === 'more')
    await reader.close()
  }
  return result
}

export function readFile(content, format, options, parallelism) {
  return readAll(fileSource(join(folderWith({ data: content }), 'data'), format, options), parallelism)
}
