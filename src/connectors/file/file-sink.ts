// Writes part files into a folder.
import { closeSync, mkdirSync, openSync, renameSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { show, StreamrunError } from '../../model/errors.js'
import type { Format, Printer } from '../../model/format.js'
import type { Sink, SinkWriter } from '../../model/sink.js'
import { fileError } from './file-error.js'

const CHUNK_BYTES = 64 * 1024

/** A `part-*` file appears only when it is committed; until then its name starts with a dot. */
export function fileSink<T>(folder: string, format: Format<T>): Sink<T> {
  if (typeof folder !== 'string' || folder === '' || typeof format?.printer !== 'function') {
    throw new StreamrunError(
      `fileSink takes a folder and a format such as jsonl(), but got ${show(folder)} and ${show(format)}.`,
    )
  }
  return {
    name: 'fileSink',
    open: ({ index }) => new PartWriter(folder, partName(index, format), format.printer()),
  }
}

/** Names sort by time. The random end keeps runs and sinks that share a folder out of each other's files. */
function partName(subtask: number, { extension }: Format<unknown>): string {
  const time = new Date().toISOString().replace(/\W/g, '')
  const random = Math.random().toString(36).slice(2, 10)
  return `part-${time}-${String(subtask).padStart(3, '0')}-${random}.${extension}`
}

/** Writes synchronously: into the page cache, that is quicker than a trip through the thread pool. */
class PartWriter<T> implements SinkWriter<T> {
  /** Opened on the first write, so that a subtask with no records leaves no file. */
  private fd: number | undefined = undefined
  private readonly hiddenPath: string

  constructor(
    private readonly folder: string,
    private readonly name: string,
    private readonly printer: Printer<T>,
  ) {
    this.hiddenPath = join(folder, `.${name}`)
    this.onDisk(() => mkdirSync(folder, { recursive: true }))
  }

  write(record: T): void {
    this.printer.print(record)
    if (this.printer.size >= CHUNK_BYTES) this.flush()
  }

  flush(): void {
    if (this.printer.size === 0) return
    this.onDisk(() => writeFileSync((this.fd ??= openSync(this.hiddenPath, 'wx')), this.printer.take()))
  }

  commit(): void {
    const { fd } = this
    if (fd === undefined) return
    this.onDisk(() => {
      closeSync(fd)
      renameSync(this.hiddenPath, join(this.folder, this.name))
    })
  }

  private onDisk(action: () => unknown): void {
    try {
      action()
    } catch (error) {
      throw fileError('write to', this.folder, error)
    }
  }
}
