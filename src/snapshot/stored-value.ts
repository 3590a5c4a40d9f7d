// A key's state as it is stored: a value as itself, a list as an array, a map as an array of [key, value].
import type { Key, StateKind } from '../model/handlers.js'
import { identityOf, keyOf } from '../state/map-keys.js'

export type Entries = [key: Key, value: unknown][]

export function toStored(kind: StateKind, value: unknown): unknown {
  if (kind !== 'map' || value === undefined) return value
  const entries: Entries = []
  for (const [identity, item] of value as Map<unknown, unknown>) entries.push([keyOf(identity), item])
  return entries
}

export function fromStored(kind: StateKind, stored: unknown): unknown {
  if (kind !== 'map') return stored
  return new Map((stored as Entries).map(([key, item]) => [identityOf(key), item]))
}
