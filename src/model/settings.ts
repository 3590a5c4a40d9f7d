// The engine's settings. One table gives each its flag, its environment variable and its checks.
import { availableParallelism } from 'node:os'
import type { Duration } from './duration.js'
import { UsageError } from './errors.js'
import { MAX_PARALLELISM } from './limits.js'
import { duration, kebabCase, oneOf, readValue, subtaskCount, trueOrFalse } from './value-types.js'
import type { ValueType } from './value-types.js'

const SERIALIZERS = ['auto', 'msgpack', 'json', 'v8'] as const
export type SerializerName = (typeof SERIALIZERS)[number]
export type BufferTimeout = number | 'auto' | 'off'

/** Each setting is also a flag and an environment variable. */
export interface JobConfig {
  /** Subtasks of each step. Default: the number of cores. */
  parallelism?: number
  /** The parallelism of single steps, by uid. It beats a step's own `.parallelism()`. */
  setParallelism?: Record<string, number>
  /** Worker threads. Default: the parallelism or the number of cores, whichever is less. */
  threads?: number
  /** When a part-filled frame is sent. Default: 'auto'. */
  bufferTimeout?: Duration | 'auto' | 'off'
  /** How records cross threads. Default: 'auto'. */
  serializer?: SerializerName
  /** Fail when a record needs the slow fallback of the 'auto' serializer. */
  strictTypes?: boolean
  /** With false, every edge goes through a ring. */
  chaining?: boolean
}

export interface Settings {
  parallelism: number
  setParallelism: Record<string, number>
  threads: number | undefined
  bufferTimeout: BufferTimeout
  serializer: SerializerName
  strictTypes: boolean
  chaining: boolean
}

export type SettingName = keyof Settings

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
}

export const SETTING_NAMES = Object.keys(SETTINGS) as SettingName[]

/** Checks what one place says. `originOf` names a setting as it is written there. */
export function readSettings(given: object, originOf: (name: string) => string): Partial<Settings> {
  const settings: Record<string, unknown> = {}
  for (const [name, value] of Object.entries(given)) {
    if (value === undefined) continue
    if (!Object.hasOwn(SETTINGS, name)) {
      throw new UsageError(
        `${originOf(name)} is not a setting. The settings are ${SETTING_NAMES.join(', ')}.`,
      )
    }
    settings[name] = readValue<unknown>(SETTINGS[name as SettingName].type, value, originOf(name))
  }
  return settings
}

/** What the caller gave beats the environment, which beats the job's config. */
export function resolveSettings(
  given: Partial<Settings>,
  env: NodeJS.ProcessEnv,
  config: JobConfig,
): Settings {
  const variables = Object.fromEntries(
    SETTING_NAMES.map((name) => [name, env[variableOf(name)] || undefined]),
  )
  const settings: Settings = {
    parallelism: Math.min(availableParallelism(), MAX_PARALLELISM),
    setParallelism: {},
    threads: undefined,
    bufferTimeout: 'auto',
    serializer: 'auto',
    strictTypes: false,
    chaining: true,
    ...readSettings(config, (name) => `The job's config.${name}`),
    ...readSettings(variables, variableOf),
    ...given,
  }
  if (settings.strictTypes && settings.serializer !== 'auto') {
    throw new UsageError(
      `--strict-types checks records against the auto serializer, but the serializer is ${settings.serializer}. Drop one of the two.`,
    )
  }
  return settings
}

function variableOf(name: string): string {
  return `STREAMRUN_${kebabCase(name).replaceAll('-', '_').toUpperCase()}`
}
