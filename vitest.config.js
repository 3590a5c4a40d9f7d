import { availableParallelism } from 'node:os'
import process from 'node:process'
import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: {
    projects: [
      { extends: true, test: { name: 'all', include: ['test/**/*.test.ts'] } },
      {
        // What keyed steps do, once more with every key going to disk after each use.
        extends: true,
        test: {
          name: 'lmdb',
          include: ['test/time/{properties,timers,ttl}.test.ts', 'test/checkpoints/edited-jobs.test.ts'],
          env: {
            STREAMRUN_STATE_BACKEND: 'lmdb',
            STREAMRUN_STATE_CACHE: '0B',
            RUNS: process.env.RUNS ?? '60',
          },
        },
      },
    ],
    setupFiles: ['test/support/setup.ts'],
    // The tests mostly wait for their processes, so even two cores have room for three files at a time.
    maxWorkers: Math.max(3, availableParallelism() - 1),
    // Only to end a hang: no test asserts a speed.
    testTimeout: 120_000,
  },
})
