// Runs a user's test of a job or an operator, in its two passes.
import { buildGraph } from '../api/builder.js'
import { check, hasMethods } from '../api/checks.js'
import type { Job } from '../api/job.js'
import type { Flow, Stream } from '../api/stream.js'
import { resolveParams } from '../config/params.js'
import { discardSink } from '../connectors/discard/discard-sink.js'
import { fromArray } from '../connectors/memory/from-array.js'
import { DEFINITION, type Graph, type JobDefinition } from '../graph/graph.js'
import { JobError } from '../support/errors.js'
import { checkOptions } from '../support/option-checks.js'
import { TestHarness, type Subject } from './harness.js'
import { Pass } from './pass.js'
import type { Harness, TestOptions } from './types.js'

const OPTIONS = ['parallelism', 'serialize', 'restore', 'now']
const IN_THE_REPEAT =
  "It passed at first, but fails when a snapshot is restored after every step. Is something kept outside state? Or does a window's merge disagree with its add?"

type Test<In, Out, Right = unknown> = (harness: Harness<In, Out, Right>) => void | Promise<void>

/**
 * Tests a whole job: the test feeds its sources, and its sinks are never opened. Unless `restore` is false, `test` runs
 * a second time with a snapshot and a restore after every action.
 */
export async function testJob<In = unknown, Out = unknown>(
  job: Job,
  test: Test<In, Out>,
  options: TestOptions & { params?: Record<string, unknown> } = {},
): Promise<void> {
  const definition = (job as { [DEFINITION]?: JobDefinition } | undefined)?.[DEFINITION]
  check(definition !== undefined, 'testJob', 'what defineJob returns', job)
  checkOptions('testJob', options, ['params', ...OPTIONS])
  const params = resolveParams(definition!.header.params, options.params ?? {}, (name) => `params.${name}`)
  const { config } = definition!.header
  await runTwice(
    { describe: () => definition!.graph(params), config, assignsTimestamps: true },
    test,
    options,
  )
}

/**
 * Tests the steps that `build` adds to one or two streams with event time, whose uids are 'left' and 'right'. It may
 * make tables too. Unless `restore` is false, `test` runs a second time with a snapshot and a restore after every action.
 */
export async function testOperator<In, Out, Right = never>(
  build: (input: Stream<In>, right: Stream<Right>, flow: Pick<Flow, 'table'>) => Stream<Out>,
  test: Test<In, Out, Right>,
  options: TestOptions = {},
): Promise<void> {
  check(typeof build === 'function', 'testOperator', 'a function from a stream to a stream', build)
  checkOptions('testOperator', options, OPTIONS)
  const describe = (): Graph =>
    buildGraph((flow) => {
      const input = <T>(uid: string): Stream<T> =>
        flow.read(fromArray<T>([]), { timestamp: () => NaN }).uid(uid)
      const output = build(input('left'), input('right'), flow)
      check(hasMethods(output, 'write'), 'testOperator', 'a function that returns a stream', output)
      output.write(discardSink()).uid('output')
    })
  await runTwice({ describe, config: {}, assignsTimestamps: false }, test, options)
}

async function runTwice(
  subject: Subject,
  test: Test<never, never, never>,
  options: TestOptions,
): Promise<void> {
  check(typeof test === 'function', 'The harness', 'the test as its second argument', test)
  await runOnce(new TestHarness(subject, options, new Pass('first')), test)
  if (options.restore === false) return
  try {
    await runOnce(new TestHarness(subject, options, new Pass('repeat')), test)
  } catch (error) {
    const explainsItself = error instanceof JobError && error.failure.permanent
    if (error instanceof Error && !explainsItself) error.message = `${IN_THE_REPEAT}\n${error.message}`
    throw error
  }
}

async function runOnce(harness: TestHarness, test: Test<never, never, never>): Promise<void> {
  try {
    await harness.run.open()
    await test(harness)
    harness.checkAwaited()
  } catch (error) {
    // The test's own failure is the one to show.
    await harness.run.close().catch(() => {})
    throw error
  }
  await harness.run.close()
}
