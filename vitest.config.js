import { availableParallelism } from 'node:os'
import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    setupFiles: ['test/support/setup.ts'],
    // The tests mostly wait for their processes, so even two cores have room for two files at a time.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    // Only to end a hang: no test asserts a speed.
    testTimeout: 120_000,
  },
})
