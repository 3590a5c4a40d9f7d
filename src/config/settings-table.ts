// One table gives each setting its flag, its help and its checks.
import {
  duration,
  numberWhere,
  oneOf,
  path,
  positiveDuration,
  size,
  subtaskCount,
  trueOrFalse,
  type ValueType,
} from '../support/value-types.js'
import { DEFAULT_RECOVERY_MS } from './adaptation.js'
import {
  CHECKPOINT_MODES,
  SERIALIZERS,
  STATE_BACKENDS,
  type BufferTimeout,
  type RestartStrategy,
  type SettingName,
  type Settings,
} from './settings.js'

interface Setting<V> {
  flag: string
  help: string
  type: ValueType<V>
  repeats?: boolean
}

const bufferTimeout: ValueType<BufferTimeout> = {
  expected: `auto, off or ${duration.expected}`,
  read: (given) => (given === 'auto' || given === 'off' ? given : duration.read(given)),
}

const subtasksByUid: ValueType<Record<string, number>> = {
  expected: `UID=N, where N is ${subtaskCount.expected}`,
  read(given) {
    const pairs =
      typeof given === 'string'
        ? given.split(',').map((pair) => pair.split(/=(?=[^=]*$)/))
        : Object.entries(typeof given === 'object' && given !== null ? given : { '': given })
    const counts = pairs.map(([uid, count]) => [uid, subtaskCount.read(count)] as const)
    if (counts.some(([uid, count]) => !uid || count === undefined)) return undefined
    return Object.fromEntries(counts) as Record<string, number>
  },
}

const durationOrOff: ValueType<number | 'off'> = {
  expected: `off or ${positiveDuration.expected}`,
  read: (given) => (given === 'off' ? given : positiveDuration.read(given)),
}

const restartStrategy: ValueType<RestartStrategy> = {
  expected: 'none, backoff, forever or fixed:RESTARTS:DELAY, such as fixed:3:5s',
  read(given) {
    if (typeof given !== 'string') return undefined
    if (given === 'backoff' || given === 'forever') return { kind: given }
    const [, restarts, delay] = /^fixed:(\d+):(.+)$/.exec(given === 'none' ? 'fixed:0:0' : given) ?? []
    const delayMs = duration.read(delay)
    return delayMs === undefined ? undefined : { kind: 'fixed', restarts: Number(restarts), delayMs }
  },
}

export const SETTINGS: { [N in SettingName]: Setting<Settings[N]> } = {
  parallelism: {
    flag: '-p, --parallelism <n>',
    help: 'subtasks of each step (default: cores)',
    type: subtaskCount,
  },
  setParallelism: {
    flag: '--set-parallelism <uid=n>',
    help: 'subtasks of one step; may repeat',
    type: subtasksByUid,
    repeats: true,
  },
  threads: {
    flag: '--threads <n>',
    help: 'worker threads (default: the parallelism or cores, whichever is less)',
    type: subtaskCount,
  },
  bufferTimeout: {
    flag: '--buffer-timeout <duration>',
    help: 'when a part-filled frame is sent: a duration, auto or off (default: auto)',
    type: bufferTimeout,
  },
  serializer: {
    flag: '--serializer <name>',
    help: 'how records cross threads: auto, msgpack, json or v8 (default: auto)',
    type: oneOf(SERIALIZERS),
  },
  strictTypes: {
    flag: '--strict-types',
    help: 'fail when a record needs the slow fallback of the auto serializer',
    type: trueOrFalse,
  },
  chaining: { flag: '--no-chaining', help: 'send every edge through a ring', type: trueOrFalse },
  combining: {
    flag: '--no-combining',
    help: "do not aggregate a window's hot keys before its exchange",
    type: trueOrFalse,
  },
  stateDir: {
    flag: '--state-dir <folder>',
    help: 'where checkpoints are kept (default: .streamrun/NAME)',
    type: path,
  },
  stateBackend: {
    flag: '--state-backend <name>',
    help: 'where keyed state lives: heap, or lmdb for more than fits in memory (default: heap)',
    type: oneOf(STATE_BACKENDS),
  },
  stateCache: {
    flag: '--state-cache <size>',
    help: 'how much state the lmdb backend keeps in memory (default: 64MB)',
    type: size,
  },
  savepointDir: {
    flag: '--savepoint-dir <folder>',
    help: 'where savepoints go (default: in the state folder)',
    type: path,
  },
  checkpointInterval: {
    flag: '--checkpoint-interval <duration>',
    help: 'time between checkpoints, or off (default: 1s)',
    type: durationOrOff,
  },
  checkpointTimeout: {
    flag: '--checkpoint-timeout <duration>',
    help: 'restart if a checkpoint waits this long for a step or a commit, or off (default: off)',
    type: durationOrOff,
  },
  recoveryTime: {
    flag: '--recovery-time [duration]',
    help: 'adapt that interval to the load, so that a recovery takes no longer than this (given bare: 10s)',
    type: {
      ...positiveDuration,
      read: (given) => (given === true ? DEFAULT_RECOVERY_MS : positiveDuration.read(given)),
    },
  },
  metricInterval: {
    flag: '--metric-interval <duration>',
    help: 'how often the load gives a candidate for the interval (default: after each checkpoint)',
    type: positiveDuration,
  },
  allowRange: {
    flag: '--allow-range <share>',
    help: 'ignore candidates within this share of the interval (default: 0.2, unless --change-interval is given)',
    type: numberWhere('a share from 0 to below 1, such as 0.3 for 30%', (share) => share >= 0 && share < 1),
  },
  changeInterval: {
    flag: '--change-interval <duration>',
    help: "change the interval only this often, to the period's smallest candidate",
    type: positiveDuration,
  },
  debounce: {
    flag: '--debounce',
    help: 'change it once the candidates have stayed within --allow-range for --change-interval',
    type: trueOrFalse,
  },
  minCheckpointInterval: {
    flag: '--min-checkpoint-interval <duration>',
    help: 'the shortest that it adapts to (default: 100ms)',
    type: positiveDuration,
  },
  maxCheckpointInterval: {
    flag: '--max-checkpoint-interval <duration>',
    help: 'the longest, and so how long committed output may wait (default: 1m)',
    type: positiveDuration,
  },
  checkpointMode: {
    flag: '--checkpoint-mode <mode>',
    help: 'exactly-once or at-least-once (default: exactly-once)',
    type: oneOf(CHECKPOINT_MODES),
  },
  incremental: { flag: '--no-incremental', help: 'write all state at every checkpoint', type: trueOrFalse },
  restart: {
    flag: '--restart <strategy>',
    help: 'after a failure: none, backoff, forever or fixed:RESTARTS:DELAY (default: backoff)',
    type: restartStrategy,
  },
  heartbeatTimeout: {
    flag: '--heartbeat-timeout <duration>',
    help: 'restart an engine that is stuck for this long, or off (default: 15s)',
    type: durationOrOff,
  },
  fresh: { flag: '--fresh', help: 'ignore what the state folder holds', type: trueOrFalse },
  from: {
    flag: '--from <path>',
    help: 'start from a savepoint, a state folder, or FOLDER@ID for a kept checkpoint',
    type: path,
  },
  allowDroppedState: {
    flag: '--allow-dropped-state',
    help: 'restore although some of what was saved no longer fits the job',
    type: trueOrFalse,
  },
  resetTime: {
    flag: '--reset-time',
    help: 'restore the state, but forget the watermarks, as after a timestamp far in the future',
    type: trueOrFalse,
  },
}

export const SETTING_NAMES = Object.keys(SETTINGS) as SettingName[]
