// Reads a checkpoint store without the job: to list its checkpoints, print its state, or look up a key.
import { once } from 'node:events'
import { isDeepStrictEqual } from 'node:util'
import { tolerateUnknownClasses } from '../codec/classes.js'
import { groupOf, KeyEncoder } from '../codec/key.js'
import { fromPortable } from '../codec/portable.js'
import { WINDOW_ENDS } from '../graph/state-names.js'
import type { FoundState, KeptCheckpoint, StateQuery } from '../protocol/engine-messages.js'
import { fromSaved } from '../protocol/saved-value.js'
import { loadSegment } from '../segments/column-loader.js'
import { toStored } from '../segments/stored-value.js'
import { KeyedStore } from '../state/keyed-store.js'
import { CheckpointReader, type CheckpointPlace } from '../storage/checkpoint-reader.js'
import { stateBytesOf, type Checkpoint, type SavedState } from '../storage/checkpoint.js'
import { show, UsageError } from '../support/errors.js'
import { spansOf } from './window-state.js'

const LONGEST_VALUE_SHOWN = 100_000
const MOST_TIMES_SHOWN = 1000

interface KeyedRow {
  uid: string
  state: string
  key: unknown
  value: unknown
}

export function listCheckpoints({ folder }: CheckpointPlace): KeptCheckpoint[] {
  const store = new CheckpointReader(folder)
  return [...new Set([...store.ids, store.checkpoint().id])].map((id) => {
    const checkpoint = store.checkpoint(id)
    const { time, bytes, durationMs } = checkpoint
    return { id, time, bytes, stateBytes: stateBytesOf(checkpoint), durationMs }
  })
}

export async function printState({ folder, id }: CheckpointPlace, query: StateQuery): Promise<void> {
  tolerateUnknownClasses()
  const store = new CheckpointReader(folder)
  const checkpoint = store.checkpoint(id)
  try {
    let count = 0
    for (const rows of rowsOf(store, checkpoint, query)) {
      count += rows.length
      const text = rows.map((row) => `${JSON.stringify(row, asJson)}\n`).join('')
      if (!process.stdout.write(text)) await once(process.stdout, 'drain')
    }
    if (count === 0 && query.key !== undefined)
      console.error(`Checkpoint ${checkpoint.id} holds nothing for the key ${show(query.key)}.`)
    await new Promise((resolve) => process.stdout.on('error', resolve).write('', resolve))
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EPIPE') throw error
  }
}

export function findKey({ folder, id }: CheckpointPlace, query: StateQuery): FoundState {
  tolerateUnknownClasses()
  const store = new CheckpointReader(folder)
  const checkpoint = store.checkpoint(id)
  const rows = [...rowsOf(store, checkpoint, query)].flat() as KeyedRow[]
  const entries = rows.map(({ value, ...row }) => {
    const { kind } = checkpoint.states.find(({ uid, name }) => uid === row.uid && name === row.state)!
    const ends = rows.find(
      ({ uid, state, key }) => uid === row.uid && state === WINDOW_ENDS && isDeepStrictEqual(key, row.key),
    )
    const spans = spansOf(row.state, value, inOrder(ends?.value ?? [])[0] ?? Infinity)
    const timers = kind === 'timers' ? inOrder(value) : undefined
    const shown = spans?.slice(0, MOST_TIMES_SHOWN)
    const { valueText, isCut } = textOf(value, LONGEST_VALUE_SHOWN)
    return {
      ...row,
      key: JSON.parse(JSON.stringify(row.key, asJson)) as unknown,
      valueText,
      isCut,
      spans:
        shown?.map(({ value, ...span }) => ({
          ...span,
          ...textOf(value, LONGEST_VALUE_SHOWN / shown.length),
        })) ?? null,
      timers: timers?.slice(0, MOST_TIMES_SHOWN) ?? null,
      timesLeftOut: Math.max(((spans ?? timers)?.length ?? 0) - MOST_TIMES_SHOWN, 0),
    }
  })
  return { checkpoint: checkpoint.id, time: checkpoint.time, entries }
}

function textOf(value: unknown, longest: number): { valueText: string; isCut: boolean } {
  const text = JSON.stringify(value, asJson) ?? 'null'
  return { valueText: text.slice(0, longest), isCut: text.length > longest }
}

function inOrder(timers: unknown): number[] {
  return (timers as number[]).toSorted((a, b) => a - b)
}

/** Yields the rows that match a query, one key group at a time, so that memory stays small. */
function* rowsOf(
  store: CheckpointReader,
  checkpoint: Checkpoint,
  { uid, key }: StateQuery,
): Generator<object[]> {
  const { states, sources, memos, commits } = checkpoint
  const uids = new Set([...sources, ...states, ...memos, ...commits].map((part) => part.uid))
  if (uid !== undefined && !uids.has(uid)) {
    throw new UsageError(`Nothing is stored for the uid ${show(uid)}. There is for: ${[...uids].join(', ')}.`)
  }
  const keys = key === undefined ? undefined : meaningsOf(key)
  const groups = keys?.map(groupOfKey)
  for (const state of states.filter((state) => uid === undefined || state.uid === uid)) {
    for (const group of new Set(groups ?? state.chains.keys())) {
      const rows = keyedRows(store, checkpoint, state, group)
      yield keys ? rows.filter((row) => keys.some((wanted) => isDeepStrictEqual(wanted, row.key))) : rows
    }
  }
  if (keys) return
  const splits = sources.find((source) => source.uid === uid)?.splits.map(fromSaved) ?? []
  yield splits.map(({ split, position }) => ({ uid, split: split.id, position }))
  yield memos
    .filter((saved) => saved.uid === uid && saved.calls)
    .map(({ calls }) => ({ uid, calls: fromPortable(calls) }))
  yield commits
    .filter((commit) => commit.uid === uid)
    .map(({ pending, isHeld }) => ({ uid, [isHeld ? 'held' : 'pending']: fromPortable(pending) }))
}

function keyedRows(
  store: CheckpointReader,
  checkpoint: Checkpoint,
  state: SavedState,
  group: number,
): KeyedRow[] {
  const keyed = new KeyedStore()
  const column = keyed.addColumn(state.name, state.kind)
  store.check(checkpoint, state, group)
  for (const segment of store.segments(checkpoint, state, group)) loadSegment(keyed, column, segment)
  const { keys } = keyed.table
  return column.values.flatMap((value, slot) =>
    value === undefined
      ? []
      : { uid: state.uid, state: state.name, key: keys[slot], value: toStored(state.kind, value) },
  )
}

/** Returns the keys that a text may mean. `7` may be a number, a bigint or a string; `"7"` and `["a",7]` are JSON. */
function meaningsOf(text: string): unknown[] {
  const meanings: unknown[] = /^-?\d+$/.test(text) ? [text, BigInt(text)] : [text]
  try {
    const parsed: unknown = JSON.parse(text)
    groupOfKey(parsed)
    return [...meanings, parsed]
  } catch {
    return meanings
  }
}

function groupOfKey(key: unknown): number {
  const encoder = new KeyEncoder()
  encoder.encode(key)
  return groupOf(encoder.hash)
}

/** A replacer for `JSON.stringify`, which shows a value that JSON lacks in the nearest form that JSON has. */
function asJson(_: string, value: unknown): unknown {
  if (typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value)))
    return String(value)
  if (value instanceof ArrayBuffer) return [...new Uint8Array(value)]
  const isCollection = value instanceof Map || value instanceof Set || ArrayBuffer.isView(value)
  return isCollection ? [...(value as Iterable<unknown>)] : value
}
