// Decides whether a command resumes the state folder's run, or begins another.
import { createHash, randomUUID } from 'node:crypto'
import { UsageError } from '../model/errors.js'
import type { ParamValues } from '../model/params.js'
import { kebabCase } from '../model/value-types.js'
import { FORMAT, readInfo, readLatest, type StoreInfo } from '../snapshot/store-files.js'
import type { CheckpointPlace } from '../snapshot/store-reader.js'
import type { Launch } from '../worker/assignment.js'
import { findCheckpoint, type StateFolder } from './state-folder.js'

/** A run lasts from its first record to the end of its input, through any number of commands and attempts. */
export interface Run {
  number: number
  info: StoreInfo
  /** What it begins from, until it has a checkpoint of its own. */
  origin?: CheckpointPlace
}

export function chooseRun(folder: StateFolder, job: string, { params, settings }: Launch): Run {
  const last = folder.lastRun
  const mayResume = !settings.fresh && folder.isResumable
  const anew = (origin?: CheckpointPlace, name?: string): Run => {
    // Without checkpoints a run commits and leaves no store, so the next would be taken for the same one.
    const run = settings.checkpointInterval === 'off' ? randomUUID() : folder.idOf(last + 1)
    return {
      number: last + 1,
      info: { format: FORMAT, job, run, params: digestsOf(params, run), origin: name },
      origin,
    }
  }

  if (settings.from !== undefined) {
    const { folder: store, id } = findCheckpoint(settings.from)
    const source = readInfo(store).run
    const name = `${source}@${id ?? readLatest(store).stored}`
    const info = mayResume ? readableInfo(folder.storeOf(last)) : undefined
    // `FOLDER@ID` now leads to the run that it began, whose own checkpoints are all later.
    const beganThere = info?.origin === name || (info?.run === source && info.origin?.endsWith(`@${id}`))
    // The same command again, after a crash: going back to the origin would repeat all output since.
    const isSame = beganThere && info.job === job && differences(info, params).length === 0
    return isSame ? { number: last, info } : anew({ folder: store, id }, name)
  }
  if (!mayResume) return anew()

  const info = readInfo(folder.storeOf(last))
  const differing = differences(info, params)
  if (info.job === job && differing.length === 0) return { number: last, info }
  const whose = info.job === job ? `with a different ${differing.join(', ')}` : `of the job ${info.job}`
  throw new UsageError(
    `${folder.path} holds an unfinished run ${whose}. Repeat that run's command to resume it, pass --from ${folder.path} to go on from its state with this command, or --fresh to start from nothing.`,
  )
}

/** --from is the way out of a damaged store, so that must not stand in its way. */
function readableInfo(store: string): StoreInfo | undefined {
  try {
    return readInfo(store)
  } catch {
    return undefined
  }
}

/** A param that an edit of the job has added or removed is no difference. */
function differences(info: StoreInfo, params: ParamValues): string[] {
  return Object.entries(digestsOf(params, info.run))
    .filter(([name, digest]) => Object.hasOwn(info.params, name) && info.params[name] !== digest)
    .map(([name]) => `--${kebabCase(name)}`)
}

function digestsOf(params: ParamValues, salt: string): Record<string, string> {
  const digest = (value: unknown): string =>
    createHash('sha256')
      .update(JSON.stringify([salt, value]))
      .digest('hex')
      .slice(0, 16)
  return Object.fromEntries(Object.entries(params).map(([name, value]) => [name, digest(value)]))
}
