// From a file, folder or glob to the files that it names.
import { statSync } from 'node:fs'
import { join } from 'node:path'
import { StreamrunError } from '../../model/errors.js'
import { fileError } from '../../model/file-error.js'

/** Sorted by name, with numbers by value. Hidden files are left out, and so are unfinished part files. */
export async function listFiles(path: string): Promise<string[]> {
  const stats = statSync(path, { throwIfNoEntry: false })
  if (stats && !stats.isDirectory()) return [path]

  const { glob, isDynamicPattern } = await import('tinyglobby')
  if (!stats && !isDynamicPattern(path)) throw fileError('read', path, { code: 'ENOENT' })
  const files = stats
    ? (await glob('**', { cwd: path })).map((file) => join(path, file))
    : await glob(path, { absolute: path.startsWith('/'), expandDirectories: false })
  if (files.length === 0) {
    throw new StreamrunError(
      stats
        ? `The folder ${path} holds no files. Check the path.`
        : `No file matches ${path}. Check the pattern; it is taken from ${process.cwd()}.`,
    )
  }
  return files.sort(new Intl.Collator('en', { numeric: true }).compare)
}
