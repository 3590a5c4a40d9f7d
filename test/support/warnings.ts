import { beforeEach } from 'vitest'
import { onWarning } from '../../src/support/warnings.js'

/** Returns a list that holds the warnings of the test that is running. */
export function collectWarnings() {
  const warnings = []
  onWarning(({ text }) => warnings.push(text))
  beforeEach(() => void (warnings.length = 0))
  return warnings
}
