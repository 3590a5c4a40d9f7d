import { availableParallelism } from 'node:os'
import process from 'node:process'
import { defineConfig } from 'vitest/config'

/** `npm test` must end within six minutes on two slow cores, so it leaves these to `npm run test:long`. CI runs both. */
const LONG = [
  'test/kafka/!(wire*).test.ts',
  'test/checkpoints/{adaptive-jobs,control,damage,edited-jobs,restarts,scenarios,stalls,store}.test.ts',
  'test/compatibility/kafka-stores.test.ts',
  'test/connectors/{rolling*,rotation,sse}.test.ts',
  'test/dashboard/{page*,profile,tables,views}.test.ts',
  'test/jobs/{carts,table-jobs*,walk-through,wiki-diffs}.test.ts',
  'test/package.test.ts',
  'test/parquet/{avro-files,jobs,reading,writing}.test.ts',
  'test/postgres/{commits,connections,jobs,rows}.test.ts',
  'test/running/{command-line,flow-control}.test.ts',
  'test/state/large-state.test.ts',
  'test/tables/{loading,properties,restores}.test.ts',
  'test/time/{changed-steps,combining,idle,*-properties,wrong-timestamps}.test.ts',
]

/** What keyed steps do, once more with every key going to disk after each use. */
const ON_DISK = {
  STREAMRUN_STATE_BACKEND: 'lmdb',
  STREAMRUN_STATE_CACHE: '0B',
  RUNS: process.env.RUNS ?? '60',
}

export default defineConfig({
  test: {
    projects: [
      { name: 'main', include: ['test/**/*.test.ts'], exclude: LONG },
      {
        name: 'main-lmdb',
        include: ['test/time/{properties,timers,ttl}.test.ts', 'test/tables/harness.test.ts'],
        env: ON_DISK,
      },
      { name: 'long', include: LONG },
      {
        name: 'long-lmdb',
        include: [
          'test/checkpoints/edited-jobs.test.ts',
          'test/tables/properties.test.ts',
          'test/time/*-properties.test.ts',
        ],
        env: ON_DISK,
      },
    ].map((test) => ({ extends: true, test })),
    setupFiles: ['test/support/setup.ts'],
    // The tests mostly wait for their processes, so even two cores have room for three files at a time.
    maxWorkers: Math.max(3, availableParallelism() - 1),
    // Only to end a hang: no test asserts a speed.
    testTimeout: 120_000,
  },
})
