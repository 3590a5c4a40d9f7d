// Writes part files into a folder, exactly once: a file gets its name when its checkpoint is stored.
import { closeSync, fstatSync, fsync, openSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import type { Format, Printer } from '../../contracts/format.js'
import type { SinkSubtask, SinkWriter } from '../../contracts/sink.js'
import { FatalError } from '../../support/errors.js'
import { fileError, onDisk } from '../../support/file-error.js'
import { flushToDisk } from '../../support/fsync.js'
import { earlyLossOf, noteAsUnpublished, PartNames, type Part } from './part.js'
import { Publisher } from './publisher.js'
import type { FilePending, PiecedFile } from './rolling/pending.js'

const CHUNK_BYTES = 64 * 1024

/**
 * Writes one subtask's part files, one for each checkpoint. Synchronous writes reach the page cache sooner than a trip
 * through the thread pool.
 */
export class PartWriter<T> implements SinkWriter<T, FilePending> {
  private readonly printer: Printer<T>
  private readonly names: PartNames
  private readonly publisher: Publisher
  /** The part file being written. It is opened on the first write after a checkpoint, so no file is empty. */
  private current: { part: Part; fd: number } | undefined = undefined
  private prepared: Part | null = null

  constructor(
    private readonly folder: string,
    format: Format<T>,
    subtask: SinkSubtask,
  ) {
    if (subtask.held?.length) throw stillInPieces(folder)
    this.printer = format.printer()
    this.names = new PartNames(folder, format.extension, subtask)
    this.publisher = new Publisher(folder, subtask)
  }

  write(record: T): void {
    this.printer.print(record)
    if (this.printer.size >= CHUNK_BYTES) this.flush()
  }

  flush(): void {
    if (this.printer.size === 0) return
    onDisk('write to', this.folder, () => {
      if (!this.current) writeFileSync((this.current = this.openPart()).fd, this.printer.header ?? '')
      writeFileSync(this.current.fd, this.printer.take())
    })
  }

  async prepare(): Promise<Part | null> {
    const { current } = this
    this.current = undefined
    if (current) await this.finish(current.part, current.fd)
    return (this.prepared = current?.part ?? null)
  }

  async commit(pending: FilePending): Promise<void> {
    if (!pending) return
    if (Array.isArray(pending)) await this.commitRolled(pending)
    else if (pending === this.prepared) await this.publisher.commit(pending)
    else await this.publisher.commitRestored(pending)
  }

  rollBack(): void {
    this.publisher.rollBack()
  }

  private openPart(): { part: Part; fd: number } {
    const part = this.names.next()
    return { part, fd: openSync(join(this.folder, part.hiddenName), 'wx') }
  }

  /** Makes a part file durable, and closes it. */
  private async finish(part: Part, fd: number): Promise<void> {
    try {
      if (fstatSync(fd).nlink === 0) throw earlyLossOf(join(part.folder, part.hiddenName))
      const results = await Promise.allSettled([promisify(fsync)(fd), flushToDisk(this.folder)])
      const failure = results.find((result) => result.status === 'rejected')
      if (failure) throw fileError('write to', this.folder, failure.reason)
      noteAsUnpublished(part)
    } finally {
      onDisk('write to', this.folder, () => closeSync(fd))
    }
  }

  /** Commits what a sink with options has rolled, unless that has yet to be joined. */
  private async commitRolled(files: PiecedFile[]): Promise<void> {
    for (const file of files) {
      if (file.pieces.some(([name]) => this.publisher.folderWith(file, name)))
        throw stillInPieces(this.folder)
      await this.publisher.commitRestored(file)
    }
  }
}

function stillInPieces(folder: string): FatalError {
  return new FatalError(
    `The checkpoint holds files in ${folder} that are still in pieces, but fileSink has no options any more. Give it a roll option until the job has been stopped once.`,
  )
}
