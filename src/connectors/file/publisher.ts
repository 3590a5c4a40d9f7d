// Gives finished part files their names, exactly once, and tells a part that was lost from one that was taken away.
import { existsSync, renameSync, rmSync } from 'node:fs'
import { dirname, join } from 'node:path'
import type { SinkSubtask } from '../../contracts/sink.js'
import { fileError, onDisk } from '../../support/file-error.js'
import { flushToDisk, makeFolder } from '../../support/fsync.js'
import { warn } from '../../support/warnings.js'
import { folderOfNote, lossOf, noteAsUnpublished, removeLeftBy, type Part } from './part.js'

export class Publisher {
  /** The paths of restored output that is gone, and was certainly never published. */
  private readonly lost: string[] = []

  constructor(
    private readonly folder: string,
    private readonly subtask: SinkSubtask,
  ) {
    onDisk('write to', folder, () => makeFolder(folder))
  }

  /** Publishes a part that this attempt has finished. */
  async commit(part: Part, folder = this.folder): Promise<void> {
    if (!(await this.publish(part, folder))) throw lossOf([join(part.folder, part.hiddenName)])
  }

  /** Publishes a part that a restored checkpoint owes, unless that has been done. */
  async commitRestored(part: Part): Promise<void> {
    const waitsIn = this.folderWith(part, part.hiddenName)
    const isPublished = waitsIn
      ? await this.publish(part, waitsIn)
      : this.folderWith(part, part.name) !== undefined
    if (isPublished) return
    const path = join(part.folder, part.name)
    if (folderOfNote(part, this.subtask.notesFolder) !== undefined)
      return this.noteLost(join(part.folder, part.hiddenName), path)
    warn(
      `missing part ${path}`,
      `${path} is neither there nor waiting to be committed. Unless it was moved away, its records are missing: start again with --fresh.`,
    )
  }

  /** Finds a file of a restored part. The part's folder may have been moved since, or the job given another. */
  folderWith(part: Part, name: string): string | undefined {
    return [this.folder, part.folder].find((folder) => existsSync(join(folder, name)))
  }

  /** Has `rollBack` refuse to go on without a hidden file, unless the user has agreed to. */
  noteLost(hiddenPath: string, path = hiddenPath): void {
    if (!this.subtask.allowDroppedState) return void this.lost.push(hiddenPath)
    warn(
      `lost part ${path}`,
      `${path} was deleted before it was committed. The job goes on without its records.`,
    )
  }

  /** Removes all hidden files of this sink and run, but for the `spared` names. */
  rollBack(spared?: ReadonlySet<string>): void {
    // The refusal waits until now, so that every lost part is named.
    if (this.lost.length > 0) throw lossOf(this.lost)
    const { owner, notesFolder } = this.subtask
    removeLeftBy(owner, this.folder, spared)
    if (notesFolder !== undefined && existsSync(notesFolder)) removeLeftBy(owner, notesFolder)
  }

  /** Gives a part file its name. Returns false if the file is gone. */
  private async publish(part: Part, folder: string): Promise<boolean> {
    const path = join(folder, part.name)
    const hiddenPath = join(folder, part.hiddenName)
    const parent = dirname(path)
    const isPartitioned = part.name.includes('/')
    const notesFolder = folderOfNote(part, this.subtask.notesFolder)
    if (notesFolder !== undefined) {
      onDisk('write to', notesFolder, () => rmSync(join(notesFolder, part.hiddenName)))
      await flushToDisk(notesFolder)
    }
    try {
      // A consumer may take a partition's folder away, so no wait comes between making it and using it.
      if (isPartitioned) makeFolder(parent)
      renameSync(hiddenPath, path)
    } catch (error) {
      noteAsUnpublished({ ...part, notesFolder })
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw fileError('write to', parent, error)
      if (!existsSync(hiddenPath)) return false
      // This is not fatal, since a restart publishes the file.
      throw new Error(`${parent} was removed while a file was being published in it.`, { cause: error })
    }
    if (isPartitioned) await flushToDisk(parent)
    await flushToDisk(folder)
    return true
  }
}
