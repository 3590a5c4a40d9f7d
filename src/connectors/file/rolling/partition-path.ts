// Turns what `partition` returns into folders as Hive names them. No value can lead out of its folder.
import { FatalError, show } from '../../../support/errors.js'

/** The characters that Hive escapes, and those that some file systems or globs would read as something else. */
// eslint-disable-next-line no-control-regex -- Control characters are among them.
const SPECIAL = /[\x00-\x1f\x7f"#%'*/:<=>?[\\\]^{|}]/
const EVERY_SPECIAL = new RegExp(SPECIAL, 'g')
const NO_VALUE = '__HIVE_DEFAULT_PARTITION__'
const MAX_NAME_BYTES = 255
const MAX_PATH_BYTES = 768

/** Returns a path such as `day=2026-01-31/country=DE/`, which `checkPartition` has yet to check. */
export function partitionPathOf(values: unknown): string {
  if (typeof values !== 'object' || values === null || Array.isArray(values) || values instanceof Promise) {
    throw new FatalError(
      `fileSink's partition must return an object such as { day: '2026-01-31' }, but gave ${show(values)}.`,
    )
  }
  let path = ''
  for (const name in values)
    path += `${escaped(name)}=${textOf(name, (values as Record<string, unknown>)[name])}/`
  return path
}

/** Refuses a path that could not be made, or that readers would skip. It must be called before a checkpoint lists it. */
export function checkPartition(path: string): void {
  const folders = path.split('/')
  const hidden = folders.find((folder) => /^[._=]/.test(folder))
  if (hidden !== undefined) {
    throw new FatalError(
      `fileSink's partition makes the folder ${show(hidden)}, which readers would take for hidden. Give it a name that begins with a letter.`,
    )
  }
  if (
    Buffer.byteLength(path) > MAX_PATH_BYTES ||
    folders.some((folder) => Buffer.byteLength(folder) > MAX_NAME_BYTES)
  ) {
    throw new FatalError(
      `fileSink's partition makes the path ${show(path)}, but a folder's name may have ${MAX_NAME_BYTES} bytes, and all of them ${MAX_PATH_BYTES}. Shorten the values, or use a digest of them.`,
    )
  }
}

function textOf(name: string, value: unknown): string {
  if (value === null || value === undefined || value === '') return NO_VALUE
  if (typeof value === 'string') return escaped(value.toWellFormed())
  if (typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean')
    return String(value)
  const remedy = value instanceof Date ? 'Format it, as with toISOString().slice(0, 10).' : 'Convert it.'
  throw new FatalError(
    `fileSink's partition gave ${show(value)} for ${show(name)}, but must give a string, a number or null. ${remedy}`,
  )
}

function escaped(text: string): string {
  if (!SPECIAL.test(text)) return text
  return text.replace(
    EVERY_SPECIAL,
    (char) => `%${char.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`,
  )
}
