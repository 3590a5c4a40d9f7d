// Fills keyed state, and then changes one key in a hundred between each checkpoint and the next.
import { setTimeout as sleep } from 'node:timers/promises'
import { defineJob, discardSink, param, valueState, type Source, type Split } from 'streamrun'

export default defineJob({
  name: 'large-state',
  params: {
    keys: param.number('Different keys'),
    rounds: param.number('Checkpoints with changes').default(0),
  },
  build(flow, { keys, rounds }) {
    flow
      .read(keySource(keys, rounds))
      .keyBy((index) => `user-${index}`)
      .state({ count: valueState({ initial: 0 }) })
      .process({ onRecord: (_, { state }) => state.count.set(state.count.get() + 1) })
      .write(discardSink())
  },
})

/** The engine asks for the position at each barrier, and that releases the next round. */
function keySource(keys: number, rounds: number): Source<number, Split, number> {
  const perRound = keys / 100
  const total = keys + rounds * perRound
  return {
    name: 'keys',
    splits: () => [{ id: 'keys' }],
    open(_, next = 0) {
      let released = Math.max(next, keys)
      return {
        read(output) {
          // Multiplying by a prime scatters a round's keys, and repeats none.
          for (; next < released && output.ready; next++)
            output.emit(next < keys ? next : (next * 7919) % keys)
          if (next >= total) return 'end'
          return next < released ? 'more' : sleep(1, 'more')
        },
        position() {
          if (next === released) released += perRound
          return next
        },
      }
    },
  }
}
