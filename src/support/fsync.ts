// Writes files and folders so that they outlast a power cut.
import { closeSync, fsync, fsyncSync, mkdirSync, openSync, writeFileSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import { promisify } from 'node:util'
import { fileError, onDisk } from './file-error.js'

/** Flushes a folder to disk. A new or renamed file is durable only once its folder is. */
export function syncFolder(folder: string): void {
  const fd = openSync(folder, 'r')
  try {
    fsyncSync(fd)
  } finally {
    closeSync(fd)
  }
}

/** Flushes a file or a folder in the thread pool, so that this thread's other tasks go on. */
export async function flushToDisk(path: string): Promise<void> {
  const fd = onDisk('write to', path, () => openSync(path, 'r'))
  try {
    await promisify(fsync)(fd)
  } catch (error) {
    throw fileError('write to', path, error)
  } finally {
    closeSync(fd)
  }
}

export function makeFolder(folder: string, mode?: number): void {
  const first = mkdirSync(resolve(folder), { recursive: true, mode })
  if (first === undefined) return
  for (let made = resolve(folder); made.length >= first.length; made = dirname(made))
    syncFolder(dirname(made))
}

export function writeDurably(path: string, text: string): void {
  writeFileSync(path, text, { flush: true })
  syncFolder(dirname(path))
}
