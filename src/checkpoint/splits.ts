// Asks a source for its splits, or how to go on from saved ones.
import { fromPortable, PortableWriter } from '../codec/portable.js'
import { describeFailure, JobError, messageOf, show, StreamrunError } from '../model/errors.js'
import type { Source, Split, SplitAt } from '../model/source.js'
import { labelOf, type Step } from '../plan/plan.js'
import type { SavedSource, SavedSplit } from '../snapshot/checkpoint.js'

export async function splitsOf(
  step: Step,
  source: Source<unknown>,
  saved: SavedSource | undefined,
  allowDroppedState: boolean,
): Promise<SavedSource> {
  const { uid, parallelism } = step
  try {
    let splits: readonly SplitAt[]
    if (!saved) splits = await listed(source, parallelism)
    else if (!source.resume)
      splits = matchedById(await listed(source, saved.parallelism), saved, allowDroppedState)
    else
      splits = anArray(
        'resume',
        await source.resume(saved.splits.map(fromSaved), { parallelism, allowDroppedState }),
      )
    return {
      uid,
      name: source.name,
      parallelism: saved?.parallelism ?? parallelism,
      splits: splits.map(toSaved),
    }
  } catch (error) {
    throw new JobError(describeFailure(error, labelOf(step)))
  }
}

export function fromSaved({ split, position }: SavedSplit): SplitAt {
  return { split: fromPortable(split) as Split, position: fromPortable(position) }
}

/** `what` is the subject of the error's sentence. */
export function toSavedValue(what: string, value: unknown): unknown {
  try {
    return value === undefined ? undefined : new PortableWriter('bytes').toPortable(value)
  } catch (error) {
    throw new StreamrunError(
      `${what} goes into checkpoints, and so must be fit to be a record. ${messageOf(error)}`,
    )
  }
}

function toSaved({ split, position }: SplitAt): SavedSplit {
  return { split: toSavedValue('A split', split), position: toSavedValue('A position', position) }
}

async function listed(source: Source<unknown>, parallelism: number): Promise<SplitAt[]> {
  const splits = anArray('splits', await source.splits(parallelism))
  const ids = new Set<string>()
  for (const split of splits) {
    if (typeof split?.id !== 'string' || ids.has(split.id)) {
      throw new StreamrunError(
        `Each split needs a string as its id, and one of its own, but there is ${show(split)}.`,
      )
    }
    ids.add(split.id)
  }
  return splits.map((split) => ({ split }))
}

function matchedById(splits: SplitAt[], saved: SavedSource, allowDroppedState: boolean): SplitAt[] {
  const positions = new Map(saved.splits.map(fromSaved).map(({ split, position }) => [split.id, position]))
  const ids = new Set(splits.map(({ split }) => split.id))
  const lost = [...positions].find(([id, position]) => position !== undefined && !ids.has(id))
  if (lost && !allowDroppedState) {
    throw new StreamrunError(
      `The checkpoint holds a position in the split ${show(lost[0])}, which the source no longer lists. List it again, or pass --allow-dropped-state to go on without it.`,
    )
  }
  return splits.map(({ split }) => ({ split, position: positions.get(split.id) }))
}

function anArray<T>(method: string, given: readonly T[]): readonly T[] {
  if (Array.isArray(given)) return given as T[]
  throw new StreamrunError(`The source's ${method} must return an array, but gave ${show(given)}.`)
}
