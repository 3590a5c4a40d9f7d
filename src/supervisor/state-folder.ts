// A job's state folder, and how a user names it or a checkpoint in it.
//
//   id            random, so that no two folders' runs have the same id
//   control/      the sockets of the processes that are at work here
//   run-N/        the store of one run: it appears with the run's first checkpoint
//     finished    the run came to the end of its input
//   savepoints/
import { randomUUID } from 'node:crypto'
import { existsSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { writeDurably } from '../model/durable.js'
import { UsageError } from '../model/errors.js'
import { onDisk } from '../model/file-error.js'
import { controlFolder, namesIn } from '../model/presence.js'
import { isStore } from '../snapshot/store-files.js'
import type { CheckpointPlace } from '../snapshot/store-reader.js'

export const DEFAULT_PARENT = '.streamrun'

export class StateFolder {
  constructor(readonly path: string) {}

  /** Any name makes one folder, right under the parent. */
  static ofJob(name: string): StateFolder {
    const safe = name.replace(/^\.|[^\p{L}\p{N}_.-]/gu, (char) => `%${char.codePointAt(0)!.toString(16)}`)
    return new StateFolder(join(DEFAULT_PARENT, safe))
  }

  /** From a state folder's path, or a job's name. */
  static find(job: string): StateFolder | undefined {
    return [new StateFolder(job), StateFolder.ofJob(job)].find(
      (folder) => folder.lastRun > 0 || existsSync(controlFolder(folder.path)),
    )
  }

  /** 0 if no run has stored a checkpoint. */
  get lastRun(): number {
    return Math.max(0, ...this.runs)
  }

  get isResumable(): boolean {
    const run = this.lastRun
    return run > 0 && !existsSync(join(this.storeOf(run), 'finished'))
  }

  storeOf(run: number): string {
    return join(this.path, `run-${run}`)
  }

  /** The same until the run has a store of its own, so that its sinks find what a crash before that left behind. */
  idOf(run: number): string {
    const file = join(this.path, 'id')
    return onDisk('write to', this.path, () => {
      const read = (): string => (existsSync(file) ? readFileSync(file, 'latin1').trim() : '')
      if (!/^[\w-]{36}$/.test(read())) writeDurably(file, `${randomUUID()}\n`)
      return `${read()}-${run}`
    })
  }

  markFinished(run: number): void {
    onDisk('write to', this.path, () => writeDurably(join(this.storeOf(run), 'finished'), ''))
  }

  /** The one before is kept, so that a mistaken --fresh can be undone. */
  removeRunsBefore(run: number): void {
    for (const old of this.runs)
      if (old < run - 1) rmSync(this.storeOf(old), { recursive: true, force: true })
  }

  private get runs(): number[] {
    return namesIn(this.path).flatMap((name) => (/^run-\d+$/.test(name) ? Number(name.slice(4)) : []))
  }
}

/** From a savepoint, a store, a state folder or a job's name, any of them with `@ID` for a kept checkpoint. */
export function findCheckpoint(given: string): CheckpointPlace {
  const [, named = given, id] = (existsSync(given) ? null : /^(.+)@(\d+)$/.exec(given)) ?? []
  const state = isStore(named) ? undefined : StateFolder.find(named)
  if (state?.lastRun === 0) throw new UsageError(`${state.path} holds no checkpoint yet.`)
  if (!state && !isStore(named)) throw notFoundError(named, 'savepoint, state folder or job')
  return {
    folder: state ? state.storeOf(state.lastRun) : named,
    id: id === undefined ? undefined : Number(id),
  }
}

export function notFoundError(given: string, kinds: string): UsageError {
  return new UsageError(
    `${given} is no ${kinds} under ./${DEFAULT_PARENT}. Check the path, or see the jobs here with streamrun list.`,
  )
}
