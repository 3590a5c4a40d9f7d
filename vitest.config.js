import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    setupFiles: ['test/support/setup.ts'],
    // Only to end a hang: no test asserts a speed.
    testTimeout: 120_000,
  },
})
