// A keyed running sum, flat out. Each source subtask notes its rate after the warm-up; under back-pressure
// that is the rate of the whole job.
import { defineJob, discardSink, param, valueState, type Source, type Split } from 'streamrun'
import { saveSamples } from './samples.js'
import { changes, WARM_UP_MS, type Change } from './workload.js'

export default defineJob({
  name: 'bench-throughput',
  params: {
    keys: param.number('Different keys'),
    durationMs: param.duration('How long to measure'),
    samples: param.string('Folder for the rates'),
  },
  build(flow, { keys, durationMs, samples }) {
    flow
      .read(timedSource(changes(keys), durationMs, samples))
      .keyBy((change) => change.user)
      .state({ sum: valueState({ initial: 0 }) })
      .process<{ user: string; total: number }>({
        onRecord(change, { key, state, emit }) {
          const total = state.sum.get() + change.delta
          state.sum.set(total)
          emit({ user: key, total })
        },
      })
      .write(discardSink())
  },
})

function timedSource(
  change: (index: number) => Change,
  durationMs: number,
  samples: string,
): Source<Change, Split, number> {
  return {
    name: 'changes',
    splits: (parallelism) => Array.from({ length: parallelism }, (_, i) => ({ id: String(i) })),
    open({ id }, count = 0) {
      const first = Number(id) * 1_000_003
      let from = { at: performance.now(), count }
      let isWarm = false
      return {
        read(output) {
          while (output.ready) output.emit(change(first + count++))
          const elapsedMs = performance.now() - from.at
          if (elapsedMs < (isWarm ? durationMs : WARM_UP_MS)) return 'more'
          if (isWarm) {
            saveSamples(samples, id, [(1000 * (count - from.count)) / elapsedMs])
            return 'end'
          }
          isWarm = true
          from = { at: performance.now(), count }
          return 'more'
        },
        position: () => count,
      }
    },
  }
}
