// What each kind of step is: the one table that the builder, the planner, checkpoints and operators consult.
// A new kind of operation does not compile until it has its row here, and its case in operators/create.ts.
import type { ErrorPolicy, SideOutput, State, StateKind } from '../contracts/handlers.js'
import type { Fallible, JoinOperation, Operation, OperationOf } from './graph.js'
import {
  DISTINCT_CLEANUPS,
  distinctStateName,
  EARLY_PANES,
  EARLY_TIMERS,
  EVENT_TIMERS,
  joinStateNames,
  PROCESSING_TIMERS,
  REDUCE_STATE,
  tableStateName,
  VERSION_CLEANUPS,
  WAITING,
  WINDOW_CLEANUPS,
  WINDOW_ENDS,
  windowStateName,
  writeTimesName,
  type HeldNames,
} from './state-names.js'
import type { Windowing } from './windows.js'

export interface StepTraits {
  /** The step's label in plans and messages, unless the job gives it one. */
  defaultName: string
  /** The step's keyed state, by name. Its operator is given a column for each. */
  states: Record<string, DeclaredState>
  /** What a checkpoint holds under the step's uid, besides keyed state and a watermark. */
  saves: 'positions' | 'calls' | 'commits' | 'nothing'
  /**
   * Whether the step must be the first of its chain. Only the head of a chain is saved, is given keys, and may have
   * work of its own between records.
   */
  mustHeadChain: boolean
  /** Why every source before the step must have event time. Undefined if the step does not need it. */
  needsEventTime: TimeNeed | undefined
  /** Whether the step's results, or its memory, wait for the watermark where there is one. */
  waitsForWatermark: boolean
  /** Whether the step may be there for its effects alone, so that a job which ends with it has lost nothing. */
  mayEndStream: boolean
  /** The side output that the step can emit to: a particular one, 'any', or undefined for none. */
  sideOutput: SideOutput<unknown> | 'any' | undefined
  /** Whether the step can go on without a record on which its function fails, and so takes `onError`. */
  takesOnError: boolean
  /**
   * What the step does with a window's early results. One that 'refuses' them would take each for a record of its own,
   * so a step that 'may drop' them has to come first.
   */
  earlyResults: 'passes' | 'may drop' | 'refuses'
}

export interface DeclaredState extends State<unknown> {
  /** The kind of column that holds the state while the job runs, where that differs from its stored kind. */
  readonly columnKind?: StateKind
}

/** Why a step needs event time, and how to do without. Both go into the error for a source that has none. */
export interface TimeNeed {
  purpose: string
  alternative?: string
}

/** The traits of a step that only passes records on. Each kind says how it differs from this, or from `KEYED`. */
const STATELESS: Omit<StepTraits, 'defaultName'> = {
  states: {},
  saves: 'nothing',
  mustHeadChain: false,
  needsEventTime: undefined,
  waitsForWatermark: false,
  mayEndStream: false,
  sideOutput: undefined,
  takesOnError: false,
  earlyResults: 'passes',
}

const KEYED: typeof STATELESS = { ...STATELESS, mustHeadChain: true, earlyResults: 'refuses' }

const STEP_KINDS: { [Kind in Operation['kind']]: (operation: OperationOf<Kind>) => StepTraits } = {
  source: ({ source: { name, onBadRecord } }) => ({
    ...STATELESS,
    defaultName: name ?? 'source',
    saves: 'positions',
    mustHeadChain: true,
    // With 'fail' or 'skip' the side stream is simply empty, so that a param can choose the policy.
    sideOutput: typeof onBadRecord === 'object' ? onBadRecord : 'any',
  }),
  map: fallible,
  filter: (operation) => ({ ...fallible(operation), earlyResults: 'may drop' }),
  flatMap: (operation) => ({ ...fallible(operation), earlyResults: 'may drop' }),
  mapAsync: (operation) => ({
    ...fallible(operation),
    saves: 'calls',
    mustHeadChain: true,
    mayEndStream: true,
  }),
  eventTime: (operation) => ({ ...fallible(operation), mustHeadChain: true }),
  process: () => ({ ...PROCESS, defaultName: 'process' }),
  keyedProcess: (operation) => keyedProcess('process', operation),
  connect: (operation) => keyedProcess('connect', operation),
  reduce: () => ({ ...KEYED, defaultName: 'reduce', states: { [REDUCE_STATE]: own('value') } }),
  window: (operation) => ({
    ...KEYED,
    defaultName: operation.windows.kind,
    states: windowStates(operation),
    needsEventTime:
      operation.windows.clock === 'event'
        ? { purpose: 'its windows', alternative: "the windows { clock: 'processing' }" }
        : undefined,
    waitsForWatermark: operation.windows.clock === 'event',
    sideOutput: operation.late,
  }),
  intervalJoin: join,
  leftJoin: join,
  outerJoin: join,
  distinct: (operation) => ({
    ...KEYED,
    defaultName: 'distinct',
    states: { [distinctStateName(operation)]: own('map'), [DISTINCT_CLEANUPS]: own('timers') },
    needsEventTime:
      operation.clock === 'event' ? { purpose: 'all its records, since some have it' } : undefined,
    waitsForWatermark: operation.clock === 'event',
  }),
  inOrder: ({ late }) => ({
    ...KEYED,
    defaultName: 'inOrder',
    states: heldStates(WAITING),
    needsEventTime: { purpose: 'the order of its records' },
    waitsForWatermark: true,
    sideOutput: late,
    earlyResults: 'passes',
  }),
  table: (table) => ({
    ...KEYED,
    defaultName: 'table',
    states: {
      [tableStateName(table)]: own('value'),
      ...(table.keepMs !== undefined && { [VERSION_CLEANUPS]: own('timers') }),
    },
  }),
  lookup: ({ table }) => ({
    ...STATELESS,
    defaultName: 'lookup',
    mustHeadChain: !table.isBroadcast,
    ...(table.keepMs !== undefined && {
      states: heldStates(WAITING),
      needsEventTime: { purpose: "the table's versions", alternative: "drop the table's versions" },
    }),
  }),
  sink: ({ sink }) => ({
    ...STATELESS,
    defaultName: sink.name ?? 'sink',
    saves: 'commits',
    mayEndStream: true,
  }),
}

