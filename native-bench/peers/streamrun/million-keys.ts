// A keyed sum of a million keys, of which 10,000 change each second.
import { defineJob, discardSink, generate, param, valueState } from 'streamrun'
import { below } from '../../../jobs/common/random.js'

const KEYS = 1_000_000
const RATE = 10_000
/** The changes begin while the keys are still being filled. */
const FILLING_MS = 3000

export default defineJob({
  name: 'million-keys',
  params: { durationMs: param.duration('How long they change') },
  build(flow, { durationMs }) {
    const change = (key: number): { user: string; delta: number } => ({ user: `user-${key}`, delta: 1 })
    const count = Math.round((RATE * (FILLING_MS + durationMs)) / 1000)
    flow
      .read(generate(change, { count: KEYS }))
      .union(flow.read(generate((index) => change(below(KEYS, index)), { count, rate: RATE })))
      .keyBy(({ user }) => user)
      .state({ sum: valueState({ initial: 0 }) })
      .process<number>({
        onRecord({ delta }, { state, emit }) {
          state.sum.set(state.sum.get() + delta)
          emit(state.sum.get())
        },
      })
      .write(discardSink())
  },
})
