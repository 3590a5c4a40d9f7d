import { createHash } from 'node:crypto'
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'vitest'
import { jobText, start, streamrun, until } from './cli.js'
import { folderWith, fromJsonl, readParts } from './files.js'

/** For a job's top: with CRASH_AT set, its engine kills itself the CRASH_TIME-th time that a thread gets there. */
export const CRASH_HOOK = `import { subscribe } from 'node:diagnostics_channel'; import * as hookFs from 'node:fs';
  let timesReached = 0;
  subscribe('streamrun:milestones', (milestone) => {
    if (milestone !== process.env.CRASH_AT || ++timesReached < Number(process.env.CRASH_TIME ?? 1)) return;
    if (hookFs.existsSync('crashed')) return;
    hookFs.writeFileSync('crashed', milestone);
    process.kill(process.pid, 'SIGKILL');
  });`

export const STORE = '.streamrun/test/run-1'

/** A folder with a job named `test`, and the ways to drive it. */
export function project(body, options = {}) {
  const cwd = folderWith(options.files)
  const self = {
    cwd,
    path: (name) => join(cwd, name),
    edit: (body, { top = '', ...rest } = options) =>
      writeFileSync(join(cwd, 'job.ts'), jobText(body, { ...rest, top: CRASH_HOOK + top })),
    command: (args, more) => streamrun(args, { cwd, ...more }),
    run: (flags = [], more = {}) => self.command(['job.ts', ...flags], more),
    start: (flags = [], more = {}) => start(['job.ts', ...flags], { cwd, ...more }),
    /** Runs a command that must succeed. */
    async ok(args, more) {
      const result = await self.command(args, more)
      expect(result.code, result.stderr).toBe(0)
      return result
    },
    state: async (...args) => fromJsonl((await self.ok(['state', ...args])).stdout),
    rows: (folder = 'out') => readParts(join(cwd, folder)),
    report: () => JSON.parse(readFileSync(join(cwd, 'report.json'), 'utf8')),
    /** The id of the store's newest checkpoint. */
    stored(store = STORE) {
      const file = join(cwd, store, 'latest.json')
      return existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')).stored : 0
    },
    /** Runs until `condition` holds, and stops with Ctrl-C. */
    async runUntil(condition, flags = [], more = {}) {
      const { child, done, output } = self.start(flags, more)
      await until(() => child.exitCode !== null || condition(output))
      child.kill('SIGINT')
      const result = await done
      expect([result.code, result.stderr]).toEqual([0, expect.stringContaining('test stopped')])
      return result
    },
  }
  self.edit(body)
  return self
}

/** The process id of the engine that a command is running now. */
export function engineOf(child) {
  const pids = readFileSync(`/proc/${child.pid}/task/${child.pid}/children`, 'utf8')
    .split(' ')
    .filter(Boolean)
  const isEngine = (pid) => {
    try {
      return readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes('engine/main.js')
    } catch {
      return false
    }
  }
  return Number(pids.find(isEngine)) || undefined
}

/** A digest of each file that holds stored data. LMDB's lock file changes at every read. */
export function contentsOf(folder) {
  const files = readdirSync(folder, { recursive: true }).filter(
    (name) => statSync(join(folder, name)).isFile() && !name.endsWith('lock.mdb'),
  )
  return Object.fromEntries(
    files.map((name) => [
      name,
      createHash('sha1')
        .update(readFileSync(join(folder, name)))
        .digest('hex'),
    ]),
  )
}

export const range = (count, first = 0) => Array.from({ length: count }, (_, i) => first + i)

export const ascending = (numbers) => numbers.toSorted((a, b) => a - b)

/** In [0, 1), and the same sequence for the same seed. */
export function seededRandom(seed) {
  let count = 0
  return () => createHash('sha1').update(`${seed} ${count++}`).digest().readUInt32BE() / 2 ** 32
}