const PROCESS: typeof STATELESS = {
  ...STATELESS,
  mayEndStream: true,
  sideOutput: 'any',
  takesOnError: true,
  earlyResults: 'may drop',
}

export function traitsOf(operation: Operation): StepTraits {
  const row = STEP_KINDS[operation.kind] as (operation: Operation) => StepTraits
  return row(operation)
}

/** Returns the traits of a step that hands each record to one function of the user's. */
function fallible({ kind, onError }: Pick<Operation, 'kind'> & Fallible): StepTraits {
  return { ...STATELESS, defaultName: kind, sideOutput: sideOutputOf(onError), takesOnError: true }
}

/** With 'skip' the side stream is simply empty, so that a param can choose the policy. */
function sideOutputOf(onError: ErrorPolicy | undefined): StepTraits['sideOutput'] {
  return onError === 'skip' ? 'any' : onError
}

function keyedProcess(
  defaultName: string,
  { states, handlers }: OperationOf<'keyedProcess' | 'connect'>,
): StepTraits {
  const timers = handlers.onTimer && { [EVENT_TIMERS]: own('timers'), [PROCESSING_TIMERS]: own('timers') }
  const expiring = Object.entries(states).filter(([, state]) => state.expiry)
  const writeTimes = expiring.map(([name, state]) => [writeTimesName(name, state), own(state.kind)] as const)
  const expiresInEventTime = expiring.some(([, { expiry }]) => expiry!.clock === 'event')
  return {
    ...PROCESS,
    defaultName,
    states: { ...states, ...timers, ...Object.fromEntries(writeTimes) },
    mustHeadChain: true,
    needsEventTime: expiresInEventTime
      ? { purpose: 'the ttl of its state', alternative: "drop ttlClock: 'event'" }
      : undefined,
    waitsForWatermark: timers !== undefined || expiresInEventTime,
  }
}

function windowStates(windowing: Windowing): StepTraits['states'] {
  const name = windowStateName(windowing)
  const timers = { [WINDOW_ENDS]: own('timers'), [WINDOW_CLEANUPS]: own('timers') }
  switch (windowing.windows.kind) {
    case 'tumbling':
    case 'sliding':
    case 'calendar': {
      const early = { [EARLY_PANES]: own('map'), [EARLY_TIMERS]: own('timers') }
      return { [name]: own('map'), ...timers, ...(windowing.earlyMs !== undefined && early) }
    }
    case 'session':
      // A key's sessions are changed in the middle, which a list that is paged to disk does not allow.
      return { [name]: { ...own('list'), columnKind: 'value' }, ...timers }
    case 'countWindow':
      return { [name]: own('value') }
  }
}

function join(operation: JoinOperation): StepTraits {
  const statesOf = (side: 'left' | 'right'): StepTraits['states'] => {
    const { records, cleanups, lone } = joinStateNames(operation, side)
    return { [records]: own('map'), [cleanups]: own('timers'), ...(lone && heldStates(lone)) }
  }
  return {
    ...KEYED,
    defaultName: operation.kind,
    states: { ...statesOf('left'), ...statesOf('right') },
    needsEventTime: { purpose: 'its bounds' },
    waitsForWatermark: true,
    sideOutput: operation.late,
  }
}

function heldStates({ records, timers }: HeldNames): StepTraits['states'] {
  return { [records]: own('map'), [timers]: own('timers') }
}

function own(kind: StateKind): DeclaredState {
  return { kind, version: 0 }
}
