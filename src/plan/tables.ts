// Where tables are kept, and what waits for them.
//
// A step reads a table's rows straight from a subtask of the table on its own thread. So a lookup has the parallelism of
// its table, and is sent its records by the same keys; and a broadcast table has one subtask on each thread.
import { availableParallelism } from 'node:os'
import { ownerOf } from '../codec/key.js'
import type { Settings } from '../config/settings.js'
import { isTable, labelOf, type PlanStep, type TableStep } from './plan.js'

export function isBroadcast(step: PlanStep): boolean {
  return isTable(step) && step.operation.isBroadcast
}

/** Returns the parallelism of a broadcast table: one subtask for each thread on which a step reads it. */
export function copiesOf({ readers }: TableStep, { threads }: Partial<Pick<Settings, 'threads'>>): number {
  const widest = Math.max(1, ...readers.map(({ parallelism }) => parallelism))
  return Math.min(widest, threads ?? availableParallelism())
}

/** Whether a subtask restores a key group. Every subtask of a broadcast table does, though only the owner saves it. */
export function restoresGroup(step: PlanStep, subtask: number, group: number): boolean {
  return isBroadcast(step) || ownerOf(group, step.parallelism) === subtask
}

/** Returns the steps that wait until a table has loaded: those that read it, and all that could send them a record. */
export function waitingFor({ readers }: TableStep): PlanStep[] {
  return [...new Set(readers.flatMap((reader) => [...reader.upstream, reader]))]
}

/**
 * Returns what is wrong with a table, or with a step's use of one; undefined if nothing is. The text completes a
 * sentence whose subject is the step.
 */
export function mistakeAboutTables(step: PlanStep): string | undefined {
  const { operation, tables, sources, parallelism } = step
  if (operation.kind === 'table' && operation.isBroadcast && operation.keepMs !== undefined)
    return 'cannot have both versions and broadcast, since records wait for a version where their key is kept. Drop broadcast.'
  if (isTable(step) && isBroadcast(step) && step.node.parallelism !== undefined)
    return 'cannot be given a parallelism, since a broadcast table has one copy on each thread that reads it. Drop parallelism().'
  const feeder = sources.find(({ feeds }) => feeds)
  if (feeder && tables.length > 0)
    return `reads a table, and gets the bad records of ${labelOf(feeder)}, which would come while tables are still loading. Write those without a lookup.`
  const keyed = tables.find((table) => !isBroadcast(table))
  if (!keyed) return undefined
  if (operation.kind !== 'lookup')
    return `reads all rows of ${labelOf(keyed)}, which are spread over its subtasks. Give that table broadcast: true, or find one row with lookup.`
  if (parallelism !== keyed.parallelism)
    return `has the parallelism ${parallelism}, but must have that of its table ${labelOf(keyed)}, which is ${keyed.parallelism}. Set the table's parallelism, and its lookups follow.`
  return undefined
}
