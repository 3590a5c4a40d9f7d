// A key's state as it is stored: a value as itself, a list as an array, a map as an array of [key, value],
// and timers as an array of times.
import type { Key, StateKind } from '../model/handlers.js'
import { identityOf, keyOf } from '../state/map-keys.js'
import { timesIn, type Times } from '../state/timer-queue.js'

export type Entries = [key: Key, value: unknown][]

export function toStored(kind: StateKind, value: unknown): unknown {
  if (value === undefined || kind === 'value' || kind === 'list') return value
  if (kind === 'timers') return timesIn(value as Times)
  const entries: Entries = []
  for (const [identity, item] of value as Map<unknown, unknown>) entries.push([keyOf(identity), item])
  return entries
}

export function fromStored(kind: StateKind, stored: unknown): unknown {
  if (kind === 'value' || kind === 'list') return stored
  if (kind === 'timers')
    return (stored as number[]).length === 1 ? (stored as number[])[0] : new Set(stored as number[])
  return new Map((stored as Entries).map(([key, item]) => [identityOf(key), item]))
}
