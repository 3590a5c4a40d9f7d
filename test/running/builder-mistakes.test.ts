// Jobs are compiled without a type check, so the builder has to say what the compiler would.
import { defineJob, discardSink, fromArray, tumbling } from 'streamrun'
import { testJob } from 'streamrun/testing'
import { expect, it } from 'vitest'
import { runBody } from '../support/cli.js'

const keyed = (stream) => stream.keyBy((n) => n)
const windowed = (stream) => keyed(stream).window(tumbling(5))
const onRecord = () => {}

it.each([
  [
    (s) => s.window(tumbling(5)),
    'window() needs a keyBy before it. For windows over all records, use windowAll.',
  ],
  [(s) => keyed(s).reduce(Math.max).state({}), 'state() needs a keyBy before it, also where'],
  [(s) => keyed(s).map(String), 'map() cannot follow keyBy or state.'],
  [(s) => keyed(s).sum(Number), 'sum() needs a window'],
  [(s) => keyed(s).connect(keyed(s)).write(discardSink()), 'write() cannot follow connect.'],
  [(s) => windowed(s).process({ onRecord }), 'process() cannot follow a window. First say what it computes'],
  [(s) => s.write(discardSink()).write(discardSink()), 'No step can follow write().'],
  [(s) => keyed(s).process({ onRecord, onTimmer: onRecord }), "process has no option 'onTimmer'."],
  [(s) => s.process({ onRecord, onClose: onRecord }), "process has no option 'onClose'."],
  [
    (s) => windowed(s).aggregate({ create: Number, add: Number, getResult: String }),
    "aggregate has no option 'getResult'.",
  ],
  [() => defineJob({ name: 'x', build() {}, parallelism: 2 }), "defineJob has no option 'parallelism'."],
])('%s', async (build, message) => {
  const job = defineJob({
    name: 'test',
    build: (flow) => void build(flow.read(fromArray([]), { timestamp: Number })),
  })
  await expect(testJob(job, () => {})).rejects.toThrow(message)
})

it('a job that writes nothing is warned of, unless a step may be there for its effects', async () => {
  const stderrOf = async (steps) => (await runBody(`flow.read(fromArray([1]))${steps}`, ['-p', '1'])).stderr
  expect(await stderrOf('.map(String)')).toContain(
    'warning: The job has no sink, so what comes out of step "map-1"',
  )
  expect(await stderrOf('.process({ onRecord() {} })')).toMatch(/^test finished/)
})
