// The public surface of 'streamrun/testing'. What is exported here is supported for good.
export { assertFastCodec } from './crossing.js'
export { testJob, testOperator } from './run-test.js'
export type { Harness, StateRow, TestInput, TestOptions, TimerRow } from './types.js'
